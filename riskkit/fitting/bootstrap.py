"""Percentile intervals of the global risks, from refitting to resampled batches."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..model.history import FEWEST
from ..support.arrays import Array
from ..support.errors import InputError, collected, warn
from ..support.messages import Message
from ..support.progress import progress
from .adequacy import Candidate
from .batches import Batches
from .estimation import estimate
from .families import POSITIVE

RTOL = 0.03  # far below the scatter between resamples


def _refitted(again: Batches, k: int, fit: Candidate) -> Candidate:
    sample = again.samples[k]
    if len(sample) < FEWEST:
        raise InputError("this resample has too few results.")
    if fit.copies:
        return again.peaks(k)
    if sample.sparse or (fit.family in POSITIVE and not sample.positive):
        raise InputError("this resample does not allow the family.")
    return replace(fit, parameters=estimate(fit.family, sample))


def resampled_risks(
    batches: Batches, chosen: Sequence[Candidate], resamples: int, seed: int
) -> Array:
    """The consumer's and the producer's risk, a row for each resample that could be fitted."""
    rng, found = np.random.default_rng(seed), []
    for _ in progress(range(resamples), "bootstrap"):
        rows = rng.integers(len(batches), size=len(batches))
        again = replace(batches, lower=batches.lower[rows], upper=batches.upper[rows])
        try:
            with collected():
                fits = [_refitted(again, k, fit) for k, fit in enumerate(chosen)]
                risks = again.fitted(fits).global_risks(rtol=RTOL)
        except InputError:
            continue
        found.append([risks.consumer.value, risks.producer.value])
    if len(found) < resamples / 2:
        raise InputError(
            "most resamples could not be fitted; the history is too short for a bootstrap."
        )
    if len(found) < resamples:
        fact = f"{resamples - len(found)} of {resamples} resamples could not be fitted"
        warn(Message(f"{fact}; the interval may be too narrow.", kind="fit"))
    return np.array(found)
