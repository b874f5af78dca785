"""What nbval cannot see: sliders, solutions, the numbers in the prose, and the lessons' style."""

import contextlib
import io
import re
import subprocess
import sys
from dataclasses import dataclass, field

import nbformat
import pytest
from helpers import NOTEBOOKS

from riskkit.views import Choice, explore

pytestmark = pytest.mark.filterwarnings("ignore::riskkit.RiskWarning")

LESSONS = [path for path in NOTEBOOKS if "validation" not in path.stem]
EXAMPLES = LESSONS[:9]
MOST_LINES = 15
VISIBLE = 0.003  # the share of a picture's pixels that a control must change
BY_HAND = re.compile(r"by hand ([\d.e-]+)(?: ± ([\d.e-]+))?, riskkit ([\d.e-]+)")


def each_of(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.stem)


def cells_of(path, kind):
    return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == kind]


def prose_of(path):
    return "\n".join(cell.source for cell in cells_of(path, "markdown"))


@dataclass
class Run:
    explorers: list = field(default_factory=list)
    printed: io.StringIO = field(default_factory=io.StringIO)
    misquoted: list = field(default_factory=list)


def in_order_of_checking(cells):
    """The arithmetic by hand stands before its code, and is checked after that code has run."""
    cells = list(cells)
    for k in range(1, len(cells)):
        if "by-hand" in cells[k].metadata.get("tags", []) and cells[k - 1].cell_type == "markdown":
            cells[k - 1], cells[k] = cells[k], cells[k - 1]
    return cells


@pytest.fixture(scope="module", params=LESSONS, ids=lambda path: path.stem)
def run(request):
    found, names = Run(), {}

    def spy(*given, **controls):
        found.explorers.append(explore(*given, **controls))
        return found.explorers[-1]

    with pytest.MonkeyPatch.context() as patch, contextlib.chdir(request.param.parent):
        patch.setattr("riskkit.views.explore", spy)
        for cell in in_order_of_checking(nbformat.read(request.param, 4).cells):
            if cell.cell_type == "code":
                with contextlib.redirect_stdout(found.printed):
                    exec(cell.source, names)
            else:
                found.misquoted += misquoted(cell.source, dict(names))
    return found


def misquoted(text, names):
    """Run each solution, and check each `0.12<!-- expression -->` to its last digit."""
    for part in re.split("(?=<details>)", text):
        for code in re.findall(r"```python\n(.*?)```", part, re.DOTALL):
            exec(code, names)
        for number, expression in re.findall(r"([\d.]+)<!-- (.*?) -->", part):
            places = len(number.partition(".")[2])
            if (value := f"{float(eval(expression, names)):.{places}f}") != number:
                yield f"{expression} is {value}, not {number}"


def test_numbers_in_the_prose(run):
    assert run.misquoted == []


def test_work_by_hand_agrees_with_riskkit(run):
    """Within the stated error of a count; without one, to the two digits that a reader compares."""
    for by_hand, error, computed in BY_HAND.findall(run.printed.getvalue()):
        assert float(by_hand) == pytest.approx(float(computed), rel=0.01, abs=float(error or 0))


def test_every_control_changes_the_picture_and_leaves_the_axes_still(run):
    def drawn(explorer, settings, rough=False):
        pixels = explorer.picture(settings, rough=rough).rgba.astype(int)
        return pixels, [frame.axes for frame in explorer._offline._scene.frames]

    def differ(a, b):
        return a.shape != b.shape or (abs(a - b).max(axis=2) > 24).mean() > VISIBLE

    for explorer in run.explorers:
        first, axes = drawn(explorer, {})
        for name in explorer.controls:
            control = explorer.inputs[name]
            if isinstance(control, Choice):
                for option in control.options[1:]:
                    assert differ(drawn(explorer, {name: option})[0], first), (name, option)
                continue
            # The start has no rough picture, so an end that is the start is moved a little.
            ends = (control.lowest, 1), (control.highest, -1)
            values = [x + 1e-3 * way * control.step * control.starts_at(x) for x, way in ends]
            (low, low_axes), (high, high_axes) = (drawn(explorer, {name: x}, True) for x in values)
            assert differ(low, high), control.label
            assert low_axes == high_axes == axes, control.label


@each_of(LESSONS)
def test_figures_are_numbered_and_the_text_refers_to_each(path):
    outputs = [each for cell in cells_of(path, "code") for each in cell.outputs]
    captions = [
        e.metadata["riskkit"]["caption"] for e in outputs if "image/png" in e.get("data", {})
    ]
    names = [f"Figure {int(path.stem[:2])}.{k + 1}" for k in range(len(captions))]
    assert [each.partition(". ")[0] for each in captions] == names
    assert [each for each in names if not re.search(rf"{each}\b", prose_of(path))] == []


@each_of(LESSONS)
def test_cells_with_sliders_open_folded(path):
    cells = [cell for cell in cells_of(path, "code") if "explore(" in cell.source]
    assert all(cell.metadata.get("jupyter", {}).get("source_hidden") for cell in cells)


@each_of(LESSONS)
def test_lesson_has_aims_exercises_and_links_that_lead_somewhere(path):
    text = prose_of(path)
    assert "**Aims.**" in text
    assert text.count("<summary>Solution</summary>") >= 3
    assert re.search(r"(Previous|Next): \[", text)
    links = re.findall(r"\]\((?!https:)([^)#]+)", text)
    assert [link for link in links if not (path.parent / link).exists()] == []


@each_of(LESSONS)
def test_cells_are_short(path):
    long = [c.source for c in cells_of(path, "code") if len(c.source.splitlines()) > MOST_LINES]
    assert long == []


@each_of(EXAMPLES)
def test_example_shows_a_numbered_equation_and_works_it_by_hand(path):
    assert re.search(r"\$\$[^$]+\\tag\{\d+\}\$\$", prose_of(path))
    worked = [cell for cell in cells_of(path, "code") if "by-hand" in cell.metadata.get("tags", [])]
    assert worked
    assert all(BY_HAND.search(cell.outputs[0].text) for cell in worked)


@each_of(LESSONS)
def test_saved_with_captioned_pictures_and_without_warnings(path):
    for cell in cells_of(path, "code"):
        assert cell.execution_count
        pictures = [each for each in cell.outputs if "image/png" in each.get("data", {})]
        assert pictures or "explore(" not in cell.source
        for each in pictures:
            assert set(each.data) == {"image/png", "text/plain"}  # a saved widget would not reopen
            assert each.metadata["image/png"]["alt"]
            assert each.metadata["riskkit"]["caption"].endswith(".")
        assert not re.search("CHANGED|Warning", str([o.get("text") for o in cell.outputs]))
        texts = [each.get("data", {}).get("text/plain", "") for each in cell.outputs]
        assert not re.search("CHANGED|check the unit", "".join(texts))


def test_nbval_fails_when_a_number_in_a_picture_changes(tmp_path):
    notebook = nbformat.read(NOTEBOOKS[0], 4)
    last = next(k for k, cell in enumerate(notebook.cells) if "explore(" in cell.source)
    notebook.cells = notebook.cells[: last + 1]
    numbers = notebook.cells[last].outputs[0].data
    numbers["text/plain"] = numbers["text/plain"].replace("2000 items", "2001 items")
    nbformat.write(notebook, tmp_path / "changed.ipynb")
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "changed.ipynb"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert b"1 failed, 3 passed" in result.stdout
