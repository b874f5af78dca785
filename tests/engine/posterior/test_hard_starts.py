"""Posteriors on which the first normal fit, or Newton's method from it, goes wrong."""

import numpy as np
import pytest

import riskkit as rk
from benchmarks import hard_cases
from benchmarks.random_cases import trial
from benchmarks.sampled_truth import Material
from benchmarks.truth import reference
from riskkit.model.parts import as_table

pytestmark = pytest.mark.filterwarnings("ignore::riskkit.RiskWarning")


def two_modes(means, sds):
    return rk.Prior("mixture", weights=[0.5, 0.5], means=means, sds=sds)


def test_newton_step_between_modes_does_not_replace_the_posterior():
    priors = [
        two_modes([44.2753, 51.5461], [1.66898, 3.63542]),
        two_modes([4.08369, 5.95804], [0.0228393, 0.937175]),
        rk.Prior("gamma", shape=129.97, rate=4.65123),
        rk.Prior("lognormal", log_mean=2.95102, log_sd=0.0564447),
    ]
    errors = [
        rk.Uncertainty(2.50347, 0.1045, "true", bias=1.66898),
        rk.Uncertainty(relative=0.01365, of="true"),
        rk.Uncertainty(relative=0.01155, of="true"),
        rk.Uncertainty(factor=1.011),
    ]
    parts = [
        rk.Component(n, prior=p, uncertainty=u)
        for n, p, u in zip("abcd", priors, errors, strict=True)
    ]
    r = [
        [1, 0, -0.006, -0.331],
        [0, 1, 0.362, 0.524],
        [-0.006, 0.362, 1, 0.813],
        [-0.331, 0.524, 0.813, 1],
    ]
    tied = rk.Correlation(true_values=r, errors=r)
    case = rk.Case(parts, correlation=tied, balance=rk.Balance("closure", 100))
    case = case.vary("a", tolerance=(44.5, 46))
    readings = {"a": 46.1, "b": 4.01, "c": 31.8, "d": 19.2}
    found = case.specific_risks(readings, rtol=0.05).conformance
    with np.errstate(all="ignore"):
        expected, doubt = Material(as_table(case)).posterior(readings, 2**12)["inside"]
    assert abs(found.value - expected) <= found.error + doubt < 0.1


def test_reading_beyond_the_reach_of_a_priors_scores():
    drawn = trial(3245)  # a narrow Weibull prior under closure, read far above its upper limit
    found = rk.Case(**drawn.case).specific_risks(drawn.readings)
    assert found.conformance.value < 1e-12 and "far from" in found.warnings[0]


def test_a_heavy_tailed_prior_read_far_out_with_a_slightly_correlated_error():
    drawn = trial(7148)
    found = rk.Case(**drawn.case).specific_risks(drawn.readings).conformance
    with np.errstate(all="ignore"):
        expected = reference(drawn.case, drawn.loadings, drawn.readings, 7)["inside"]
    assert abs(found.value - expected) <= found.error < 1e-4


def test_a_box_far_from_the_centre_of_its_mode():
    """The expected value is from a dense grid of the three unclosed values."""
    table, items = hard_cases.trial(60037)
    found = rk.Case(**table).specific_risks(items, rtol=3e-3).conformance[1]
    assert abs(found.value - 0.00144837) <= found.error < 1e-5


@pytest.mark.misses_rtol
def test_a_box_is_sampled_again_after_its_fit_is_corrected():
    """In this batch the corrected fit of one box lies 24 sd outside it."""
    table, items = hard_cases.trial(60200)
    case = rk.Case(**table)
    in_batch = case.specific_risks(items, rtol=3e-3).conformance[1]
    alone = case.specific_risks(items.iloc[[1]], rtol=3e-3).conformance[0]
    assert abs(in_batch.value - alone.value) <= in_batch.error + alone.error < 1e-10
