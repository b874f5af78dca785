"""The interval, against closed forms, the engine and true risks."""

import numpy as np
import pytest
from helpers import one
from scipy import integrate, stats

import riskkit as rk
from benchmarks import fits, large_cases
from riskkit.fitting.curves import QuantileCurves
from riskkit.fitting.families import parameters_of
from riskkit.fitting.interval import interval_of, interval_table
from riskkit.fitting.line_sampling import risks_of
from riskkit.fitting.posterior_draws import Productions
from riskkit.model.model import matrices
from riskkit.support.display import as_text

pytestmark = pytest.mark.filterwarnings("ignore::riskkit.RiskWarning")


def toxins(limit):
    parts = [
        rk.Component(f"t{i}", prior=stats.lognorm(0.6, scale=median), uncertainty={"factor": 1.15})
        for i, median in enumerate([0.8, 0.6, 0.5, 0.7])
    ]
    weights = {each.name: 1 for each in parts}
    return rk.Case(parts, sums=[rk.Sum("total", weights=weights, tolerance=(None, limit))])


CASES = {
    "independent": lambda: rk.load("alcohols"),
    "correlated errors": lambda: rk.load("ptrh"),
    "closure": lambda: rk.load("ptrh-closure"),
    "difference": lambda: rk.load("ptrh-difference"),
    "sequential": lambda: rk.load("ptrh-sequential"),
    "measured and derived": lambda: rk.load("kio3-both"),
    "guard bands": lambda: rk.decision_rule(large_cases.fitted(3), "guarded acceptance", r=1.5),
    "lognormal sum": lambda: toxins(6),
    "decimals": lambda: one(stats.gamma(3), 0.2, (None, 6), decimals=0),
    "range": lambda: one(stats.norm(0.5, 1), 0.1, (0.2, 2), range=(0, 2.5)),
    "systematic": lambda: one(
        stats.weibull_min(2), {"absolute": 0.05, "systematic": {"absolute": 0.1}}, (None, 2)
    ).replace(replicates=4),
    "limit between modes": lambda: one(
        rk.Prior("mixture", weights=[0.8, 0.2], means=[1, 4], sds=[0.2, 0.3]), 0.05, (None, 2.1)
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_line_sampling_agrees_with_the_engine(name):
    case = CASES[name]()
    priors = {
        i: QuantileCurves.of(each.prior.distribution, parameters_of(each.prior)[None])
        for i, each in enumerate(case.components)
        if each.prior
    }
    found = risks_of(case, Productions(priors, np.linalg.cholesky(matrices(case)[0])[None]))
    exact = case.global_risks(rtol=0.03)
    expected = [exact.consumer.value, exact.producer.value]
    assert found[:, 0] == pytest.approx(expected, rel=0.2, abs=1e-12)


def test_normal_interval_is_that_of_the_noncentral_t():
    """With a wide guard band, the producer's risk is all but the share beyond one limit."""
    x = np.random.default_rng(0).standard_normal(25)
    case = one(None, 1e-4, (None, 50), acceptance=(None, 2))
    found = rk.fit(case, {"x": x}, distribution="normal").interval(0.8).loc["producer"]
    t = (2 - x.mean()) / x.std(ddof=1) * 5
    levels = stats.nct.cdf(t, 24, 5 * stats.norm.isf([found.lower, found.upper]))
    assert levels == pytest.approx([0.1, 0.9], abs=0.025)


def test_short_lognormal_histories_are_held_or_warned_of():
    case = one(stats.lognorm(0.5), 0.05, (None, 3.2))
    true, held = 3.15e-4, 0
    for seed in range(30):
        fitted = rk.fit(case, rk.simulate(case, 30, seed=seed).readings.round(2))
        risk, lower, upper = fitted.interval().loc["consumer"]
        assert risk == fitted.case.global_risks().consumer.value and lower <= risk <= upper
        assert risk > true / 10 or any(fits.TOO_LOW in each for each in fitted.warnings)
        held += lower <= true <= upper
    assert held >= 26


def true_risks(density, limit, u):
    """The consumer's and the producer's risk at an upper limit, by quadrature."""

    def wrong(distance, side):
        return density(limit + side * distance) * stats.norm.sf(distance / u)

    return np.array([integrate.quad(wrong, 0, 8 * u, args=side)[0] for side in (1, -1)])


def holds(interval, true):
    return ((interval.lower <= true) & (true <= interval.upper)).to_numpy()


@pytest.mark.parametrize("sign", [1, -1], ids=["upper limit", "lower limit"])
def test_holds_with_a_cluster_inside_the_limit_and_a_gap_outside(sign):
    weights = np.array([0.95, 0.025, 0.025])
    means, sds = np.array([0, 1.93, 2.5]), np.array([0.8, 0.03, 0.1])
    true = true_risks(lambda x: weights @ stats.norm.pdf(x, means, sds), 2, 0.1)
    case, held = one(None, 0.1, (None, 2) if sign > 0 else (-2, None)), 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        part = rng.choice(3, 200, p=weights)
        x = sign * rng.normal(means[part], sds[part])
        held += holds(rk.fit(case, {"x": x.round(2)}).interval(), true)
    assert (held >= 18).all()


@pytest.mark.parametrize(
    "written",
    [
        lambda x: x,
        lambda x: x.round(0),
        lambda x: [float(f"{each:.2g}") for each in x],
        lambda x: ["<12" if each < 12 else each for each in x],
    ],
    ids=["exact", "step over u", "significant digits", "censored at the limit"],
)
def test_a_long_history_holds_the_risk_however_it_is_written(written):
    """The results next to the limit are counted, and a wrong count would move the interval."""
    production = stats.norm(9, 2)
    x = production.rvs(20_000, random_state=np.random.default_rng(0))
    found = rk.fit(one(None, 0.2, (None, 12)), {"x": written(x)}).interval(0.999)
    true = true_risks(production.pdf, 12, 0.2)
    assert holds(found, true).all()
    assert true[0] / 1.5 < found.lower.consumer < found.upper.consumer < true[0] * 1.5


@pytest.mark.parametrize("kind", ["lumpy", "bounded", "heavy-tailed"])
def test_benchmark_truth_is_the_share_of_simulated_items(kind):
    rng = np.random.default_rng(0)
    source = fits.Source.random(kind, 0.0, rng)
    x = np.interp(rng.standard_normal(1_000_000), source.scores, source.values)
    upper = source.tolerance[1]
    wrong = stats.norm.sf(np.abs(x - upper) / source.u)
    shares = np.array([wrong * (x > upper), wrong * (x <= upper)])
    error = 4 * shares.std(axis=1) / np.sqrt(len(x))
    assert (np.abs(fits.true_risks([source]) - shares.mean(axis=1)) < error).all()


def test_benchmark_truth_is_the_engines():
    source = fits.Source.random("normal", 0.0, np.random.default_rng(3))
    mean, above = np.interp([0, 1], source.scores, source.values)
    risks = one(stats.norm(mean, above - mean), source.u, source.tolerance).global_risks()
    expected = [risks.consumer.value, risks.producer.value]
    assert fits.true_risks([source]) == pytest.approx(expected, rel=5e-3)


@pytest.mark.parametrize("kind", fits.FAMILIES)
def test_holds_for_three_correlated_components(kind):
    trials = [fits.trial(size, kind, 3, seed=0) for size in (15, 100, 1000)]
    assert sum(each["holds Rc"] for each in trials) >= 2
    assert trials[2]["upper/lower"] < trials[0]["upper/lower"] / 2
    assert not any(each["and silent"] for each in trials)


def test_a_sum_that_nearly_cancels_is_as_sure_as_one_component():
    """The sum of normal components is normal, so it may as well be fitted directly."""
    x = np.random.default_rng(1).multivariate_normal([50, 50], [[25, -24.75], [-24.75, 25]], 40)
    parts = [rk.Component(name, uncertainty=0.03) for name in "ab"]
    total = rk.Sum("total", weights={"a": 1, "b": 1}, tolerance=(None, 101.5))
    both = rk.fit(rk.Case(parts, sums=[total]), {"a": x[:, 0], "b": x[:, 1]}, distribution="normal")
    alone = one(None, 0.03 * np.sqrt(2), (None, 101.5))
    direct = rk.fit(alone, {"x": x.sum(axis=1)}, distribution="normal")
    assert both.interval().to_numpy() == pytest.approx(direct.interval().to_numpy(), rel=0.35)


def test_follows_the_case_through_rules_and_files(tmp_path):
    case = one(stats.gamma(4), 0.2, (None, 9))
    fitted = rk.fit(case, rk.simulate(case, 200).readings.round(2))
    fitted.case.save(tmp_path / "case.toml")
    assert interval_of(rk.load(tmp_path / "case.toml")).equals(fitted.interval())
    assert "95 % interval" in repr(fitted)
    assert fitted.interval(0.5).upper.consumer < fitted.interval().upper.consumer
    guarded, true = (rk.decision_rule(each, "guarded acceptance") for each in (fitted.case, case))
    _, lower, upper = interval_of(guarded).loc["consumer"]
    assert lower < true.global_risks().consumer.value < upper < fitted.interval(0.5).lower.consumer
    assert "fitted to 200 batches" in as_text(interval_table(guarded))
    assert interval_of(case) is None and not interval_table(case)
    with pytest.raises(rk.InputError, match="coverage"):
        fitted.interval(95)


def test_says_so_if_there_are_too_many_components(monkeypatch):
    monkeypatch.setattr("riskkit.fitting.interval.MOST_COMPONENTS", 0)
    fitted = rk.fit(one(), {"x": np.random.default_rng(0).standard_normal(30)})
    assert "no interval" in fitted.warnings[-1]
    with pytest.raises(rk.InputError, match="no interval"):
        fitted.interval()
