"""Posteriors with several modes. All cases are simulated."""

import json

import numpy as np
import pytest
from scipy import stats

import riskkit as rk
from benchmarks import honesty_modes, truth
from benchmarks.random_cases import trial
from riskkit.cli import main
from riskkit.engine.posterior import modes, weighted_boxes
from riskkit.support.errors import collected

CLOSURE = rk.Balance("closure", 100)


def grades(name, minor, means, sds, u, tolerance=None):
    prior = rk.Prior("mixture", weights=[1 - minor, minor], means=means, sds=sds)
    return rk.Component(name, tolerance=tolerance, prior=prior, uncertainty=u)


def matrix(ab, ac, bc):
    return [[1, ab, ac], [ab, 1, bc], [ac, bc, 1]]


def closed(parts, r=None):
    tied = r and rk.Correlation(true_values=matrix(*r), errors="independent")
    return rk.Case(parts, correlation=tied, balance=CLOSURE)


FAR_APART = closed(
    [
        grades("A", 0.3, [60, 55.09], [0.36, 0.45], 0.81, (58.6, None)),
        grades("B", 0.02, [25, 28.39], [0.24, 0.31], 0.45, (None, 26.8)),
        grades("C", 0.05, [15, 12.84], [0.18, 0.17], 0.76, (13, None)),
    ]
)
# Each case has its readings and P(not conform), from prior draws weighted by the likelihood.
KNOWN = {
    "closure, correlated": (
        closed(
            [
                grades("A", 0.02, [88, 86.38], [0.12, 0.13], 0.11, (None, 87.4)),
                grades("B", 0.3, [8, 8.56], [0.03, 0.04], 0.25, (8.6, None)),
                rk.Component("C", "", (3.7, None), prior=stats.norm(4, 0.05), uncertainty=0.08),
            ],
            (-0.48, -0.15, 0.15),
        ),
        [87.07, 8.96, 3.94],
        0.133,
    ),
    "closure, a small risk": (
        closed(
            [
                rk.Component("A", prior=stats.norm(70, 0.41), uncertainty=0.18),
                grades("B", 0.1, [20, 18.7], [0.07, 0.11], 0.23, (None, 20.2)),
                grades("C", 0.3, [10, 8.14], [0.17, 0.21], 0.23),
            ],
            (0.56, -0.64, 0.11),
        ),
        [72.22, 19.53, 8.91],
        1.35e-6,
    ),
    "closure, rare grades": (
        closed(
            [
                grades("A", 0.1, [55, 53.56], [0.16, 0.14], 0.29, (None, 54.9)),
                grades("B", 0.02, [40, 42.06], [0.1, 0.1], 0.23, (39.6, None)),
                grades("C", 0.02, [5, 5.93], [0.11, 0.14], 0.2),
            ]
        ),
        [54.1, 40.22, 4.76],
        0.225,
    ),
    "closure, far apart": (FAR_APART, [59.14, 26.57, 15.14], 0.927),
    "correlated errors": (
        rk.Case(
            [
                grades("A", 0.02, [70, 69.39], [0.04, 0.05], 0.11),
                grades("B", 0.05, [20, 20.83], [0.11, 0.16], 0.08, (20.6, None)),
                grades("C", 0.1, [10, 8.92], [0.06, 0.05], 0.35, (9.7, None)),
            ],
            correlation=rk.Correlation(
                true_values=matrix(0.79, -0.75, -0.85), errors=matrix(-0.57, -0.06, 0.78)
            ),
        ),
        [70.08, 20.78, 9.83],
        0.0395,
    ),
}


@pytest.mark.parametrize(("case", "readings", "expected"), KNOWN.values(), ids=KNOWN)
def test_known_risks_in_python_and_in_the_command(case, readings, expected, tmp_path, capsys):
    found = case.specific_risks(readings)
    assert 1 - found.conformance.value == pytest.approx(expected, rel=4e-3)
    assert not found.warnings
    case.save(saved := tmp_path / "case.toml")
    table = tmp_path / "item.csv"
    table.write_text("Lot,A,B,C\nL1,{},{},{}\n".format(*readings), encoding="utf-8")
    main(["assess", str(saved), "--results", str(table), "--json", "--rtol", "0.002"])
    shown = json.loads(capsys.readouterr().out)["specific"][0]["conformance"]["value"]
    assert 1 - shown == pytest.approx(expected, rel=6e-3)


