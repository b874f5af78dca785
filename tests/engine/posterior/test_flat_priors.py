"""Posteriors with no prior, against closed forms."""

import numpy as np
import pytest
from helpers import matches, one
from scipy import integrate, stats

import riskkit as rk
from riskkit.support.errors import collected


def risks(case, readings, **more):
    with collected():
        found = case.specific_risks(readings, **more)
        found.to_frame()
    return found


def share_above(limit, censored_at, u):
    """Of Φ((x − c)/u) on c ≥ 0, whose integral from a is u G((x − a)/u)."""

    def g(t):
        return t * stats.norm.cdf(t) + stats.norm.pdf(t)

    return g((censored_at - limit) / u) / g(censored_at / u)


@pytest.mark.parametrize(
    ("tolerance", "u", "limit", "printed"),
    [((None, 0.1), 0.02, 0.1, "0.07979"), ((0, 0.1), 0.02, 0.05, "0.000801")],
)
def test_a_result_below_a_limit_is_flat_from_zero(tolerance, u, limit, printed):
    risk = risks(one(None, u, tolerance), {"x": f"<{limit}"}).risk
    matches(risk, printed)
    assert abs(risk.value - share_above(0.1, limit, u)) <= risk.error


def test_a_limit_of_detection_far_above_the_tolerance():
    matches(risks(one(None, 0.01, (None, 0.1)), {"x": "<0.5"}).conformance, "0.200")


def test_a_stated_range_replaces_zero():
    found = risks(one(None, 0.01, (None, 0.1), range=(-0.5, None)), {"x": "<0.5"})
    matches(found.conformance, "0.600")


def test_censored_members_of_a_sum_are_flat_from_zero():
    parts = [rk.Component(name, uncertainty=1e-4) for name in "ab"]
    total = rk.Sum("total", weights={"a": 1, "b": 1}, tolerance=(None, 1.5))
    found = risks(rk.Case(parts, sums=[total]), {"a": "<1", "b": "<1"})
    matches(found.conformance, "0.87500")  # the unit square less a corner


def test_a_censored_reading_with_correlated_errors_is_flat_from_zero():
    parts = [rk.Component(name, tolerance=(None, 0.1), uncertainty=0.02) for name in "ab"]
    tied = rk.Correlation(components=["a", "b"], errors=[[1, 0.6], [0.6, 1]])
    found = risks(rk.Case(parts, correlation=tied), {"a": "<0.1", "b": 0.05})
    # With b free to take any value, its reading says nothing of the error of a.
    matches(found.particular["a"].risk, "0.07979")


@pytest.mark.parametrize(
    ("uncertainty", "reading", "reason"),
    [
        (0.1, ">8", "nothing bounds"),
        (0.1, "<-1", "nothing bounds"),
        ({"factor": 1.3}, "<0.5", "away from 0"),
        ({"factor": 1.3}, 0.0, "lognormal errors cannot give"),
        ({"absolute": 0.1, "dof": 1}, "<0.5", "dof = 1"),
        ({"relative": 0.35, "of": "true"}, 3.0, "so large an uncertainty"),
    ],
)
def test_no_posterior_gives_no_number_and_leaves_the_rest(uncertainty, reading, reason):
    parts = [
        rk.Component("x", tolerance=(None, 5), uncertainty=uncertainty),
        rk.Component("y", tolerance=(None, 1), uncertainty=0.1),
    ]
    found = risks(rk.Case(parts), {"x": reading, "y": 0.8})
    assert found.statement == ("fail" if reading == ">8" else "pass")
    assert np.isnan([found.risk.value, found.conformance.value]).all()
    assert np.isnan(found.particular["x"].risk.value)
    matches(found.particular["y"].risk, "0.022750")
    assert len(found.warnings) == 1
    assert reason in found.warnings[0]


def test_within_a_block_only_what_involves_the_endless_component_is_lost():
    parts = [rk.Component(name, tolerance=(None, 1), uncertainty=0.1) for name in "xy"]
    case = rk.Case(
        parts,
        correlation=rk.Correlation(components=["x", "y"], errors=[[1, 0.8], [0.8, 1]]),
        sums=[rk.Sum("total", weights={"x": 1, "y": 1}, tolerance=(None, 20))],
    )
    found = risks(case, {"x": [">8", 0.5], "y": 0.8})
    assert np.isnan(found.particular["total"].conformance.value).tolist() == [True, False]
    assert found.particular["y"].risk.value == pytest.approx(stats.norm.sf(2))
    with collected():
        mean = case.posterior({"x": ">8", "y": 0.8}).mean
    assert mean.isna().tolist() == [True, False, True]


def test_a_range_gives_a_posterior_back():
    found = risks(one(None, 0.01, (None, 9), range=(0, 12)), {"x": ">8"})
    matches(found.conformance, "0.2500")


@pytest.mark.parametrize("cut", [10, 100, 1000])
def test_the_error_covers_other_cuts_of_a_relative_uncertainty(cut):
    def mass(a, b):
        return integrate.quad(lambda y: stats.norm.pdf(np.exp(-y), 1, 0.18), np.log(a), np.log(b))[
            0
        ]

    risk = risks(one(None, {"relative": 0.18, "of": "true"}, (None, 2)), {"x": 1.0}).risk
    assert abs(risk.value - mass(2, cut) / mass(0.1, cut)) <= risk.error
    assert risk.error < 1e-5


def test_heavy_tailed_errors_do_not_hide_a_conflict():
    case = one(stats.norm(9, 0.2), {"absolute": 0.1, "dof": 4}, (None, 10))
    assert "far from anything its prior" in risks(case, {"x": 13.0}).warnings[0]
    assert not risks(case, {"x": 9.6}).warnings
