"""A risk against one reading or parameter."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..case import Case
from ..support.arrays import Array
from ..support.errors import InputError, choice, number
from .curves import Curves
from .panels import Panel, Staged
from .sweep_risks import BEARERS, Others, Risks, SweepCalculation, notes_on
from .sweeps import Over, Source, Sweep, common_values, sweeps_of
from .traces import Marks, limit_marks

_POINTS = (61, 13)  # for a reading, and for a parameter
_BEYOND = 4.0  # multiples of u outside the tolerance limits


def risk_curve(
    case: Source | Mapping[str, Source],
    over: Over,
    *,
    readings: Others = None,
    risk: str | None = None,
    method: str = "exact",
    mark: float | None = None,
    levels: Marks | None = None,
    log: bool = False,
    floor: float = 1e-8,
    top: float | None = None,
    title: str = "",
) -> Panel:
    """The specific risk against a reading, or the global risks against a parameter.

    Readings that the model makes implausible are shaded, in place of a warning.

    Parameters
    ----------
    case : Case, or dict of them by label
        A dict gives a line to each. In place of a case, a function may make one from the value
        on the axis; the key of `over` is then the axis's label.
    over : str or dict
        The axis, with its two ends or all its values: `{"Rh": (7.3, 7.7)}`. A component or sum
        means its reading, and needs no ends; so does "reading", if there is one component. A
        parameter is "u", "relative", "guard band" (in u), "r" or one of the prior's, for all
        components or for one: `{"mean of Rh": (7.4, 7.6)}`.
    readings : dict or function
        The other readings, by default the prior means; or a function from the axis's values to
        them. With a parameter on the axis, they make the risk that of this item.
    risk : "consumer" or "producer"
        Show only this one.
    method : "exact" or "normal"
        As in `Case.specific_risks`.
    mark : float
        A value on the axis at which each line gets a dot.
    levels : dict
        Risks at which to draw a level line, by label.
    log, floor, top, title
        As in `Curves`.

    Returns
    -------
    Panel

    Examples
    --------
    >>> resistors = rk.load("resistors")
    >>> views.risk_curve(resistors, {"Resistance": (1500, 1500.18)})
    consumer's risk 1.4e-07 to 0.16
    >>> views.risk_curve(resistors, {"guard band": (0, 2)})
    consumer's risk 0.00047 to 0.019; producer's risk 0.037 to 0.25
    """
    sources = dict(case) if isinstance(case, Mapping) else {"": case}
    if not sources:
        raise InputError("there is no case to draw; give at least one.")
    sweeps = [_one_sweep(each, over) for each in sources.values()]
    first, sweep = next(iter(sources.values())), sweeps[0]
    wanted = BEARERS if risk is None else (choice("risk", risk, BEARERS),)
    mark = None if mark is None else number("mark", mark)
    values = common_values(sweeps, list(sources.values()), mark)

    def curves(found: dict[str, Risks]) -> Curves:
        some = next(iter(found.values()))
        x, (lines, bearers) = some.sweeps[0].values, _lines(found, wanted)
        points = {}
        if mark is not None:
            dots = np.array([np.interp(mark, x, each) for each in lines.values()])
            points["as read" if sweep.of_reading else "this case"] = mark, dots[~np.isnan(dots)]
        panel = Curves(
            x,
            lines,
            sweep.label,
            some.label(bearers),
            title=title + " (coarse)" * some.rough,
            log=log,
            floor=floor,
            top=top,
            points=points,
            marks=_limits(first, sweep),
            levels=levels or {},
            implausible=np.any([each.implausible for each in found.values()], axis=0),
        )
        panel.notes = notes_on(list(found.values()))
        return panel

    work = {
        label: SweepCalculation(each, [replace(own, values=values)], readings, method)
        for (label, each), own in zip(sources.items(), sweeps, strict=True)
    }
    return Staged(curves(found) if found else None for found in _together(work))


def _one_sweep(source: Source, over: Over) -> Sweep:
    sweeps = sweeps_of(source, over, _POINTS, _BEYOND)
    if len(sweeps) != 1:
        raise InputError(f"a curve has one axis, not {len(sweeps)}; risk_surface() takes two.")
    return sweeps[0]


def _together(work: dict[str, SweepCalculation]) -> Iterator[dict[str, Risks] | None]:
    for stage in zip(*(each.stages() for each in work.values()), strict=True):
        yield {label: each for label, each in zip(work, stage, strict=True) if each} or None


def _lines(found: dict[str, Risks], wanted: tuple[str, ...]) -> tuple[dict[str, Array], list[str]]:
    """A line for each case and each bearer who has a risk somewhere, and those bearers."""
    bearers = [
        who for who in wanted if any(np.isfinite(each.value[who]).any() for each in found.values())
    ] or list(wanted[:1])
    lines = {}
    for who in bearers:
        for label, each in found.items():
            whose = f"{who}'s risk" * (len(bearers) > 1 or not label)
            lines[": ".join(filter(None, [str(label), whose]))] = each.value[who]
    return lines, bearers


def _limits(case: Source, sweep: Sweep) -> Marks:
    """Those of a swept reading that lie on its axis."""
    if not (isinstance(case, Case) and sweep.of_reading and sweep.name):
        return {}
    room = 0.02 * np.ptp(sweep.values)
    return limit_marks(case[sweep.name], sweep.values[0] - room, sweep.values[-1] + room)
