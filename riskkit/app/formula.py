"""A sum as a specification writes it, such as "C + Mn/6 + (Cr + Mo)/5"."""

import re
from collections.abc import Collection

from ..support.errors import InputError, suggest
from . import typed

Linear = dict[str | None, float]  # a weight for each name, and under None a plain number
_SIGNS = {"+": "+", "-": "-", "−": "-", "*": "*", "×": "*", "·": "*", "/": "/", "(": "(", ")": ")"}
_DEEPEST = 20  # brackets


def _tokens(text: str, names: Collection[str]) -> list[str | Linear]:
    """Split a formula. Names are tried first, since they may hold signs, as 2,4-D does."""
    known = "|".join(map(re.escape, sorted(names, key=len, reverse=True))) or "(?!)"
    token = re.compile(
        rf"(?P<name>{known})(?!\w)|(?P<number>{typed.NUMBER})"
        rf"|(?P<sign>[{re.escape(''.join(_SIGNS))}])|(?P<other>\w+|\S)"
    )
    found: list[str | Linear] = []
    for match in token.finditer(text):
        if match["other"]:
            hint = suggest(match[0], names) if names else ""
            raise InputError(f"“{match[0]}” is not a component with an uncertainty. {hint}")
        if match["sign"]:
            found.append(_SIGNS[match[0]])
        else:
            found.append({match[0]: 1.0} if match["name"] else {None: typed.number(match[0])})
    return found


def _is_number(value: Linear) -> bool:
    return list(value) == [None]


class _Parser:
    def __init__(self, tokens: list[str | Linear]) -> None:
        self.rest = tokens[::-1]

    def _take(self, *signs: str) -> str:
        return str(self.rest.pop()) if self.rest and self.rest[-1] in signs else ""

    def sum(self) -> Linear:
        total: Linear = {}
        sign = self._take("+", "-") or "+"
        while sign:
            for name, weight in self._product().items():
                total[name] = total.get(name, 0.0) + (weight if sign == "+" else -weight)
            sign = self._take("+", "-")
        return total

    def _product(self) -> Linear:
        """Parse factors that are multiplied or divided. At most one may hold a component."""
        value = self._factor()
        while self.rest and self.rest[-1] not in ("+", "-", ")"):
            dividing, other = self._take("*", "/") == "/", self._factor()
            if not dividing and _is_number(value):
                value, other = other, value
            if not _is_number(other):
                raise InputError(
                    "put + or − between components; each can be multiplied or divided only by a "
                    "number. For a limit a/b ≤ L, give a − L × b an upper limit of 0."
                )
            if dividing and not other[None]:
                raise InputError("it divides by zero.")
            by = other[None]
            value = {name: each / by if dividing else each * by for name, each in value.items()}
        return value

    def _factor(self) -> Linear:
        if self._take("("):
            inside = self.sum()
            if not self._take(")"):
                raise InputError("a bracket is not closed.")
            return inside
        found = self.rest.pop() if self.rest else ""
        if isinstance(found, str):
            raise InputError("a component or a number is missing; write it as A + 0.5 × B.")
        return found


def weights(text: str, names: Collection[str]) -> dict[str, float]:
    parser = _Parser(_tokens(text, names))
    if parser.rest.count("(") > _DEEPEST:
        raise InputError(f"use at most {_DEEPEST} pairs of brackets.")
    found = parser.sum()
    if parser.rest:
        raise InputError("a bracket is closed that was not opened.")
    if None in found:
        raise InputError("a number stands alone in the sum; take it into the limits.")
    return {str(name): weight for name, weight in found.items()}
