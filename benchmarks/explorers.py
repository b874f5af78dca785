"""Every explorer of the workbook: from a slider's move to the first new picture."""

from __future__ import annotations

import contextlib
import io
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import nbformat
import numpy as np

from riskkit import views
from riskkit.views import style

from .speed import Row, row, timed


def _explorers(path: Path) -> list[Any]:
    names: dict[str, Any] = {}
    found, explore = [], views.explore
    cells = [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    views.explore = lambda *given, **controls: found.append(explore(*given, **controls))
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            for cell in cells if any("explore(" in each for each in cells) else ():
                exec(cell, names)
    finally:
        views.explore = explore
    return found


def _first_picture(explorer: Any) -> None:
    explorer._show(next(stage for stage in explorer._stages() if stage is not None))


def redraws() -> Iterator[Row]:
    for path in sorted((Path(__file__).parent.parent / "notebooks").glob("*.ipynb")):
        for k, each in enumerate(_explorers(path), 1):
            # The two alternate, so that a busy moment slows both alike.
            moves, draws = np.median(
                [
                    (
                        timed(partial(_first_picture, each), 1)[0],
                        timed(partial(style.render, each.panels), 1)[0],
                    )
                    for _ in range(7)
                ],
                axis=0,
            )
            yield row(
                f"explorer {k} of {path.stem}", "drawing alone", (moves, None), (draws, None), 1 / 3
            )
