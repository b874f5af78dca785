"""Run one lesson, and print each of its explorers as a line of JSON that holds its pictures.

This is a program of its own, since a lesson may change its folder and the state of any module.
"""

import ast
import base64
import contextlib
import io
import json
import sys
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

from PIL import Image

from ...support.errors import InputError
from ...views.explorer import LOOK_DOWN, SHOW_AS, TURN, Explorer
from . import stops

PictureRecord = dict[str, object]


def _value(source: str, names: dict[str, object]) -> object:
    """Run a cell, and give what Jupyter would show: the value of its last expression."""
    cell = ast.parse(source)
    last = cell.body.pop() if cell.body and isinstance(cell.body[-1], ast.Expr) else None
    exec(compile(cell, "cell", "exec"), names)
    if isinstance(last, ast.Expr):
        return eval(compile(ast.Expression(last.value), "cell", "eval"), names)
    return None


def explorers(notebook: Path, wanted: list[int]) -> Iterator[tuple[int, Explorer]]:
    """Run the notebook, and yield each wanted explorer before later cells change any names."""
    cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
    names: dict[str, object] = {"__name__": "__main__"}
    for k, cell in enumerate(cells[: max(wanted) + 1]):
        shown = _value("".join(cell["source"]), names) if cell["cell_type"] == "code" else None
        if k in wanted:
            if not isinstance(shown, Explorer):
                raise InputError(f"cell {k + 1} must end with its explorer")
            yield k, shown


def _frame(explorer: Explorer, settings: Mapping[str, object]) -> PictureRecord:
    try:
        picture = explorer.picture(settings)
    except InputError as error:
        return {"notes": [f"No picture at these settings: {error}"]}
    # 256 colours without loss are smaller than lossy WebP, and keep text and thin lines clean.
    image, data = Image.fromarray(picture.rgba).convert("RGB"), io.BytesIO()
    few = image.quantize(method=Image.Quantize.MAXCOVERAGE)
    few.save(data, "webp", lossless=True, quality=30, method=1)
    address = f"data:image/webp;base64,{base64.b64encode(data.getvalue()).decode()}"
    return {"src": address, "alt": picture.alt, "notes": picture.notes}


class _PictureCache:
    """One explorer's pictures, each drawn once."""

    def __init__(self, explorer: Explorer) -> None:
        self.explorer = explorer
        # The angle of view gets few pictures: none if the figure can be shown as a contour map.
        left_out = {LOOK_DOWN, TURN} if SHOW_AS in explorer.inputs else {LOOK_DOWN}
        self.controls = {key: each for key, each in explorer.inputs.items() if key not in left_out}
        self.frames: dict[str, PictureRecord] = {}

    def draw(self, plan: stops.PlanOfStops) -> dict[str, PictureRecord]:
        """The plan's pictures, by the numbers of their stops. The page has that of the start."""
        found = {}
        for setting in (each for each in plan.settings() if each != plan.start):
            pairs = zip(plan.stops, setting, strict=True)
            values = {name: plan.stops[name][k] for name, k in pairs}
            # Plans number a slider's stops differently, and a menu's options may be anything.
            parts = zip(values.values(), setting, plan.ranks, strict=True)
            key = repr([value if rank == stops.SLIDER else k for value, k, rank in parts])
            if key not in self.frames:
                self.frames[key] = _frame(self.explorer, values)
            found[",".join(map(str, setting))] = self.frames[key]
        return found

    def affordable(self, size: float, seconds: float) -> float:
        """Estimate how many pictures fit the budget, from those at the controls' ends."""
        started = time.process_time()
        trial = self.draw(stops.ends(self.controls))
        shares = len(json.dumps(trial)) / size, (time.process_time() - started) / seconds
        return max(len(trial), 1) / max(shares)


def describe(explorer: Explorer, size: float, seconds: float) -> dict[str, object]:
    """The controls and pictures for the page's script, in about so many bytes and seconds."""
    cache = _PictureCache(explorer)
    plan = stops.plan(cache.controls, cache.affordable(size, seconds))
    controls = [
        {
            "label": control.label,
            "texts": [control.text(value) for value in plan.stops[name]],
            "start": plan.start[k],
            "rank": plan.ranks[k],
        }
        for k, (name, control) in enumerate(cache.controls.items())
    ]
    return {"controls": controls, "moves": plan.moves, "frames": cache.draw(plan)}


def main(job: str) -> None:
    notebook, cells, size, seconds = json.loads(job)
    results = sys.stdout
    with contextlib.redirect_stdout(sys.stderr):  # what the lesson itself prints
        for cell, explorer in explorers(Path(notebook), cells):
            found = {"cell": cell} | describe(explorer, size, seconds)
            print(json.dumps(found), file=results, flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
