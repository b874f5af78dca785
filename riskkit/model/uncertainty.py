"""Measurement uncertainty, as a laboratory states it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from ..support.errors import InputError, at, choice, number
from .parts import Table, build, store

_BASES = {"true": "true value", "measured": "reading", "mean": "prior mean", None: "value"}


def _size(key: str, value: Any) -> float:
    if number(key, value) < 0:
        raise InputError(f"{key} is {value}; an uncertainty cannot be negative.")
    return float(value)


def _sizes_text(absolute: float, relative: float, of: str | None) -> str:
    sizes = (f"{absolute:.6g}", absolute), (f"{100 * relative:.4g} % of {_BASES[of]}", relative)
    return " and ".join(words for words, size in sizes if size)


@dataclass(frozen=True)
class Systematic:
    """The part of an uncertainty that an item's replicates share."""

    absolute: float = 0.0
    relative: float = 0.0

    def __post_init__(self) -> None:
        with at("systematic"):
            store(self, absolute=_size("absolute", self.absolute))
            store(self, relative=_size("relative", self.relative))


@dataclass(frozen=True)
class Uncertainty:
    """How readings scatter about the true value.

    Parameters
    ----------
    absolute, relative : float
        Standard uncertainties, added in quadrature. `relative` is a fraction.
    of : "true", "measured" or "mean"
        What a relative uncertainty is a fraction of; "mean" is the prior's.
    k : float
        The coverage factor by which all the sizes here are expanded.
    bias : float
        The mean error, in the component's unit.
    dof : float
        Errors are u times Student's t with so many degrees of freedom.
    truncated : bool
        Readings stay within the component's range.
    factor : float
        Lognormal errors, in place of the above: reading = c × factor^w, with w standard normal.
        With `k` it is the expanded factor.
    systematic : dict with `absolute`, `relative`
        A further part, such as calibration or sampling, that `replicates` does not divide.

    Examples
    --------
    >>> print(rk.Uncertainty(0.16, k=2, systematic={"absolute": 0.06}))
    0.16, systematic 0.06, k = 2
    """

    absolute: float = 0.0
    relative: float = 0.0
    of: str | None = None
    k: float = 1.0
    bias: float = 0.0
    dof: float | None = None
    truncated: bool = False
    factor: float | None = None
    systematic: Systematic | Table | None = None

    def __post_init__(self) -> None:
        """Check every field."""
        store(self, absolute=_size("absolute", self.absolute))
        store(self, relative=_size("relative", self.relative))
        store(self, k=number("k", self.k, above=0), bias=number("bias", self.bias))
        if self.systematic is not None:
            store(self, systematic=build(Systematic, self.systematic, "systematic"))
        if self.of is not None:
            choice("of", self.of, ("true", "measured", "mean"))
        if self.dof is not None:
            store(self, dof=number("dof", self.dof))
            if self.dof < 1:
                raise InputError(f"dof is {self.dof:g}; it must be at least 1.")
        if not isinstance(self.truncated, bool):
            raise InputError(f"truncated is {self.truncated!r}; give true or false.")
        if self.factor is None:
            self._check_sizes()
        else:
            self._check_factor()

    def _check_sizes(self) -> None:
        absolute, relative = self.standard()
        if not absolute and not relative:
            raise InputError("it is zero; give 'absolute' or 'relative' a value above 0.")
        if relative and self.of is None:
            raise InputError(
                "'relative' needs 'of', since risks depend on it: add of = \"true\" (u = r·c), "
                '"measured" (u = r·c_m) or "mean" (u = r times the prior mean).'
            )
        if relative >= 1:
            raise InputError(f"relative is {relative * self.k:g}; give a fraction (0.05 for 5 %).")

    def _check_factor(self) -> None:
        """Check an uncertainty factor, and refuse the keys that cannot go with it."""
        store(self, factor=number("factor", self.factor, above=1))
        others = {key: getattr(self, key) for key in ("absolute", "relative", "bias", "dof")}
        others |= {"truncated": self.truncated, "systematic.absolute": self.shared.absolute}
        if given := [key for key, value in others.items() if value]:
            raise InputError(
                f"'factor' cannot be combined with {given[0]!r}: lognormal errors are in "
                "proportion to the true value, and take only 'k' and a relative systematic part."
            )
        if self.shared.relative / self.k >= 1:
            raise InputError(
                f"systematic: relative is {self.shared.relative:g}; give a fraction (0.05 for 5 %)."
            )

    @classmethod
    def of_any(cls, given: Any) -> Uncertainty:
        return cls(given) if isinstance(given, Real) else build(cls, given)  # type: ignore[arg-type]

    @property
    def shared(self) -> Systematic:
        return self.systematic if isinstance(self.systematic, Systematic) else Systematic()

    def standard(self, replicates: int = 1) -> tuple[float, float]:
        """Absolute and relative u of a mean of readings. With `factor`, relative is the log sd."""
        root, shared = math.sqrt(replicates), self.shared
        relative = math.log(self.factor) if self.factor else self.relative
        return (
            math.hypot(self.absolute / root, shared.absolute) / self.k,
            math.hypot(relative / root, shared.relative) / self.k,
        )

    def scaled(self, by: float) -> Uncertainty:
        """With every part so many times as large."""
        shared = self.shared
        return replace(
            self,
            absolute=by * self.absolute,
            relative=by * self.relative,
            factor=self.factor and self.factor**by,
            systematic=self.systematic and Systematic(by * shared.absolute, by * shared.relative),
        )

    def __str__(self) -> str:
        shared = _sizes_text(self.shared.absolute, self.shared.relative, self.of)
        parts = [
            _sizes_text(self.absolute, self.relative, self.of),
            self.factor and f"factor {self.factor:.4g}",
            shared and f"systematic {shared}",
            self.k != 1 and f"k = {self.k:g}",
            self.bias and f"bias {self.bias:g}",
            self.dof and f"{self.dof:g} dof",
            self.truncated and "truncated",
        ]
        return ", ".join(str(each) for each in parts if each)
