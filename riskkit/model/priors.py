"""What is known of a component's true value before it is measured."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import Any, Protocol

import numpy as np
from scipy import stats

from ..support.errors import InputError, check_keys, choice, number

FAMILIES = {
    "normal": ("mean", "sd"),
    "lognormal": ("log_mean", "log_sd"),
    "gamma": ("shape", "rate"),
    "weibull": ("shape", "scale"),
    "uniform": ("lower", "upper"),
    "t": ("mean", "scale", "dof"),
    "mixture": ("weights", "means", "sds"),
}
_SIGNED = {"mean", "log_mean", "lower", "upper", "means"}
# scipy's name, and the family's parameters from scipy's shapes, location and scale
_FROM_SCIPY: dict[str, Callable[..., Any]] = {
    "norm": lambda loc, scale: ("normal", loc, scale),
    "uniform": lambda loc, scale: ("uniform", loc, loc + scale),
    "t": lambda df, loc, scale: df < math.inf and ("t", loc, scale, df),
    "lognorm": lambda s, loc, scale: not loc and ("lognormal", math.log(scale), s),
    "gamma": lambda a, loc, scale: not loc and ("gamma", a, 1 / scale),
    "weibull_min": lambda c, loc, scale: not loc and ("weibull", c, scale),
}


class Distribution(Protocol):
    """A continuous scipy distribution: frozen, or of the newer kind such as `stats.Normal()`."""

    def cdf(self, x: Any, /) -> Any: ...


class _Classic:
    """A distribution of scipy's newer kind, under the classic names."""

    def __init__(self, given: Any) -> None:
        self.cdf, self.sf, self.ppf, self.isf = given.cdf, given.ccdf, given.icdf, given.iccdf
        self.logpdf, self.mean, self.support = given.logpdf, given.mean, given.support


class Prior:
    """The distribution of a component's true values in production.

    Parameters
    ----------
    distribution : str
        The family.
    **parameters
        "normal": `mean`, `sd`. "lognormal": `log_mean`, `log_sd`. "gamma": `shape`, `rate`.
        "weibull": `shape`, `scale`. "uniform": `lower`, `upper`. "t": `mean`, `scale`, `dof`.
        "mixture" of normals: lists `weights`, `means`, `sds`.

    Examples
    --------
    >>> print(rk.Prior("normal", mean=7.457, sd=0.073))
    normal: mean 7.457, sd 0.073
    """

    frozen: Any = None  # the scipy distribution, if it is of no named family

    def __init__(self, distribution: str, **parameters: Any) -> None:
        """Check the family and its parameters."""
        keys = FAMILIES[choice("distribution", distribution, FAMILIES)]
        check_keys(parameters, keys, keys)
        check = _numbers if distribution == "mixture" else number
        values: dict[str, Any] = {
            key: check(key, parameters[key], above=None if key in _SIGNED else 0) for key in keys
        }
        if distribution == "uniform" and values["lower"] >= values["upper"]:
            raise InputError("lower is not below upper; swap them, or correct one.")
        if distribution == "mixture":
            if len({len(each) for each in values.values()}) > 1:
                raise InputError(
                    "weights, means and sds differ in length; give one of each per part."
                )
            if abs(sum(values["weights"]) - 1) > 1e-6:
                raise InputError(
                    f"the weights sum to {sum(values['weights']):g}; make them sum to 1."
                )
        self._distribution, self._parameters = distribution, values

    @property
    def distribution(self) -> str:
        return self._distribution

    @property
    def parameters(self) -> Mapping[str, Any]:
        return MappingProxyType(self._parameters)

    @classmethod
    def of(cls, given: Any) -> Prior:
        """From a case file's table or a frozen scipy distribution."""
        if isinstance(given, Prior):
            return given
        if isinstance(given, Mapping):
            if "distribution" not in given:
                raise InputError("'distribution' is missing; add, say, distribution = \"normal\".")
            return cls(**given)
        if isinstance(given, stats.rv_continuous) and not given.shapes:  # as rv_histogram gives
            given = given.freeze()
        if isinstance(getattr(given, "dist", None), stats.rv_continuous):
            return cls._of_frozen(given)
        if isinstance(given, stats.Normal) and not np.ndim(given.mean()):
            return cls("normal", mean=float(given.mean()), sd=float(given.standard_deviation()))
        if _is_random_variable(given):
            return cls._unnamed(" ".join(str(given).split()), {}, _Classic(given))
        raise InputError(
            f'found {given!r}; give a table such as {{ distribution = "normal", mean = 1, '
            "sd = 0.1 }, or one continuous scipy distribution."
        )

    @classmethod
    def _of_frozen(cls, given: Any) -> Prior:
        """The prior of a frozen scipy distribution, as a named family where it is one."""
        keys = [*(given.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
        values = {
            "loc": 0.0,
            "scale": 1.0,
            **dict(zip(keys, given.args, strict=False)),
            **given.kwds,
        }
        values = {
            key: number(key, values[key], infinite=key not in ("loc", "scale")) for key in keys
        }
        if math.isnan(given.support()[0]):
            raise InputError(f"scipy's {given.dist.name} cannot have the parameters {values}.")
        # A user's own class may bear one of scipy's names.
        stock = type(given.dist) is type(getattr(stats, given.dist.name, None))
        convert = _FROM_SCIPY.get(given.dist.name) if stock else None
        if named := convert and convert(**values):
            return cls(named[0], **dict(zip(FAMILIES[named[0]], named[1:], strict=True)))
        name = given.dist.name if stock else type(given.dist).__name__
        return cls._unnamed(name, values, given)

    @classmethod
    def _unnamed(cls, name: str, parameters: dict[str, Any], frozen: Any) -> Prior:
        prior = cls.__new__(cls)
        prior._distribution, prior._parameters = f"scipy.stats.{name}", parameters
        prior.frozen = frozen
        return prior

    def to_table(self) -> dict[str, Any]:
        if self.distribution not in FAMILIES:
            raise InputError(
                f"a case file cannot hold the prior {self.distribution}; "
                f"use one of {', '.join(FAMILIES)}."
            )
        return {"distribution": self.distribution, **self.parameters}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Prior) or repr(self) != repr(other):
            return False
        # A name and parameters do not tell two histograms apart.
        levels = np.linspace(0.001, 0.999, 101)
        return self.frozen is other.frozen or np.array_equal(
            self.frozen.ppf(levels), other.frozen.ppf(levels)
        )

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        values = ", ".join(f"{key}={value!r}" for key, value in self.parameters.items())
        return f"Prior({self.distribution!r}, {values})"

    def __str__(self) -> str:
        def show(value: Any) -> str:
            return " / ".join(map(show, value)) if isinstance(value, tuple) else f"{value:.6g}"

        values = ", ".join(f"{key} {show(value)}" for key, value in self.parameters.items())
        return f"{self.distribution}: {values}" if values else self.distribution


def _is_random_variable(given: Any) -> bool:
    """Whether it is one continuous distribution of scipy's newer kind, which has no public base."""
    if isinstance(given, type) or not hasattr(given, "iccdf"):
        return False
    median = given.icdf(0.5)
    return not np.ndim(median) and bool(np.isfinite(median) and given.logpdf(median) < np.inf)


def _numbers(key: str, values: Any, *, above: float | None) -> tuple[float, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{key} is {values!r}; give a list of numbers, such as [0.4, 0.6].")
    return tuple(number(key, each, above=above) for each in values)
