"""Diagrams that explain the risks: a table of questions, and a Venn diagram."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.patches import Polygon, Rectangle

from ..case import Case
from ..engine.estimate import ONE
from ..support.arrays import Array
from ..support.errors import InputError
from . import style
from .frames import Frame, bare
from .panels import Panel
from .style import Look

# For one component, and for the whole item.
_QUESTIONS = {
    ("specific", "consumer"): (
        "This component was accepted. How likely\nis it that it does not conform?",
        "This item was accepted. How likely is it\nthat some component does not conform?",
    ),
    ("specific", "producer"): (
        "This component was rejected.\nHow likely is it that it conforms?",
        "This item was rejected. How likely is it\nthat all rejected components conform?",
    ),
    ("global", "consumer"): (
        "How often is this component accepted\nalthough it does not conform?",
        "How often is an item accepted although\nsome component does not conform?",
    ),
    ("global", "producer"): (
        "How often is this component\nrejected although it conforms?",
        "How often is an item rejected\nalthough all components conform?",
    ),
}


class RiskMap(Panel):
    """The eight risks, with the question that each answers.

    Examples
    --------
    >>> views.RiskMap()
    The eight risks: consumer's or producer's, specific or global, particular or total
    """

    title = "The eight risks"

    def frame(self) -> Frame:
        return bare((-0.01, 2.05), (-3.17, 0.92))

    def draw(self, ax: Any, frame: Frame) -> None:
        centred = {"ha": "center", "va": "center"}
        for row, ((kind, who), questions) in enumerate(_QUESTIONS.items()):
            for column, scope in enumerate(("particular", "total")):
                colour, x = style.colour(who), 1.04 * column
                y = -row - 0.15 if kind == "global" else -row
                ax.add_artist(Rectangle((x, y), 1, 0.9, facecolor=f"{colour}18", edgecolor=colour))
                name = f"{scope} {kind} {who}'s risk"
                ax.text(x + 0.5, y + 0.72, name, color=colour, weight="bold", **centred)
                ax.text(x + 0.5, y + 0.3, questions[column], fontsize=9, **centred)

    def description(self) -> str:
        return "Table of the question that each risk answers"

    def summary(self) -> str:
        return "consumer's or producer's, specific or global, particular or total"


# The right-hand ellipse of each event: its centre and its half-axes. The left is its mirror image.
_ELLIPSES = {"C": ((0.65, 0.35), (2.0, 1.25)), "B": ((0.75, -0.75), (1.25, 0.85))}
_SIDES = (-1, 1)


def _ellipse(event: str, side: int) -> tuple[Array, Array]:
    centre, half_axes = np.array(_ELLIPSES[event])
    return centre * (side, 1), half_axes


def _common_part(*ellipses: tuple[Array, Array]) -> Array:
    """The outline of the intersection. It is convex, so its points can be sorted by angle."""
    angle = np.linspace(0, 2 * np.pi, 400)
    circle = np.column_stack([np.cos(angle), np.sin(angle)])
    points = np.vstack([centre + half_axes * circle for centre, half_axes in ellipses])
    for centre, half_axes in ellipses:
        points = points[np.hypot(*((points - centre) / half_axes).T) <= 1 + 1e-9]
    across, up = (points - points.mean(axis=0)).T
    return points[np.arctan2(up, across).argsort()]


class Venn(Panel):
    """The events of two components (Guide 2021 Fig. 2). Areas are not to scale.

    Parameters
    ----------
    case : Case
        With limits on two components or sums; `select` picks them.

    Examples
    --------
    >>> views.Venn(rk.load("alcohols").select("IPA", "MEK")).summary()
    "total consumer's risk 0.0479"
    """

    def __init__(self, case: Case) -> None:
        limited = [each.name for each in case.quantities if np.isfinite([*each.tolerance]).any()]
        self.names = case.all_names if len(case.all_names) == 2 else limited
        if len(self.names) != 2:
            raise InputError("a Venn diagram is of two components; pick them with select().")
        risks = case.global_risks()
        self.parts = [risks.particular[name] for name in self.names]
        self.total, self.title = risks.consumer, "Events of two components (not to scale)"

    def _looks(self) -> list[Look]:
        return [
            Look(f"both accepted, {name} does not conform", style.CONSUMER, fill=0.35, hatch=hatch)
            for name, hatch in zip(self.names, ("---", "|||"), strict=True)
        ]

    def frame(self) -> Frame:
        return bare((-3.6, 3.6), (-2.3, 2.1), looks=self._looks())

    def draw(self, ax: Any, frame: Frame) -> None:
        """Draw the four events as ellipses, and hatch the parts that are the consumer's risk."""
        both_accepted = [_ellipse("C", side) for side in _SIDES]
        for k, (side, look) in enumerate(zip(_SIDES, self._looks(), strict=True)):
            part = self.parts[k]
            for event, what, chance, dashes, height in (
                ("C", "accepted", part.acceptance, "-", 1.8),
                ("B", "does not conform", ONE - part.conformance, "--", -1.9),
            ):
                outline = _common_part(_ellipse(event, side))
                ax.add_artist(Polygon(outline, fill=False, linestyle=dashes))
                text = f"{event}{'₁₂'[k]}: {self.names[k]} {what}\nP = {chance}"
                ax.text(2.3 * side, height, text, ha="center", va="center")
            wrong = _common_part(*both_accepted, _ellipse("B", side))
            ax.add_artist(Polygon(wrong, **look.of_area()))
        text = f"total consumer's risk\n(hatched) = {self.total}"
        ax.text(0, 0.35, text, ha="center", color=style.CONSUMER)

    def description(self) -> str:
        return "Venn diagram of acceptance and nonconformity of {} and {}".format(*self.names)

    def summary(self) -> str:
        return f"total consumer's risk {self.total}"
