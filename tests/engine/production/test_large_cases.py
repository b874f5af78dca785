"""Global risks at a laboratory's sizes, and at the edges of what can be integrated."""

import numpy as np
import pytest
from helpers import agree, equicorrelated
from scipy import stats

import riskkit as rk
from benchmarks import large_cases, production


@pytest.mark.parametrize(
    "case", [large_cases.steel, large_cases.cement, large_cases.gas, lambda: large_cases.five(4)]
)
def test_large_case_meets_rtol_and_agrees_with_plain_draws(case):
    risks, draws = case().global_risks(), 300_000
    counted = production.plain_draws(case(), draws)
    for risk, share in zip((risks.consumer, risks.producer), counted, strict=True):
        assert risk.error <= 1e-3 * risk.value
        agree(risk, rk.Estimate(share, 4 * np.sqrt(share / draws)))


def test_tables_for_priors_and_errors_agree_with_quadrature():
    """With a correlation of next to nothing, the joint method must give the product rule."""
    apart = large_cases.loose(large_cases.fitted(3)).vary("x1", dof=3)
    joint, expected = apart.with_correlation(1e-9, errors="independent"), apart.global_risks()
    found = joint.global_risks(rtol=1e-4)
    for key in ("consumer", "producer", "conformance", "acceptance"):
        agree(getattr(found, key), getattr(expected, key))


@pytest.mark.parametrize("width", [1e-9, 1e-13])
def test_very_narrow_tolerance_is_not_empty(width):
    case = equicorrelated(2, 0.5, u=0.2).vary("x0", tolerance=(0, width))
    other_conforms = 1 - 2 * stats.norm.sf(2 / np.sqrt(0.75))
    expected = width * stats.norm.pdf(0) * other_conforms
    risks = case.global_risks()
    assert risks.conformance.value == pytest.approx(expected, rel=1e-3, abs=0)
    assert not risks.warnings


def test_risk_of_a_sum_is_smooth_in_its_limit_at_a_coarse_rtol():
    case = large_cases.toxic_equivalents()
    risks = [
        case.vary("TEQ", acceptance=(None, limit)).global_risks(rtol=0.1).consumer.value
        for limit in np.linspace(2.9, 2.92, 5)
    ]
    assert (np.diff(risks) > 0).all()


@pytest.mark.misses_rtol
def test_hopeless_rtol_is_given_up_with_a_warning():
    case = large_cases.fitted(3, closure=True)
    with pytest.warns(rk.RiskWarning, match="did not reach rtol"):
        risks = case.select("x2").vary("x2", tolerance=(None, 21)).global_risks(rtol=1e-9)
    assert 0 < risks.consumer.error < 1e-3 * risks.consumer.value


@pytest.mark.parametrize(
    ("share", "mean", "sd", "u", "limit"),
    [(0.15, 1.2, 0.8, 0.02, 0.5), (0.04, 2.6, 0.36, 0.33, 1.9)],
)
def test_limit_far_beyond_the_spike_of_a_mixture(share, mean, sd, u, limit):
    """As fitted to a column that is mostly zero. The spike's own tangent sees no way to it."""
    spiked = rk.Prior("mixture", weights=[1 - share, share], means=[0.01, mean], sds=[0.003, sd])
    parts = [
        rk.Component("trace", prior=spiked, uncertainty=u, tolerance=(None, limit)),
        rk.Component("other", prior=stats.norm(), uncertainty=0.3, tolerance=(None, 2)),
    ]
    expected = rk.Case(parts).global_risks()
    found = rk.Case(parts).with_correlation(1e-9, errors="independent").global_risks()
    for key in ("consumer", "producer", "conformance", "acceptance"):
        agree(getattr(found, key), getattr(expected, key))
