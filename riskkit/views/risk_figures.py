"""A risk against one or two readings or parameters, as a curve or a surface."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..case import Case
from ..support.arrays import Array
from ..support.errors import InputError, choice, number
from .charts import Curves
from .panels import Panel, Panels, ProgressivePanel
from .surfaces import Surface
from .sweep_risks import BEARERS, Others, SweepCalculation, SweptRisks, notes_on
from .sweeps import Over, Source, Sweep, common_values, sweeps_of
from .traces import Marks, limit_marks

_CURVE_POINTS, _SURFACE_POINTS = (61, 13), (21, 7)  # along a reading, and along a parameter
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
    axes = [sweeps_of(each, over, _CURVE_POINTS, _BEYOND) for each in sources.values()]
    if len(axes[0]) != 1:
        raise InputError(f"a curve has one axis, not {len(axes[0])}; risk_surface() takes two.")
    sweeps = [each for (each,) in axes]
    first, sweep = next(iter(sources.values())), sweeps[0]
    wanted = BEARERS if risk is None else (choice("risk", risk, BEARERS),)
    mark = None if mark is None else number("mark", mark)
    values = common_values(sweeps, list(sources.values()), mark)

    def curves(found: dict[str, SweptRisks]) -> Curves:
        """Make the panel from the risks of each case."""
        some = next(iter(found.values()))
        x, (risks, bearers) = some.sweeps[0].values, _risks_by_label(found, wanted)
        points = {}
        if mark is not None:
            dots = np.array([np.interp(mark, x, each) for each in risks.values()])
            points["as read" if sweep.of_reading else "this case"] = mark, dots[~np.isnan(dots)]
        panel = Curves(
            x,
            risks,
            sweep.label,
            some.label(bearers),
            title=some.titled(title),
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
    return ProgressivePanel(curves(found) if found else None for found in _together(work))


def _together(work: dict[str, SweepCalculation]) -> Iterator[dict[str, SweptRisks] | None]:
    """Run the calculations side by side, and yield each version of all of them."""
    for version in zip(*(each.versions() for each in work.values()), strict=True):
        yield {label: each for label, each in zip(work, version, strict=True) if each} or None


def _risks_by_label(
    found: dict[str, SweptRisks], wanted: tuple[str, ...]
) -> tuple[dict[str, Array], list[str]]:
    """The risks of each case for each bearer who has a risk somewhere, and those bearers."""
    present = [w for w in wanted if any(np.isfinite(e.value[w]).any() for e in found.values())]
    bearers = present or [wanted[0]]
    risks = {}
    for who in bearers:
        for label, each in found.items():
            whose = f"{who}'s risk" if len(bearers) > 1 or not label else ""
            risks[": ".join(filter(None, [str(label), whose]))] = each.value[who]
    return risks, bearers


def _limits(case: Source, sweep: Sweep) -> Marks:
    """The limits that lie on the axis, if the axis is a reading."""
    if not (isinstance(case, Case) and sweep.of_reading and sweep.name):
        return {}
    room = 0.02 * np.ptp(sweep.values)
    return limit_marks(case[sweep.name], sweep.values[0] - room, sweep.values[-1] + room)


def risk_surface(
    case: Source,
    over: Over,
    *,
    readings: Others = None,
    risk: str | None = None,
    method: str = "exact",
    contour: bool = False,
    log: bool = False,
    floor: float = 1e-8,
    top: float | None = None,
    title: str = "",
) -> Panel:
    """The specific risk against two readings, or a global risk against two parameters.

    Readings that the model makes implausible are shaded, in place of a warning. If all are
    implausible, the surface keeps its colours and its title says so.

    Parameters
    ----------
    case : Case
        Or a function that makes one from the values on the two axes.
    over : dict, or two names
        The two axes, each as in `risk_curve`. One may be a reading and one a parameter.
    readings, method
        As in `risk_curve`.
    risk : "consumer" or "producer"
        Whose risk to show; by default the consumer's, unless most of the plausible readings are
        rejected. A specific risk has a gap where the other bears it.
    contour, log, floor, top, title
        As in `Surface`.

    Returns
    -------
    Panel

    Examples
    --------
    >>> alcohols = rk.load("alcohols").select("IPA", "MEK")
    >>> views.risk_surface(alcohols, {"IPA": (3, 3.1), "MEK": (3, 3.1)}, contour=True)
    total specific consumer's risk 0.059 to 0.6
    """
    sweeps = sweeps_of(case, over, _SURFACE_POINTS, beyond=0.0)
    if len(sweeps) != 2:
        raise InputError(f"a surface has two axes, not {len(sweeps)}; risk_curve() takes one.")
    wanted = BEARERS if risk is None else (choice("risk", risk, BEARERS),)

    def surface(found: SweptRisks) -> Surface:
        """Make the panel from these risks, with notes on its grey areas and gaps."""
        whole = "All readings are implausible" if found.implausible.all() else ""
        grey = np.zeros_like(found.implausible) if whole else found.implausible
        who = max(wanted, key=lambda key: np.isfinite(found.value[key][~grey]).sum())
        (x, y), z = found.sweeps, found.value[who]
        panel = Surface(
            x.values,
            y.values,
            z.T,
            [x.label, y.label, found.label([who])],
            title=found.titled(". ".join(filter(None, [title, whole]))),
            log=log,
            floor=floor,
            top=top,
            contour=contour,
            implausible=grey.T,
        )
        panel.notes = notes_on([found], "Whole panel" if whole else "Grey")
        if (np.isnan(z) & ~found.undecided).any():
            decision = "rejected" if who == "consumer" else "accepted"
            panel.notes.append(f"Gaps: readings that are {decision}.")
        return panel

    versions = SweepCalculation(case, sweeps, readings, method).versions()
    return ProgressivePanel(surface(found) if found else None for found in versions)


def global_surfaces(
    case_at: Callable[[float, float], Case],
    labels: Sequence[str],
    *,
    consumer: Sequence[tuple[float, float]],
    producer: Sequence[tuple[float, float]],
    log: bool = False,
) -> Iterator[Sequence[Panel] | None]:
    """Both global risks of a case that depends on two numbers, for `explore` to show.

    Parameters
    ----------
    case_at : function
        From x and y to a case.
    labels : two str
        Those of x and y.
    consumer, producer : two pairs
        The ends of x, and of y, for each risk.
    log : bool
        Whether the risks are on a logarithmic scale.

    Returns
    -------
    iterator
        Of a rough pair of surfaces and then a fine one, with None for each step between.

    Examples
    --------
    >>> def at(u, sd):
    ...     return rk.load("resistors").vary(absolute=u, sd=sd)
    >>> spans = [(0.01, 0.04), (0.1, 0.12)]
    >>> *_, fine = views.global_surfaces(at, ["u", "sd"], consumer=spans, producer=spans)
    >>> len(fine)
    2
    """
    # The labels become the keys of a dict, so they must differ.
    keys = labels[0], f"{labels[1]} " if labels[0] == labels[1] else labels[1]
    surfaces = [
        risk_surface(case_at, dict(zip(keys, spans, strict=True)), risk=who, log=log)
        for who, spans in zip(BEARERS, (consumer, producer), strict=True)
    ]
    yield from Panels(*surfaces).versions()