def on_a_grid(priors, u, readings, limit):
    """P(a > limit), and the mean of a, for two components under closure."""
    a, w = truth.rule(np.unique([*np.linspace(17, 25, 161), limit]), 6)
    s, v = truth.rule(np.linspace(0.9, 1.1, 401), 6)
    across = (priors[0].pdf(np.outer(a, s)) * priors[1].pdf(np.outer(100 - a, s))) @ (s * v)
    weight = (
        w * across * stats.norm.pdf(readings[0], a, u) * stats.norm.pdf(readings[1], 100 - a, u)
    )
    return weight[a > limit].sum() / weight.sum(), weight @ a / weight.sum()


TWO_PEAKS = {
    "double Weibull": stats.dweibull(12, 21, 1),
    "double gamma": stats.dgamma(100, 21, 0.01),
    "scipy's mixture": stats.Mixture(
        [stats.Normal(mu=20, sigma=0.08), stats.Normal(mu=22, sigma=0.1)], weights=[0.97, 0.03]
    ),
}


@pytest.mark.parametrize("prior", TWO_PEAKS.values(), ids=TWO_PEAKS)
@pytest.mark.parametrize("reading", [20.3, 20.9, 21.4])
def test_any_scipy_prior_with_two_peaks_under_closure(prior, reading):
    priors, readings = [prior, stats.dgamma(100, 79, 0.02)], [reading, 100 - reading]
    parts = [rk.Component(n, prior=p, uncertainty=0.4) for n, p in zip("ab", priors, strict=True)]
    case = closed(parts).vary("a", tolerance=(None, 21.3))
    above, mean = on_a_grid(priors, 0.4, readings, 21.3)
    found = case.specific_risks(readings).conformance
    assert abs(1 - found.value - above) <= found.error + 1e-9 < 1e-3
    assert case.posterior(readings).mean["a"] == pytest.approx(mean, abs=0.003)


def test_simulated_items_are_seldom_in_a_state_called_nearly_impossible():
    seen, expected = honesty_modes.surprises(FAR_APART, 300)
    assert expected < 0.1 and seen <= 1


def hard_item(seed):
    row = honesty_modes.judge([honesty_modes.compare(seed)]).iloc[0]
    assert row.settled and row.beyond == 0
    return row


# Small cases of the benchmark, with every kind of tie.
@pytest.mark.parametrize("seed", [195, 1032, 1045, 1060, 1085, 1106, 1200, 1344, 1369])
def test_hard_items_meet_rtol_and_lie_within_their_error(seed):
    row = hard_item(seed)
    assert row.error <= 1e-3 * row.value


@pytest.mark.misses_rtol
@pytest.mark.parametrize("seed", [1080, 1440])
def test_hard_items_that_miss_rtol_keep_a_small_error_that_holds(seed):
    assert hard_item(seed).error < 0.005


@pytest.mark.misses_rtol
def test_modes_that_are_left_out_join_the_error(monkeypatch):
    case, readings, expected = KNOWN["closure, rare grades"]
    monkeypatch.setattr(modes, "_MOST", 1)
    with collected() as notes:
        found = case.specific_risks(readings).conformance
    assert np.isnan(found.value) or abs(1 - found.value - expected) <= found.error
    assert notes


def test_sampling_that_cannot_show_its_error_gives_no_number(monkeypatch):
    monkeypatch.setattr(weighted_boxes.WeightedBoxes, "_unresolved", lambda _, count: 3 + 0 * count)
    monkeypatch.setattr(weighted_boxes, "_DEFENSIVE_BUDGET", 1)
    with pytest.warns(rk.RiskWarning, match="could not be calculated"):
        found = FAR_APART.specific_risks([59.14, 26.57, 15.14])
    assert found.accepted and np.isnan([found.risk.value, found.conformance.value]).all()


