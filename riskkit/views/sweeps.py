"""A figure's axes, each of which is a reading or a parameter of the case."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..case import Case
from ..decisions.rules import guard_band
from ..model.model import need_case
from ..risks.measurand import measurands_of
from ..support.arrays import Array
from ..support.errors import InputError, choice, suggest

Source = Case | Callable[..., Case]  # a function takes the value on each axis
Over = str | Sequence[str] | Mapping[str, ArrayLike | None]

_NEXT_TO_LIMIT = 1e-9  # of the span: so far beyond a limit, a reading is decided the other way
_IN_THE_UNIT = ("u", "absolute", "bias", "mean", "sd")
_WORDS = {"mean": "prior mean", "sd": "prior sd", "absolute": "u", "relative": "relative u"}


@dataclass(frozen=True, eq=False)
class Sweep:
    """One axis: the reading of `name`, its `parameter`, or else an argument of a function."""

    label: str
    values: Array
    name: str | None = None
    parameter: str | None = None

    @property
    def of_reading(self) -> bool:
        return self.name is not None and self.parameter is None

    def applied(self, case: Case, value: float) -> Case:
        if self.parameter == "r":
            return case.with_correlation(value)
        if self.parameter == "guard band":
            return guard_band(case, multiple={self.name: value} if self.name else value)
        key = "absolute" if self.parameter == "u" else self.parameter
        return case.vary(self.name, **{key: value}) if key else case


def sweeps_of(source: Source, over: Over, counts: tuple[int, int], beyond: float) -> list[Sweep]:
    """Make the axes that `over` describes.

    `counts` are the numbers of points along a reading and along a parameter. A reading with no span
    runs to `beyond` times its u outside the tolerance limits.
    """
    if not isinstance(over, Mapping):
        over = dict.fromkeys([over] if isinstance(over, str) else over)
    if callable(source):
        return [Sweep(key, _values(key, span, counts[1])) for key, span in over.items()]
    need_case(source)
    found = []
    for key, span in over.items():
        sole = key == "reading" and key not in source.all_names and len(source.names) == 1
        name = source.names[0] if sole else key
        if name in source.all_names:
            span = _usual_span(source, name, beyond) if span is None else span
            label = ("reading" if sole else f"{name} reading") + _unit(source, name)
            found.append(Sweep(label, _values(key, span, counts[0]), name))
        else:
            found.append(_parameter(source, key, span, counts[1]))
    return found


def _unit(case: Case, name: str | None) -> str:
    units = {each.unit for each in ([case[name]] if name else case.components)}
    return f" ({unit})" if len(units) == 1 and (unit := units.pop()) else ""


def _parameter(case: Case, key: str, span: ArrayLike | None, count: int) -> Sweep:
    """The axis for a key such as "u" or "mean of Rh", with its label."""
    parameter, _, name = str(key).partition(" of ")
    priors = [each for part in case.components if part.prior for each in part.prior.parameters]
    known = ["u", "guard band", "r", *priors, "absolute", "relative", "factor", "bias", "dof"]
    if parameter not in known:
        raise InputError(
            f"the axis {key!r} is neither a component nor a parameter, such as "
            f"'u of {case.names[0]}'. {suggest(parameter, dict.fromkeys(case.all_names + known))}"
        )
    whose = choice("component", name, case.all_names) if name else None
    label = _WORDS.get(parameter, parameter) + (f" of {name}" if name else "")
    label += _unit(case, whose) if parameter in _IN_THE_UNIT else ""
    label += {"guard band": " (u)", "r": " of every pair"}.get(parameter, "")
    return Sweep(label, _values(key, span, count), whose, parameter)


def _values(key: str, span: ArrayLike | None, count: int) -> Array:
    try:
        given = np.asarray(span, float)
    except (TypeError, ValueError):
        given = np.array(np.nan)
    if given.ndim != 1 or not np.isfinite(given).all() or len(np.unique(given)) < 2:
        raise InputError(f"the axis {key!r} needs its two ends, as in {{{key!r}: (0.1, 0.5)}}.")
    return np.linspace(given.min(), given.max(), count) if len(given) == 2 else np.unique(given)


def _usual_span(case: Case, name: str, beyond: float) -> tuple[float, float]:
    """The span between both limits, or from 6 u inside a single limit, and `beyond` u outside."""
    measurand = measurands_of(case)[case.all_names.index(name)]
    lower, upper = case[name].tolerance
    if np.isinf([lower, upper]).all():
        raise InputError(f"{name!r} has no limit, so give its span, as in {{{name!r}: (1, 2)}}.")
    u = [measurand.u_at(each) if np.isfinite(each) else 0.0 for each in (lower, upper)]
    low = lower - beyond * u[0] if np.isfinite(lower) else upper - 6 * u[1]
    high = upper + beyond * u[1] if np.isfinite(upper) else lower + 6 * u[0]
    if low <= 0 <= (lower if np.isfinite(lower) else upper):  # a content does not read below 0
        low = high / 100
    return low, high


def common_values(sweeps: Sequence[Sweep], cases: Sequence[Source], mark: float | None) -> Array:
    """The first sweep's values, the mark, and a value on each side of every acceptance limit."""
    values, more = sweeps[0].values, [] if mark is None else [mark]
    for sweep, case in zip(sweeps, cases, strict=True):
        if sweep.of_reading and sweep.name and isinstance(case, Case):
            just = _NEXT_TO_LIMIT * np.ptp(values)
            near = np.add.outer(case[sweep.name].accepted_readings, [-just, just]).ravel()
            more += [each for each in near if values[0] < each < values[-1]]
    return np.union1d(values, more)
