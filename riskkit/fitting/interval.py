"""How far a fitted case's global risks may be from those of the production itself."""

import re

import numpy as np
import pandas as pd

from ..case import Case
from ..model.history import History
from ..model.model import Model, need_case
from ..model.parts import remembered
from ..risks.results import GLOBAL, GlobalRisks
from ..support.arrays import Array
from ..support.digits import SMALLEST, probability_text, significant
from ..support.display import Section
from ..support.errors import fraction, listed
from ..support.messages import Message
from .line_sampling import risks_of
from .posterior_draws import draw_productions

ROWS = ["consumer", "producer"]
COVERAGE = 0.95
# A risk gets a warning if it may be so many times as high. The ratio is well below 10, since the
# interval's end is itself uncertain.
WARNING_RATIO = 5.0
HARMLESS = 1e-9  # a risk that stays below this needs no warning
# The error of line sampling at one risk holds for risks within a factor NEAR of it. It says less
# of others, which are corrected only as far as line sampling usually errs.
NEAR, USUAL_ERROR = 10.0, 1.5
# The rtol is ROUGH for a fitted case with over MANY components, or half as many with a balance or
# a sum. More digits would cost seconds or minutes, and the fit's own interval is far wider.
ROUGH, MANY = 0.05, 10
USUAL_RTOL = 1e-3  # the default of `global_risks`
MOST_COMPONENTS = 100  # time and memory grow as the square of their number
TOO_MANY = f"There is no interval for over {MOST_COMPONENTS} components; select() fewer."
# Release 0.2 saved each warning of a fit with its remedy, which began in one of these ways.
_REMEDY_OF_0_2 = re.compile(
    r"(; consider remove_|; see the interval|; fit each on|: fit without that|\. Use global_risks"
    r"|\. (If that is a|If they are|Look at the Q-Q|Fit to a recent)).*"
)


def global_rtol(case: Case, rtol: float = USUAL_RTOL) -> float:
    """The rtol for global risks: `ROUGH` for a large fitted case, unless less is asked for."""
    costly = len(case.components) > (MANY / 2 if case.balance or case.sums else MANY)
    rough = case.history is not None and costly and fraction("rtol", rtol) >= USUAL_RTOL
    return max(rtol, ROUGH) if rough else rtol


def own_risks(case: Case) -> GlobalRisks:
    return case.global_risks(rtol=global_rtol(case))


def _history(case: Model) -> History | None:
    """The history from which an interval can be drawn, or None."""
    derived = case.balance and case.balance.derived
    has_priors = all(each.prior or each.name == derived for each in case.components)
    return case.history if has_priors and len(case.components) <= MOST_COMPONENTS else None


@remembered
@np.errstate(all="ignore")
def drawn_risks(case: Model) -> Array:
    """Both risks of the fitted case, by line sampling, and then those of each drawn production."""
    history = _history(case)
    assert history
    return risks_of(case, draw_productions(case, history))


def interval_of(
    case: Case, coverage: float = COVERAGE, risks: GlobalRisks | None = None
) -> pd.DataFrame | None:
    """`Fit.interval` for any case; None if it has no history. `risks` are its own, if at hand."""
    need_case(case)
    tail = (1 - fraction("coverage", coverage)) / 2
    if _history(case) is None:
        return None
    risks = risks or own_risks(case)
    risk, found = np.array([risks.consumer.value, risks.producer.value]), drawn_risks(case)
    ends = np.quantile(found[:, 1:], [tail, 1 - tail], axis=1)
    # Line sampling errs alike for all productions, so scale the ends by its error at the fit.
    fitted = found[:, 0] + SMALLEST
    most = np.where((fitted / NEAR < ends) & (ends < fitted * NEAR), NEAR, USUAL_ERROR)
    lower, upper = ends * np.clip((risk + SMALLEST) / fitted, 1 / most, most)
    columns = {"risk": risk, "lower": np.minimum(lower, risk), "upper": np.clip(upper, risk, 1)}
    return pd.DataFrame(columns, index=ROWS)


def interval_warnings(case: Model) -> list[str]:
    """A warning if the history allows a far higher risk than the fitted priors give."""
    if len(case.components) > MOST_COMPONENTS:
        return [TOO_MANY]
    if _history(case) is None:
        return []
    found = drawn_risks(case)
    upper = np.quantile(found[:, 1:], (1 + COVERAGE) / 2, axis=1)
    far_higher = (upper > WARNING_RATIO * found[:, 0]) & (upper > HARMLESS)
    if not far_higher.any():
        return []
    which = " and the ".join(GLOBAL[row] for row, yes in zip(ROWS, far_higher, strict=True) if yes)
    fact = (
        f"The {which} may be many times as high as the fitted priors give: the results do not "
        "show how many batches lie near the limits."
    )
    return [Message(fact, "Quote the interval, and plan with its upper end.")]


def _end_text(value: float) -> str:
    """An end of the interval, to two digits, since it comes from a few hundred draws."""
    return significant(value, 2) if SMALLEST < value < 0.99 else probability_text(value)


def interval_table(case: Case, risks: GlobalRisks | None = None) -> list[Section]:
    """The interval, and what it rests on, to display; nothing if the case has no history."""
    if (history := _history(case)) is None:
        return []
    risks = risks or own_risks(case)
    interval = interval_of(case, COVERAGE, risks)
    assert interval is not None
    table = interval.map(_end_text).assign(risk=[repr(risks.consumer), repr(risks.producer)])
    fixed = [each.name for each in history.component if each.distribution]
    family = "families, " if len(fixed) < len(history.component) else ""
    source = f" in {history.source}" if history.source else ""
    origin = (
        f"The priors were fitted to {history.batches} batches{source}. The interval allows for "
        f"doubt about their {family}parameters and correlations, if production does not change."
    )
    if fixed:
        origin += f" It takes the family that was chosen for {listed(fixed)} as known."
    title = f"Global risks, with their {100 * COVERAGE:g} % interval"
    return [(title, table.rename(index=GLOBAL)), origin]


def fit_warnings(case: Model) -> list[str]:
    """The warnings that were saved with the fit, and any warning about the present interval."""
    if not case.history:
        return []
    facts = (_REMEDY_OF_0_2.sub(".", each) for each in case.history.warnings)
    saved: list[str] = [Message(each, kind="fit", place="From the fit") for each in facts]
    return saved + interval_warnings(case)
