"""Seeded statistical checks: the engines against the simulator, and against brute-force grids."""

import pytest
from helpers import agree, equicorrelated

import riskkit as rk
from benchmarks import honesty, honesty_large
from benchmarks.random_cases import NEWER, trial

pytestmark = pytest.mark.filterwarnings("ignore::riskkit.RiskWarning")


def agrees_with_simulation(case):
    computed, counted = case.global_risks(rtol=0.01), rk.simulate(case, 100_000).risks
    for key in ("consumer", "producer", "conformance", "acceptance"):
        count = getattr(counted, key)
        # Some 200 comparisons are made, so a 99 % interval is widened to 99.99 %.
        agree(getattr(computed, key), rk.Estimate(count.value, 1.5 * count.error), rtol=0.01)


@pytest.mark.parametrize("seed", range(1000, 1040))
def test_random_case_against_the_simulator(seed):
    agrees_with_simulation(rk.Case(**trial(seed).case))


@pytest.mark.parametrize("name", rk.examples())
def test_bundled_case_against_the_simulator(name):
    agrees_with_simulation(rk.load(name))


@pytest.mark.parametrize("of", ["true", "measured"])
def test_relative_error_that_may_flip_the_sign(of):
    case = equicorrelated(2, 0.5).vary(mean=1, tolerance=(0, 9), absolute=0, relative=0.15, of=of)
    agrees_with_simulation(case.vary(relative=0.5) if of == "true" else case)


@pytest.mark.parametrize("seed", range(NEWER, NEWER + 8))
def test_sums_and_newer_forms_against_the_simulator(seed):
    agrees_with_simulation(rk.Case(**trial(seed).case))


def test_errors_of_sums_and_newer_forms_are_honest():
    frame = honesty.judge([row for k in range(4) for row in honesty.compare(NEWER + k)])
    assert frame.settled.sum() > 15 and frame.errors_off[frame.settled].max() < 1


def test_errors_of_a_large_case_are_honest():
    frame = honesty_large.judge(honesty_large.compare(8, points=2**14))
    assert frame.settled.sum() > 8 and frame.errors_off[frame.settled].max() < 1


@pytest.mark.parametrize(
    "seed",
    [567, 3189, 103025],
    ids=["rare limit of a difference", "narrow prior under closure", "sum in a heavy tail"],
)
def test_rare_violation_is_not_missed(seed):
    assert honesty.judge(honesty.compare(seed)).errors_off.max() < 1


def test_stated_errors_are_honest():
    frame = honesty.judge([row for seed in range(32) for row in honesty.compare(seed)])
    settled = frame[frame.settled]
    assert len(settled) > 120
    assert (settled.errors_off <= 1).mean() >= 0.98
    assert settled.errors_off[~settled.warned].max() < 10
