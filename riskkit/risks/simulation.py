"""The Guides' own method: draw items, measure them, and count the wrong decisions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import beta

from ..engine import montecarlo
from ..engine.estimate import Estimate
from ..model.model import Model
from ..support.arrays import Array
from ..support.display import Displayed, Section
from ..support.errors import InputError, whole
from ..support.messages import Message
from .blocks import blocks_of
from .checks import case_warnings, limits_of, need_priors
from .readings import arrange
from .results import ByComponent, GlobalRisks, SpecificRisks
from .weighting import Weighting

KEPT = 200_000  # items whose values are returned; all are counted


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Displayed):
    """Simulated items, and how often the decision on them was wrong.

    Attributes
    ----------
    risks : GlobalRisks
        Frequencies over all `draws`.
    true_values, readings, unclosed : DataFrame
        Of the first 200 000 items; `unclosed` are the true values before closure.
    specific : SpecificRisks
        For the readings that were given to `simulate`; None without them.
    """

    draws: int
    risks: GlobalRisks
    true_values: pd.DataFrame
    readings: pd.DataFrame
    unclosed: pd.DataFrame
    specific: SpecificRisks | None = None

    def _sections(self) -> list[Section]:
        if self.specific:
            return [f"Estimated from {self.draws:,} simulated items.", *self.specific._sections()]
        return [f"Counted in {self.draws:,} simulated items.", *self.risks._sections()]


def _frequency(count: int, draws: int) -> Estimate:
    """With the wider side of the 99 % Clopper-Pearson interval as its error."""
    lower = beta.ppf(0.005, count, draws - count + 1) if count else 0.0
    upper = beta.isf(0.005, count + 1, draws - count) if count < draws else 1.0
    return Estimate(count / draws, float(max(count / draws - lower, upper - count / draws)))


def _within(values: Array, limits: Array) -> Array:
    """For each component, and in a last column for all together."""
    each = (limits[:, 0] <= values) & (values <= limits[:, 1])
    return np.column_stack([each, each.all(axis=1)])


@np.errstate(all="ignore")
def simulate(case: Model, draws: int, *, seed: int = 0, given: Any = None) -> Simulation:
    """Draw and measure so many items, count the wrong decisions, and weight for any readings."""
    draws, rng = whole("draws", draws), np.random.default_rng(whole("seed", seed, 0))
    need_priors(case, "a simulation needs")
    names, (tolerance, acceptance) = case.all_names, limits_of(case)
    counts: dict[str, Any] = dict.fromkeys(["consumer", "producer", "conformance", "acceptance"], 0)
    messages = case_warnings(case, of_production=True)
    weighting = None if given is None else Weighting(case, arrange(case, given), seed, messages[:])
    kept, chunk = [], max(1000, 400_000 // len(names))
    for start in range(0, draws, chunk):
        size = min(chunk, draws - start)
        true, read, unclosed = values = np.empty((3, size, len(names)))
        for index, block in blocks_of(case):
            try:
                unclosed[:, index], true[:, index] = montecarlo.true_values(block, size, rng)
                read[:, index] = montecarlo.readings(block, true[:, index], rng)
            except montecarlo.TooRare:
                raise InputError(
                    Message(
                        "this case cannot be simulated: its ranges, or its relative uncertainties "
                        "of the reading, reject nearly every draw.",
                        "Use global_risks().",
                    )
                ) from None
        good, passed = _within(true, tolerance), _within(read, acceptance)
        for key, event in zip(counts, (passed & ~good, good & ~passed, good, passed), strict=True):
            counts[key] = counts[key] + event.sum(axis=0)
        if weighting:
            weighting.add(true)
        if start < KEPT:
            kept.append(values[:, : KEPT - start])

    def risks(i: int) -> GlobalRisks:
        particular: Any = ByComponent(names, risks) if i < 0 else {}
        return GlobalRisks(lambda key: _frequency(int(counts[key][i]), draws), particular, messages)

    frames = (pd.DataFrame(each, columns=names) for each in np.concatenate(kept, axis=1))
    true_values, readings, unclosed_values = frames
    specific = weighting.risks() if weighting else None
    return Simulation(draws, risks(-1), true_values, readings, unclosed_values, specific)
