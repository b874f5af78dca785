"""A risk against two readings or parameters."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..case import Case
from ..support.errors import InputError, choice
from .panels import Panel, Panels, Staged
from .surfaces import Surface
from .sweep_risks import BEARERS, Others, Risks, SweepCalculation, notes_on
from .sweeps import Over, Source, sweeps_of

_POINTS = (21, 7)  # along a reading, and along a parameter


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
    sweeps = sweeps_of(case, over, _POINTS, beyond=0.0)
    if len(sweeps) != 2:
        raise InputError(f"a surface has two axes, not {len(sweeps)}; risk_curve() takes one.")
    wanted = BEARERS if risk is None else (choice("risk", risk, BEARERS),)

    def surface(found: Risks) -> Surface:
        whole = "All readings are implausible" if found.implausible.all() else ""
        plausible = ~found.implausible | bool(whole)
        who = max(wanted, key=lambda key: np.isfinite(found.value[key][plausible]).sum())
        (x, y), z = found.sweeps, found.value[who]
        panel = Surface(
            x.values,
            y.values,
            z.T,
            [x.label, y.label, found.label([who])],
            title=". ".join(filter(None, [title, whole])) + " (coarse)" * found.rough,
            log=log,
            floor=floor,
            top=top,
            contour=contour,
            implausible=~plausible.T,
        )
        gap = f"Gaps: readings that are {'rejected' if who == 'consumer' else 'accepted'}."
        gaps = [gap] * bool((np.isnan(z) & ~found.undecided).any())
        panel.notes = notes_on([found], "Whole panel" if whole else "Grey") + gaps
        return panel

    stages = SweepCalculation(case, sweeps, readings, method).stages()
    return Staged(surface(found) if found else None for found in stages)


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
    keys = labels[0], labels[1] + " " * (labels[0] == labels[1])
    yield from Panels(
        *(
            risk_surface(case_at, dict(zip(keys, spans, strict=True)), risk=who, log=log)
            for who, spans in zip(BEARERS, (consumer, producer), strict=True)
        )
    ).stages()