@pytest.mark.misses_rtol
def test_a_reading_that_moves_a_correlated_value_to_the_end_of_its_prior():
    """The reading of the second component is 13 sd from its prior. The grid is in normal scores."""
    drawn = trial(103111)
    (a, b), (m_a, m_b) = drawn.case["components"], drawn.readings.values()
    r = drawn.case["correlation"]["true_values"][0][1]
    lower, width = a["prior"]["lower"], a["prior"]["upper"] - a["prior"]["lower"]
    limit = stats.norm.ppf((a["tolerance"]["lower"] - lower) / width)
    za, wa = truth.rule(np.append(np.linspace(-12, 12, 97), limit), 8)
    zb, wb = truth.rule(np.linspace(-16, -4, 97), 8)
    ca = lower + width * stats.norm.cdf(za)
    cb = np.exp(b["prior"]["log_mean"] + b["prior"]["log_sd"] * zb)
    wa *= stats.norm.pdf(m_a, ca, a["uncertainty"]["relative"] * ca)
    wb *= stats.norm.pdf(m_b, cb, b["uncertainty"]["absolute"]) * stats.norm.pdf(zb)
    weight = wa * (stats.norm.pdf(za[:, None], r * zb, np.sqrt(1 - r * r)) @ wb)
    with collected():
        found = rk.Case(**drawn.case).specific_risks(drawn.readings).risk
    assert (
        abs(found.value - weight[za < limit].sum() / weight.sum()) <= found.error < found.value / 4
    )


@pytest.mark.misses_rtol
def test_a_sequential_member_at_the_end_of_its_room():
    """If b is in its upper mode, c has less room than its prior needs, and the rest is near 0."""
    parts = [
        grades("b", 0.2, [54.9, 55.9], [0.1, 0.15], 0.3, (None, 55.4)),
        rk.Component("c", prior=stats.norm(44.6, 0.06), uncertainty=0.3),
        rk.Component("rest", uncertainty=0.15),
    ]
    b, w = truth.rule(np.linspace(54, 57, 61), 8)
    share, v = truth.rule(np.linspace(0, 1, 41), 8)
    room = stats.truncnorm(-np.inf, (100 - b[:, None] - 44.6) / 0.06, 44.6, 0.06)
    c = room.ppf(share)
    read = stats.norm.pdf(44.4, c, 0.3) * stats.norm.pdf(0.3, 100 - b[:, None] - c, 0.15)
    prior = 0.8 * stats.norm.pdf(b, 54.9, 0.1) + 0.2 * stats.norm.pdf(b, 55.9, 0.15)
    weight = w * prior * stats.norm.pdf(55.3, b, 0.3) * (read @ v)
    case = rk.Case(parts, balance=rk.Balance("sequential", 100, "rest"))
    with collected():
        found = case.specific_risks([55.3, 44.4, 0.3]).risk
    assert abs(found.value - weight[b > 55.4].sum() / weight.sum()) <= found.error < 0.005


@pytest.mark.misses_rtol
def test_a_singular_correlation_of_priors_with_two_peaks_under_closure():
    """With r = 1 the true values lie on one curve, which is followed in steps of probability."""
    parts = [
        grades("a", 0.3, [20, 22], [0.05, 0.1], 0.6, (None, 21.2)),
        grades("b", 0.1, [79, 76], [0.1, 0.3], 0.6),
    ]
    case = rk.Case(parts, balance=CLOSURE).with_correlation(1.0, errors="independent")
    x, share = np.linspace(15, 85, 700_001), (np.arange(100_000) + 0.5) / 100_000
    a, b = (
        np.interp(share, stats.norm.cdf(x[:, None], p["means"], p["sds"]) @ p["weights"], x)
        for p in (each.prior.parameters for each in parts)
    )
    a = 100 * a / (a + b)
    weight = stats.norm.pdf(21, a, 0.6) * stats.norm.pdf(79, 100 - a, 0.6)
    with collected():
        found, mean = case.specific_risks([21, 79]).risk, case.posterior([21, 79]).mean
    assert abs(found.value - weight[a > 21.2].sum() / weight.sum()) <= found.error < 0.01
    assert mean["a"] == pytest.approx(np.average(a, weights=weight), abs=0.01)


def test_a_sum_of_seven_components_whose_readings_lie_between_their_modes():
    """Each of the 128 combinations of modes has a normal posterior, and all count."""
    parts = [grades(f"c{i}", 0.3, [10, 10.5], [0.05, 0.05], 0.15) for i in range(7)]
    total = rk.Sum("total", weights={each.name: 1 for each in parts}, tolerance=(None, 71.9))
    found = rk.Case(parts, sums=[total]).specific_risks([10.25] * 7, rtol=0.02).risk
    upper = np.arange(8)  # components in the upper mode; the reading has a tenth of the weight
    mean, sd = 7 * 10.025 + 0.45 * upper, np.sqrt(7 * 0.9) * 0.05
    expected = stats.binom.pmf(upper, 7, 0.3) @ stats.norm.sf(71.9, mean, sd)
    assert abs(found.value - expected) <= found.error <= 0.02 * expected
