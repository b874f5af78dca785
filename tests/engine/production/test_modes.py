"""Global risks of priors with two modes, where a limit can be passed in more than one way."""

from itertools import product

import numpy as np
import pytest
from helpers import agree
from scipy import integrate, stats

import riskkit as rk
from benchmarks.sampled_truth import Material
from riskkit.model.parts import as_table


def two_modes(name, minor, means, sds, u, **limits):
    prior = rk.Prior("mixture", weights=[1 - minor, minor], means=means, sds=sds)
    return rk.Component(name, prior=prior, uncertainty=u, **limits)


def assert_agrees_with_counts(case, keys, rtol):
    found, counted = case.global_risks(rtol=rtol), Material(as_table(case)).production(2**17)
    for key in keys:
        agree(getattr(found, key), rk.Estimate(*counted[key]), rtol=rtol)


@pytest.mark.parametrize("rtol", [0.02, 1e-3])
def test_sum_of_independent_mixtures_agrees_with_quadrature(rtol):
    """The sum is a mixture of four normals. It is too low mostly when b is in its minor mode."""
    a = two_modes("a", 0.15, [35.3, 46.85], [0.8, 0.48], 0.86)
    b = two_modes("b", 0.046, [13.98, 12.78], [0.086, 0.127], 0.04)
    limit, u = 63.43, np.hypot(1.5 * 0.86, 0.04)
    total = rk.Sum("total", weights={"a": 1.5, "b": 1}, tolerance=(limit, None))
    parts = (zip(*each.prior.parameters.values(), strict=True) for each in (a, b))
    w, mean, sd = np.transpose(
        [
            (w_a * w_b, 1.5 * mean_a + mean_b, np.hypot(1.5 * sd_a, sd_b))
            for (w_a, mean_a, sd_a), (w_b, mean_b, sd_b) in product(*parts)
        ]
    )

    def wrong_decisions(c):
        return w @ stats.norm.pdf(c, mean, sd) * stats.norm.sf(abs(c - limit) / u)

    found = rk.Case([a, b], sums=[total]).global_risks(rtol=rtol)
    for risk, ends in ((found.consumer, (50, limit)), (found.producer, (limit, 80))):
        agree(risk, rk.Estimate(*integrate.quad(wrong_decisions, *ends)), rtol=rtol)


def test_sum_that_passes_its_limit_in_a_minor_mode_against_the_correlation():
    parts = [
        two_modes("a", 0.022, [58.78, 37.26], [1.22, 1.79], 2.8),
        two_modes("b", 0.098, [21.01, 23.79], [0.16, 0.175], 0.06),
        rk.Component("c", prior=stats.norm(20.2, 0.074), uncertainty=0.02),
    ]
    total = rk.Sum("total", weights={"a": -0.5, "b": 2.3, "c": 1}, tolerance=(None, 47.89))
    r = [[1, 0.91, 0.47], [0.91, 1, 0.65], [0.47, 0.65, 1]]
    case = rk.Case(parts, sums=[total]).with_correlation(r, errors="independent")
    assert_agrees_with_counts(case, ["consumer", "producer"], 0.01)


def test_closure_lowers_a_component_when_another_is_in_its_minor_mode():
    parts = [
        two_modes("a", 0.02, [51.45, 57.57], [0.4, 0.53], 0.53, tolerance=(48.87, 53.8)),
        two_modes("b", 0.14, [34.22, 38.33], [0.79, 1.07], 1.13, tolerance=(33.19, 36.46)),
        rk.Component("c", prior=stats.norm(14.33, 0.052), uncertainty=0.12),
    ]
    r = [[1, 0.62, -0.11], [0.62, 1, -0.18], [-0.11, -0.18, 1]]
    case = rk.Case(parts, balance=rk.Balance("closure", 100))
    case = case.with_correlation(r, errors="independent")
    assert_agrees_with_counts(case, ["consumer", "producer", "conformance", "acceptance"], 0.005)


@pytest.mark.parametrize("tables", [True, False])
def test_correlated_mixtures_agree_with_quadrature_with_and_without_tables(tables, monkeypatch):
    """Equally correlated scores are independent once their common factor is given."""
    if not tables:
        monkeypatch.setattr("riskkit.engine.production.scores.tabulated", lambda prior: prior)
    parts = [two_modes(n, 0.6, [1, 2], [0.05, 0.6], 0.1, tolerance=(None, 3)) for n in "abcd"]
    found = rk.Case(parts).with_correlation(0.4, errors="independent").global_risks()
    edges = np.linspace(-3, 4.5, 15001)
    c = (edges[1:] + edges[:-1]) / 2
    z = stats.norm.ppf(0.4 * stats.norm.cdf(edges, 1, 0.05) + 0.6 * stats.norm.cdf(edges, 2, 0.6))
    factor, weight = np.polynomial.hermite_e.hermegauss(60)
    cells = np.diff(stats.norm.cdf(z, np.sqrt(0.4) * factor[:, None], np.sqrt(0.6)))
    passes, conforms = stats.norm.cdf(3, c, 0.1), c < 3
    accepted, conforming, both = (
        np.average((cells @ each) ** 4, weights=weight)
        for each in (passes, conforms, passes * conforms)
    )
    agree(found.consumer, rk.Estimate(accepted - both, 1e-7))
    agree(found.producer, rk.Estimate(conforming - both, 1e-7))


def test_sum_of_spiked_members_passes_its_limit_in_the_tail_of_one():
    """The gamma member alone gives 3 % of the risk, far from the likeliest point."""
    parts = [
        rk.Component("a", prior=stats.gamma(0.2065), uncertainty=0.03),
        two_modes("b", 0.2885, [0.01, 2.178], [0.003, 0.653], 0.049),
        two_modes("c", 0.105, [0.01, 2.783], [0.003, 0.835], 0.067),
    ]
    total = rk.Sum("total", weights=dict.fromkeys("abc", 1), tolerance=(None, 6.82))
    r = [[1, -0.08, -0.65], [-0.08, 1, 0.38], [-0.65, 0.38, 1]]
    case = rk.Case(parts, sums=[total]).with_correlation(r, errors="independent")
    # Counted in 2^27 plain draws; the errors are three standard errors.
    found = case.global_risks(rtol=0.01)
    agree(found.consumer, rk.Estimate(0.0002629, 4.2e-06), rtol=0.01)
    agree(found.producer, rk.Estimate(0.0002969, 4.5e-06), rtol=0.01)
