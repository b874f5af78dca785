"""Sliders that work from a folder of files."""

import base64
import contextlib
import io
import itertools

import nbformat
import numpy as np
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from PIL import Image

import riskkit as rk
from riskkit.documents import book
from riskkit.documents.book import live_pages, pictures, stops
from riskkit.support.progress import listening
from riskkit.views import Choice, Slider
from riskkit.views.explorer import SHOW_AS
from riskkit.views.panels import PRINT_DPI, bundle

START = """
import numpy as np
import riskkit as rk
from riskkit.views import Choice, Curves, Slider, explore

print("a lesson may print")
open("left-behind.txt", "w").close()
x, label = np.linspace(0, 1, 20), "first </script>"

def line(a, b=0, shape="straight"):
    if a == 3:
        raise rk.InputError("a is too steep.")
    y = b + a * x ** (1 if shape == "straight" else 2)
    return Curves(x, {"y": y}, "x", "y", title=f"{label} {a:g} {b:g} {shape}")
"""
FEW = 'explore(line, a=Slider("slope", 0, 3, 1, 1), caption="A line.")'
MANY = """
label = "second"
explore(line, a=Slider("slope", 0, 2, 1, 0.01), b=Slider("height", 0, 1, 0, 0.01),
        shape=Choice("shape", ["straight", "bent"]))
"""


def workbook(root, sources):
    """Saved as Jupyter would save it; gives the explorers too."""
    (root / "notebooks").mkdir(parents=True)
    path = root / "notebooks" / "01-lines.ipynb"
    notebook = new_notebook(cells=[new_markdown_cell("# Lines"), *map(new_code_cell, sources)])
    nbformat.write(notebook, path)
    with contextlib.chdir(root):
        made = dict(pictures.explorers(path, list(range(2, len(notebook.cells)))))
    for k, each in made.items():
        data, metadata = bundle(each.picture(dpi=PRINT_DPI), repr(each), settings="first")
        notebook.cells[k].outputs = [new_output("display_data", data, metadata=metadata)]
    nbformat.write(notebook, path)
    return made


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    root, seen = tmp_path_factory.mktemp("live"), []
    made = workbook(root, [START, FEW, MANY])
    with pytest.MonkeyPatch.context() as patch, listening(lambda *step: seen.append(step[1:])):
        patch.setattr(live_pages, "MOST_BYTES", 1e4)  # too little for all combinations
        book.write(root / "out", root=root, live=True)
    return root, made, seen


@pytest.fixture
def page(built, tab):
    errors = []
    tab.on("pageerror", lambda error: errors.append(error))
    tab.context.set_offline(True)
    tab.goto((built[0] / "out" / "01-lines.html").as_uri())
    yield tab
    assert not errors


def test_a_slider_shows_the_picture_of_its_setting(page, built):
    figure = page.locator("#cell-3")
    image, saved = figure.locator("img"), figure.locator("img").get_attribute("src")
    width = image.bounding_box()["width"]
    figure.get_by_role("slider", name="slope").press("End")
    assert figure.locator("output").first.inner_text() == "2.00"
    assert "second 2 0 straight" in image.get_attribute("alt")
    assert image.evaluate("i => i.decode().then(() => i.width)") == width
    shown = Image.open(io.BytesIO(base64.b64decode(image.get_attribute("src").partition(",")[2])))
    right, wrong = (built[1][3].picture({"a": a}).rgba[..., :3].astype(int) for a in (2, 1.5))
    misses = [(abs(np.asarray(shown.convert("RGB")) - each) > 40).sum() for each in (right, wrong)]
    assert misses[0] == 0 < misses[1]
    figure.get_by_role("button", name="Reset").click()
    assert image.get_attribute("src") == saved


