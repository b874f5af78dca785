import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

from riskkit.engine.integration import genz, normal, polytopes, samplers, sobol, tabulation


@pytest.fixture(autouse=True)
def quiet():
    """The engine lets infinities stand for open limits, and its callers silence numpy."""
    with np.errstate(all="ignore"):
        yield


def test_later_points_are_those_of_the_sequence():
    expected = qmc.Sobol(16, rng=3).random(2**14)[5000:15000, :5].T
    assert np.abs(sobol.points(5, 5000, 15000)[:, 3] - expected).max() <= 2.0**-30


def test_shifted_points_stay_even():
    u = sobol.flat(1, 64)[0]
    moved = sobol.shifted(u, sobol.digital_shift(7, 1)[0])
    assert not np.allclose(moved, u)
    assert (np.sort(np.floor(64 * moved.reshape(-1, 64))) == np.arange(64)).all()


@pytest.mark.parametrize("sampler", [normal.draw, samplers.defensive])
@pytest.mark.parametrize("limits", [(-np.inf, 0.5), (3, np.inf), (-1, 2), (6, 6.1)])
def test_weights_give_the_normal_integral(sampler, limits):
    (lo, hi), u = np.array(limits)[:, None], (np.arange(20_000) + 0.5) / 20_000
    edge = min(limits, key=abs)
    y, log_weight = samplers.tilted(sampler, lo, hi, u, 0.2, 1.1)
    expected = stats.norm.expect(lambda x: abs(x - edge), lb=limits[0], ub=limits[1], epsabs=0)
    assert np.mean(np.abs(y - edge) * np.exp(log_weight)) == pytest.approx(expected, 2e-3, 0)


@pytest.mark.parametrize("start", [0.0, 1.0, -40.0])
def test_mass_of_a_narrow_interval(start):
    expected = stats.norm.logpdf(start) + np.log(2.0**-40)
    assert normal.log_mass(start, start + 2.0**-40) == pytest.approx(expected, abs=1e-9)


def test_first_violations_add_up_to_the_complement_of_an_orthant():
    """Three scores with correlations of 1/2 are all negative a quarter of the time."""
    rows, limits = normal.factor((np.eye(3) + 1) / 2), np.tile([-np.inf, 0], (3, 1))
    boxes = polytopes.first_violations(limits, polytopes.ranks(limits))[1::2]
    plan, _ = genz.aimed_plan(np.tile(rows, (3, 1, 1)), boxes, genz.KNOWN)
    parts = np.exp(genz.log_probability(plan, sobol.flat(3, 1024))).mean(axis=1)
    assert parts == pytest.approx([1 / 2, 1 / 6, 1 / 12], rel=1e-3)


def test_table_leaves_kinks_and_the_outside_to_the_exact_function():
    def f(x):
        return np.abs(x - 0.3) + np.sin(x)

    x = np.array([-np.inf, -3, -1, 0.29995, 0.3, 1.234, 9])
    found = tabulation.CubicTable(f, -2, 2, of_score=False)(x)
    assert np.isnan(found).tolist() == [True, True, False, True, True, False, True]
    assert tabulation.patched(found, f, x)[1:] == pytest.approx(f(x[1:]), abs=1e-8)
