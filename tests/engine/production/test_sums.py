"""Global risks with sums and lognormal errors, against closed forms, convolution and simulation."""

import numpy as np
import pytest
from helpers import agree, matches, one
from scipy import stats

import riskkit as rk
from benchmarks import large_cases
from benchmarks.random_sums import random_case

KEYS = ("consumer", "producer", "conformance", "acceptance")


def total_of(priors, u, limit):
    parts = [rk.Component(f"x{i}", prior=each, uncertainty=u) for i, each in enumerate(priors)]
    total = rk.Sum("total", weights={each.name: 1 for each in parts}, tolerance=(None, limit))
    return rk.Case(parts, sums=[total])


def agrees_with_simulation(case, rtol=0.02):
    computed, counted = case.global_risks(rtol=rtol), rk.simulate(case, 100_000).risks
    computed, counted = computed.to_frame(), counted.to_frame()
    for key in KEYS:
        # Many comparisons are made, so a 99 % interval is widened to 99.99 %.
        allowed = computed[f"{key}_error"] + 1.5 * counted[f"{key}_error"]
        assert ((computed[key] - counted[key]).abs() <= allowed).all(), key
        assert (computed[f"{key}_error"] <= rtol * computed[key].clip(1e-14)).all()


def test_lognormal_errors_of_eurachem_b3():
    risks = one(stats.lognorm(0.5), {"factor": np.exp(0.35)}, (None, 2)).global_risks()
    matches([risks.consumer, risks.producer], "0.023993 0.069206")


def test_correlated_lognormal_errors_are_normal_in_the_logarithm():
    def pair(prior, u, limit):
        parts = [
            rk.Component(name, prior=prior, uncertainty=u, tolerance=(None, limit)) for name in "ab"
        ]
        return rk.Case(parts).with_correlation(0.7, errors="same").global_risks()

    found = pair(stats.lognorm(0.5), {"factor": np.exp(0.35)}, 2)
    expected = pair(stats.norm(0, 0.5), 0.35, np.log(2))
    for key in KEYS:
        agree(getattr(found, key), getattr(expected, key))


def test_carbon_equivalent():
    rows = {
        "C": (1, 0.16, 0.012, 0.005),
        "Mn": (1 / 6, 1.2, 0.06, 0.02),
        "Cr": (1 / 5, 0.2, 0.03, 0.005),
        "Mo": (1 / 5, 0.05, 0.01, 0.003),
        "Ni": (1 / 15, 0.1, 0.02, 0.005),
        "Cu": (1 / 15, 0.15, 0.03, 0.006),
    }
    parts = [
        rk.Component(name, prior=stats.norm(mean, sd), uncertainty=u)
        for name, (_, mean, sd, u) in rows.items()
    ]
    weights = {name: row[0] for name, row in rows.items()}
    case = rk.Case(parts, sums=[rk.Sum("CE", weights=weights, tolerance=(None, 0.45))])
    risks = case.global_risks()
    for each in (risks, risks.particular["CE"]):
        matches([each.consumer, each.producer], "0.016491 0.029902")
    assert risks.particular["C"].consumer.value == 0


def test_four_toxins():
    """The values are counts in 3e7 draws, with a standard error of 2e-5."""
    u = {"relative": 0.15, "of": "true"}
    priors = map(stats.lognorm, (0.6, 0.6, 0.7, 0.6), (0,) * 4, (0.8, 0.2, 0.5, 0.15))
    risks = total_of(priors, u, 4).vary("x0", tolerance=(None, 2)).global_risks()
    agree(risks.consumer, rk.Estimate(0.01188, 6e-5))
    agree(risks.producer, rk.Estimate(0.01623, 6e-5))
    assert not risks.warnings


@pytest.mark.parametrize("limit", [12, 40])
@pytest.mark.parametrize("u", [0.01, 2])
def test_sum_of_gamma_members_is_gamma(limit, u):
    found = total_of([stats.gamma(1.5)] * 4, u, limit).global_risks(rtol=0.01)
    expected = one(stats.gamma(6), 2 * u, (None, limit)).global_risks()
    for key in KEYS:
        agree(getattr(found, key), getattr(expected, key), rtol=0.01)


def test_any_one_heavy_member_may_pass_a_distant_limit():
    limit, u, step = 700, 14, 0.1
    cells = -np.diff(stats.lognorm(1).sf(np.arange(-step / 2, limit + 9 * u, step)))
    density = np.convolve(np.convolve(cells, cells), cells)[: len(cells)]
    beyond = np.arange(len(cells)) * step - limit
    wrong = density * stats.norm.sf(np.abs(beyond) / u)
    outside = np.clip(beyond / step + 0.5, 0, 1)
    risks = total_of([stats.lognorm(1)] * 3, u / np.sqrt(3), limit).global_risks(rtol=0.01)
    assert risks.consumer.value == pytest.approx(wrong @ outside, rel=0.01, abs=0)
    assert risks.producer.value == pytest.approx(wrong @ (1 - outside), rel=0.01, abs=0)


@pytest.mark.parametrize("weight", [2.5, -0.5])
def test_sum_of_one_member_is_that_member_rescaled(weight):
    alone = one(stats.gamma(3), {"relative": 0.1, "of": "true"}, (1, 6))
    scaled = rk.Sum("s", weights={"x": weight}, tolerance=sorted([weight, 6 * weight]))
    summed = alone.vary(tolerance=None).replace(sums=[scaled])
    for key in KEYS:
        agree(getattr(summed.global_risks(), key), getattr(alone.global_risks(), key))


@pytest.mark.parametrize("prior", [stats.norm(50, 2), stats.gamma(625, scale=0.08)])
def test_sum_that_closure_fixes_is_still_read_with_error(prior):
    case = total_of([prior] * 2, 0.5, 100).replace(balance=rk.Balance("closure", 100))
    risks = case.vary("total", acceptance=(None, 101)).global_risks()
    assert (risks.conformance.value, risks.consumer.value) == (1, 0)
    agree(risks.producer, rk.Estimate(stats.norm.sf(np.sqrt(2)), 0))


@pytest.mark.parametrize("seed", [*range(1, 7), *range(8, 17), 35])
def test_random_sums_against_the_simulator(seed):
    agrees_with_simulation(random_case(seed))


@pytest.mark.parametrize("r", [0, 0.6])
def test_toxic_equivalents_against_the_simulator(r):
    agrees_with_simulation(large_cases.toxic_equivalents(r))


def test_sums_with_one_very_wide_error_meet_rtol():
    found = random_case(133).global_risks(rtol=5e-3).producer
    assert found.error <= 5e-3 * found.value
