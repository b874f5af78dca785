"""A named decision rule, as a case keeps it."""

from dataclasses import dataclass

from ..support.errors import InputError, at, choice, fraction, number
from .parts import store

RULES = ("simple", "guarded acceptance", "guarded rejection", "conformance", "rss", "dobbert")


@dataclass(frozen=True)
class Rule:
    """The keywords of `decision_rule`, checked."""

    name: str
    r: float = 1.0
    k: float = 2.0
    probability: float = 0.95
    u_at: str = "limit"
    statements: int = 2

    def __post_init__(self) -> None:
        """Check the keywords."""
        choice("rule", self.name, RULES)
        with at("rule"):
            store(self, r=number("r", self.r), k=number("k", self.k, above=0))
            store(self, probability=fraction("probability", self.probability))
            choice("u_at", self.u_at, ("limit", "reading"))
            if self.r < 0:
                raise InputError(
                    f"r is {self.r:g}; it cannot be negative, as the rule gives the direction."
                )
            if number("statements", self.statements) not in (2, 4):
                raise InputError(f"statements is {self.statements}; give 2, or 4 for ILAC-G8's.")
            store(self, statements=int(self.statements))

    def __str__(self) -> str:
        """The rule in words, as a report states it."""
        band = "U" if self.r == 1 else f"{self.r:g} U"
        expanded = f"U = {self.k:g} u at the {self.u_at}"
        words = {
            "simple": "simple acceptance, at the tolerance limits",
            "guarded acceptance": f"guarded acceptance, {band} inside the limits ({expanded})",
            "guarded rejection": f"guarded rejection, {band} outside the limits ({expanded})",
            "conformance": f"acceptance from a probability of conformance of {self.probability:g}",
            "rss": f"root-sum-square guard bands ({expanded})",
            "dobbert": f"Dobbert's guard bands ({expanded})",
        }[self.name]
        if self.statements == 4:
            band += "" if "U =" in words else f" ({expanded})"
            words += f", with conditional statements within {band} of a tolerance limit"
        return words
