"""`simulate(readings=)`, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from helpers import equicorrelated, one
from scipy import stats

import riskkit as rk


def holds(found, expected):
    assert np.all(np.abs(found.value - expected) <= found.error), (found, expected)
    assert np.all(found.error < 0.02)


def test_accepted_and_rejected_items_of_one_component():
    m = np.array([1.0, 1.9, 2.1])
    found = rk.simulate(one(stats.norm(0, 1), 0.5), 200_000, readings={"x": m}).specific
    conforms = stats.norm.cdf(2, 0.8 * m, 0.2**0.5) - stats.norm.cdf(-2, 0.8 * m, 0.2**0.5)
    assert list(found.statement) == ["pass", "pass", "fail"]
    holds(found.conformance, conforms)
    holds(found.risk, np.where(m <= 2, 1 - conforms, conforms))


def test_the_error_holds_99_times_in_100_and_is_not_idle():
    case, expected = one(stats.norm(0, 1), 0.5), stats.norm.sf(2, 0.8 * 1.9, 0.2**0.5)
    risks = [rk.simulate(case, 2000, seed=k, readings=[1.9]).specific.risk for k in range(200)]
    misses = np.array([abs(each.value - expected) / each.error for each in risks])
    assert (misses > 1).sum() <= 2 and misses.max() > 0.5


def test_correlated_errors_and_the_producers_risk_of_the_rejected_alone():
    # Priors and errors correlate alike, so the posterior has that correlation too.
    mean, sd = 0.8 * np.array([2.2, 1.8]), 0.2**0.5
    found = rk.simulate(equicorrelated(2, 0.6), 400_000, readings=[2.2, 1.8]).specific
    both = stats.multivariate_normal(mean, sd**2 * np.array([[1, 0.6], [0.6, 1]])).cdf([2, 2])
    holds(found.conformance, both)
    holds(found.risk, stats.norm.cdf(2, mean[0], sd))
    holds(found.particular["x1"].risk, stats.norm.sf(2, mean[1], sd))


def test_a_censored_reading_with_a_correlated_error():
    case = equicorrelated(2, 0.6).vary("x0", tolerance=(None, 1)).vary("x1", tolerance=(None, 9))
    found = rk.simulate(case, 400_000, readings=[0.9, "<0"]).specific
    # Priors and errors correlate alike, so the second reading adds nothing about the first value.
    holds(found.risk, stats.norm.sf(1, 0.72, 0.2**0.5))


def test_ten_independent_components_in_a_table_with_own_uncertainties():
    table = pd.DataFrame({f"x{i}": [1.2] for i in range(10)} | {"u(x0)": [1.0]}, ["Lot 7"])
    found = rk.simulate(equicorrelated(10, 0), 200_000, readings=table).specific
    own = stats.norm.cdf(2, 0.6, 0.5**0.5) - stats.norm.cdf(-2, 0.6, 0.5**0.5)
    holds(found.conformance, own * stats.norm.cdf(2, 0.96, 0.2**0.5) ** 9)
    assert list(found.to_frame().index) == ["Lot 7"]


def test_too_few_effective_draws_give_a_warning_and_no_number():
    with pytest.warns(rk.RiskWarning, match="Increase draws="):
        found = rk.simulate(one(stats.norm(0, 1), 0.1), 20_000, readings={"x": [0, 3.5]}).specific
    assert np.isnan(found.risk.value).tolist() == [False, True]


def test_readings_do_not_change_the_simulated_items():
    case = equicorrelated(2, 0.6)
    plain, weighted = rk.simulate(case, 5000), rk.simulate(case, 5000, readings=[0, 0])
    assert plain.specific is None and plain.readings.equals(weighted.readings)


def test_it_uses_nothing_of_the_posterior_engine(monkeypatch):
    monkeypatch.delattr("riskkit.risks.posteriors.posterior_of")
    found = rk.simulate(one(stats.norm(0, 1), 0.5), 200_000, readings=[1.9]).specific
    holds(found.risk, stats.norm.sf(2, 0.8 * 1.9, 0.2**0.5))


@pytest.mark.parametrize(
    ("uncertainty", "reading", "reason"),
    [
        ({"absolute": 0.3, "truncated": True}, 2.3, "outside the range"),
        ({"factor": 1.2}, 0, "lognormal errors cannot give"),
        (0.3, None, "missing"),
        (0.3, "<2.1", "either side"),
    ],
)
def test_a_reading_without_a_risk_gets_its_reason(uncertainty, reading, reason):
    case = one(stats.lognorm(0.3), uncertainty, (None, 2), range=(0.5, 2.2))
    with pytest.warns(rk.RiskWarning, match=reason):
        found = rk.simulate(case, 5000, readings=[reading]).specific
    assert np.isnan(found.risk.value) and len(found.warnings) == 1
