"""The eight risks, as a table of questions."""

from __future__ import annotations

from typing import Any

from matplotlib.patches import Rectangle

from . import style
from .frames import Frame, bare
from .panels import Panel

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
                colour, x, y = style.colour(who), 1.04 * column, -row - 0.15 * (kind == "global")
                ax.add_artist(Rectangle((x, y), 1, 0.9, facecolor=f"{colour}18", edgecolor=colour))
                name = f"{scope} {kind} {who}'s risk"
                ax.text(x + 0.5, y + 0.72, name, color=colour, weight="bold", **centred)
                ax.text(x + 0.5, y + 0.3, questions[column], fontsize=9, **centred)

    def description(self) -> str:
        return "Table of the question that each risk answers"

    def summary(self) -> str:
        return "consumer's or producer's, specific or global, particular or total"