def test_one_slider_moves_at_a_time_and_a_menu_stays_as_chosen(page):
    figure = page.locator("#cell-3")
    assert "the others return to their start" in figure.inner_text()
    figure.get_by_role("slider", name="slope").press("Home")
    figure.get_by_role("slider", name="height").press("End")
    assert figure.locator("output").all_inner_texts() == ["1.00", "1.00"]
    assert "second 1 1 straight" in figure.locator("img").get_attribute("alt")
    figure.get_by_role("combobox").select_option("bent")
    assert "second 1 1 bent" in figure.locator("img").get_attribute("alt")
    figure.get_by_role("slider", name="slope").press("End")
    assert "second 2 0 bent" in figure.locator("img").get_attribute("alt")


def test_a_setting_without_a_picture_says_why(page):
    figure = page.locator("#cell-2")
    figure.get_by_role("slider").press("End")
    assert "a is too steep" in figure.inner_text()
    assert not figure.locator("img").is_visible()
    figure.get_by_role("slider").press("ArrowLeft")
    # A later cell gives `label` another value, which this figure must not see.
    assert "first </script> 2 0" in figure.locator("img").get_attribute("alt")
    assert figure.locator("img").is_visible()
    assert figure.locator("figcaption").inner_text().strip() == "A line."


def test_progress_is_told_and_the_lesson_leaves_nothing_behind(built):
    assert built[2] == [(0, 2), (1, 2), (2, 2)]
    assert [each.name for each in (built[0] / "notebooks").iterdir()] == ["01-lines.ipynb"]


def test_a_lesson_that_fails_is_named_and_nothing_is_written(tmp_path):
    workbook(tmp_path, [START, FEW])
    path = tmp_path / "notebooks" / "01-lines.ipynb"
    path.write_text(path.read_text("utf-8").replace("import numpy", "import nonesuch"), "utf-8")
    with pytest.raises(rk.InputError, match=r"01-lines\.ipynb cannot be drawn.*nonesuch"):
        book.write(tmp_path / "out", root=tmp_path, live=True)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("slider", "most", "expected"),
    [
        (Slider("", 0, 0.4, 0.1, 0.1), 21, [0, 0.1, 0.2, 0.3, 0.4]),
        (Slider("", 0, 100, 50, 1), 3, [0, 50, 100]),
        (Slider("", 0, 1, 0.25, 0.5), 21, [0, 0.25, 0.75, 1]),
        (Slider("", 0, 8, 0, 1), 5, [0, 2, 4, 6, 8]),
        (Slider("", 2, 2, 2, 1), 5, [2]),
        (Slider("", 0, 8, 4, 1, stops=[1, 4]), 3, [0, 1, 4, 8]),
    ],
)
def test_stops_hold_both_ends_and_the_start(slider, most, expected):
    assert stops.slider_stops(slider, most) == expected


@pytest.mark.parametrize(
    ("allowed", "moves", "count"),
    [
        (200, stops.TOGETHER, 9 * 9 * 2),
        (40, stops.ONE_SLIDER, (1 + 8 + 8) * 2),
        (20, stops.ONE_SLIDER, (1 + 4 + 4) * 2),
        (0, stops.ONE_SLIDER, (1 + 4 + 4) * 2),
    ],
)
def test_the_freest_plan_that_fits(allowed, moves, count):
    controls = {"a": Slider("", 0, 8, 4, 1), "m": Choice("", "xy"), "b": Slider("", 0, 8, 0, 1)}
    plan = stops.plan(controls, allowed)
    settings = list(plan.settings())
    assert (plan.moves, len(settings), len(set(settings))) == (moves, count, count)
    for k, values in enumerate(plan.stops.values()):  # the page can always fall back on these
        alone = [[at] for at in plan.start]
        alone[k] = range(len(values))
        assert set(itertools.product(*alone)) <= set(settings)


def test_a_contour_map_stays_one_whatever_moves():
    plan = stops.plan({"m": Choice("", "xy"), SHOW_AS: Choice("", ["surface", "map"])}, 0)
    assert (plan.moves, set(plan.settings())) == (
        stops.ONE_SLIDER,
        {(0, 0), (0, 1), (1, 0), (1, 1)},
    )
