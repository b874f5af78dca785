"""Each method for tied components, against grids that share no code with riskkit."""

import numpy as np
import pytest
from helpers import agree, equicorrelated, matches
from scipy import integrate, stats

import riskkit as rk
from riskkit.engine.block import evidence, unlimited
from riskkit.engine.posterior.expectation_propagation import PropagatedPosterior
from riskkit.engine.posterior.importance import WeightedPosterior
from riskkit.engine.posterior.transport import Transport
from riskkit.risks.blocks import blocks_of
from riskkit.risks.checks import limits_of
from riskkit.risks.specific import risks_and_conflicts
from riskkit.support.errors import collected

MIXTURE = rk.Prior("mixture", weights=[0.4, 0.6], means=[1, 2], sds=[0.05, 0.6])
PRIORS = [MIXTURE, stats.gamma(3, scale=0.5), stats.lognorm(0.5, scale=1.3), stats.uniform(0, 4)]
LIMIT, U = 3.0, 0.15


class TwoModes:
    """MIXTURE, from scipy alone."""

    def __getattr__(self, name):
        parts = [getattr(each, name) for each in (stats.norm(1, 0.05), stats.norm(2, 0.6))]
        return lambda x: 0.4 * parts[0](x) + 0.6 * parts[1](x)


def rule(edges, order=8):
    x, w = np.polynomial.legendre.leggauss(order)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + x)).ravel(), (half * w).ravel()


def one_factor(loadings, u=U):
    parts = [
        rk.Component(f"x{i}", tolerance=(None, LIMIT), prior=prior, uncertainty=u)
        for i, prior in enumerate(PRIORS[: len(loadings)])
    ]
    matrix = np.outer(loadings, loadings) + np.diag(1 - np.square(loadings))
    return rk.Case(parts, correlation={"true_values": matrix, "errors": "independent"})


def on_a_grid(loadings, readings, u=U):
    """Total and particular P(c > LIMIT). Given the common factor, components are independent."""
    factor = np.arange(-9, 9, 0.05)
    towards_ends = 0.04 * 0.3 ** np.arange(1, 20)
    edges = [np.arange(-2, 9, 0.04).round(2), towards_ends, 4 - towards_ends]
    x, w = rule(np.unique(np.concatenate(edges)))
    whole, beyond = [], []
    for a, prior, m in zip(loadings, [TwoModes(), *PRIORS[1:]], readings, strict=False):
        z = np.where(x < 2, stats.norm.ppf(prior.cdf(x)), stats.norm.isf(prior.sf(x))).clip(-30, 30)
        given = np.exp(z * z / 2 - (z - a * factor[:, None]) ** 2 / (2 * (1 - a * a)))
        read = stats.norm.cdf(float(m[1:]), x, u) if isinstance(m, str) else stats.norm.pdf(m, x, u)
        weight = w * prior.pdf(x) * read
        whole.append(given @ weight)
        beyond.append(given @ (weight * (x > LIMIT)))
    weight = np.prod(whole, axis=0) * stats.norm.pdf(factor)
    share, weight = np.divide(beyond, whole).clip(0, 1 - 1e-15), weight / weight.sum()
    return -np.expm1(np.log1p(-share).sum(axis=0)) @ weight, share @ weight


def holds(found, expected, rtol=1e-3):
    assert abs(found.value - expected) <= found.error + 1e-8 * expected + 1e-20, (
        found.value,
        expected,
    )
    assert found.error <= rtol * max(found.value, 1e-14)


ITEMS = [
    [1.0, 2.8, 2.7, 2.9],
    [2.2, 2.1, 2.0, 2.1],
    [2.7, "<0.8", 2.8, "<2"],
    [1.1, 0.1, 0.4, 0.05],
]


@pytest.mark.parametrize("loadings", [[0.6, 0.7, -0.5, 0.6], [0.9, 0.95, 0.9]])
@pytest.mark.parametrize("readings", ITEMS)
def test_total_and_particular_risks_of_correlated_priors(loadings, readings):
    with collected():
        found = one_factor(loadings).specific_risks(readings[: len(loadings)])
    total, particular = on_a_grid(loadings, readings)
    holds(found.risk, total)
    for each, expected in zip(found.particular.values(), particular, strict=True):
        holds(each.risk, expected)


@pytest.mark.parametrize("method", ["propagation", "sampling"])
@np.errstate(all="ignore")
def test_each_method_alone(method):
    loadings, readings = [0.6, 0.7, -0.5, 0.6], np.array(ITEMS[:2])
    case = one_factor(loadings)
    block, limits = blocks_of(case)[0][1], np.tile(limits_of(case)[0], (2, 1, 1))
    seen = evidence(block, readings, readings, np.full(readings.shape, np.nan))
    if method == "propagation":
        posterior = PropagatedPosterior(block, seen, limits, 1e-3)
    else:
        posterior = WeightedPosterior(block, seen)
    outside = posterior.split(np.arange(2), limits, 1e-3)[1]
    for k, item in enumerate(readings):
        holds(outside[k], on_a_grid(loadings, item)[0])


def test_imprecise_readings_of_strongly_tied_priors_fall_back_on_sampling():
    loadings, readings = [0.97, 0.97, 0.95], [[1.5, 2.5, 2.2], [2.9, 2.9, 2.9]]
    table = dict(zip(["x0", "x1", "x2"], np.transpose(readings), strict=True))
    found = one_factor(loadings, 0.8).specific_risks(table, rtol=5e-3)
    for k, item in enumerate(readings):
        holds(found.risk[k], on_a_grid(loadings, item, 0.8)[0], 5e-3)


def test_the_producers_risk_counts_only_the_rejected():
    loadings, readings = [0.6, 0.7, -0.5], [2.9, 3.3, 2.9]
    holds(
        one_factor(loadings).specific_risks(readings).risk, 1 - on_a_grid(loadings, readings)[1][1]
    )


def test_a_singular_correlation_of_lognormal_priors_leaves_one_unknown():
    prior = stats.lognorm(0.4)
    parts = [rk.Component(name, tolerance=(None, 2), prior=prior, uncertainty=0.2) for name in "ab"]
    found = rk.Case(parts).with_correlation(1.0, errors="independent").specific_risks([1.7, 1.9])
    x, w = rule(np.linspace(0, 4, 41))
    weight = w * prior.pdf(x) * stats.norm.pdf(1.7, x, 0.2) * stats.norm.pdf(1.9, x, 0.2)
    holds(found.risk, weight[x > 2].sum() / weight.sum())


@pytest.mark.parametrize("first", [stats.norm(1.5, 0.5), stats.gamma(3, scale=0.5)])
@pytest.mark.parametrize("reading", [1.9, 1.0])
def test_a_limit_on_a_sum_beside_one_on_a_member(first, reading):
    second = stats.lognorm(0.7, scale=0.5)
    parts = [
        rk.Component("a", tolerance=(None, 2.2), prior=first, uncertainty=0.2),
        rk.Component("b", prior=second, uncertainty=0.1),
    ]
    case = rk.Case(parts, sums=[rk.Sum("s", weights={"a": 1, "b": 0.5}, tolerance=(None, 2.3))])

    def mass(least_a):
        def across(b):
            a, w = rule(np.linspace(least_a(b), 4, 20))
            return w @ (first.pdf(a) * stats.norm.pdf(reading, a, 0.2))

        b, w = rule(np.array([0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.6, 0.9, 1.5]))
        return w @ (second.pdf(b) * stats.norm.cdf(0.4, b, 0.1) * [across(each) for each in b])

    found = case.specific_risks({"a": reading, "b": "<0.4"})
    holds(found.risk, mass(lambda b: min(2.2, 2.3 - b / 2)) / mass(lambda b: 0))


def test_closure_of_lognormal_priors_is_normal_in_the_log_ratio():
    parts = [
        rk.Component(
            "a", tolerance=(None, 22), prior=stats.lognorm(0.1, scale=20), uncertainty=0.6
        ),
        rk.Component("b", prior=stats.lognorm(0.03, scale=80), uncertainty=0.9),
    ]
    found = rk.Case(parts, balance=rk.Balance("closure", 100)).specific_risks([21.0, 78.6])

    def density(a):
        prior = stats.norm.pdf(np.log(a / (100 - a)), np.log(0.25), np.hypot(0.1, 0.03))
        return (
            prior
            / (a * (100 - a))
            * stats.norm.pdf(21, a, 0.6)
            * stats.norm.pdf(78.6, 100 - a, 0.9)
        )

    holds(found.risk, integrate.quad(density, 22, 28)[0] / integrate.quad(density, 15, 28)[0])


def test_a_very_narrow_tolerance():
    case = equicorrelated(2, 0.5, u=0.2).vary("x0", tolerance=(0, 1e-9))
    # Prior and errors correlate alike, so the posterior's sd is that of one component alone.
    expected = 1e-9 * stats.norm.pdf(0, 0, (1 + 0.2**-2) ** -0.5)
    holds(case.specific_risks([0.0, 0.0]).conformance, expected)


def test_rows_do_not_depend_on_their_company():
    case = one_factor([0.6, 0.7, -0.5, 0.6])
    table = dict(zip(case.names, zip(*ITEMS[:3], strict=True), strict=True))
    together = case.specific_risks(table).risk
    for k, item in enumerate(ITEMS[:3]):
        agree(case.specific_risks(item).risk, together[k])


def test_the_density_of_a_tied_component_has_its_tail_probability():
    loadings, readings = [0.6, 0.7, -0.5], [1.0, 2.8, 2.7]
    x, w = rule(np.linspace(LIMIT, 4, 5))
    density = one_factor(loadings).posterior(readings).density("x1", x)
    assert w @ density == pytest.approx(on_a_grid(loadings, readings)[1][1], rel=1e-3)


@np.errstate(all="ignore")
def test_a_transport_gives_the_quantiles_and_has_an_exact_slope_and_inverse():
    case = rk.Case(rk.Component("x", prior=stats.expon(scale=1e6), uncertainty=1.0))
    block, m = blocks_of(case)[0][1], np.array([[0.5]])
    axis = Transport(block, evidence(block, m, m, np.full((1, 1), np.nan)))
    row, y = np.zeros(1, int), np.linspace(-4, 7, 23)[None]
    c, log_slope = axis.value(row, y)
    assert c == pytest.approx(stats.truncnorm(-0.5, np.inf, 0.5).isf(stats.norm.sf(y)), rel=0.02)
    assert axis.score(row, c) == pytest.approx(y, abs=1e-9)
    assert (axis.value(row, y + 1e-7)[0] - c) / 1e-7 == pytest.approx(np.exp(log_slope), rel=1e-4)
    assert np.array_equal(axis.score(row, unlimited(1)), unlimited(1))


def test_the_normal_method_takes_a_sum_under_a_balance():
    parts = [
        rk.Component("a", prior=stats.norm(10, 0.4), uncertainty=0.3),
        rk.Component("b", prior=stats.norm(20, 0.4), uncertainty=0.3),
        rk.Component("rest"),
    ]
    total = rk.Sum("s", weights={"a": 1, "rest": 1}, tolerance=(79.52, None))
    case = rk.Case(parts, balance=rk.Balance("difference", 100, "rest"), sums=[total])
    # The sum is 100 − b, and the posterior sd of b is 0.24.
    matches(case.specific_risks({"a": 10, "b": 20}, method="normal").risk, "0.0228")


@pytest.mark.parametrize("shape", [0.003, 0.01])
def test_a_prior_with_mass_nearer_to_zero_than_floats_reach(shape):
    prior, u = stats.gamma(shape, scale=0.6), 0.001
    y, w = rule(np.linspace(np.log(3e-12), np.log(3e-2), 101))
    weight = w * np.exp(y) * prior.pdf(np.exp(y)) * stats.norm.pdf(u, np.exp(y), u)
    whole = weight.sum() + prior.cdf(3e-12) * stats.norm.pdf(u, 0, u)
    case = rk.Case(rk.Component("x", tolerance=(None, 3e-3), prior=prior, uncertainty=u))
    holds(case.specific_risks([u]).risk, weight[y > np.log(3e-3)].sum() / whole)


def test_closure_of_a_mixture():
    prior = rk.Prior("mixture", weights=[0.4, 0.6], means=[78, 81], sds=[0.4, 1.0])
    parts = [
        rk.Component("a", tolerance=(None, 20.5), prior=stats.norm(20, 0.6), uncertainty=0.2),
        rk.Component("b", prior=prior, uncertainty=0.3),
    ]
    found = rk.Case(parts, balance=rk.Balance("closure", 100)).specific_risks([20.1, 79.8])
    (a, w), (s, v) = rule(np.linspace(18, 23, 21)), rule(np.linspace(0.9, 1.1, 81))
    b = np.outer(100 - a, s)
    of_b = 0.4 * stats.norm.pdf(b, 78, 0.4) + 0.6 * stats.norm.pdf(b, 81, 1.0)
    weight = w * (stats.norm.pdf(np.outer(a, s), 20, 0.6) * of_b @ (s * v))
    weight *= stats.norm.pdf(20.1, a, 0.2) * stats.norm.pdf(79.8, 100 - a, 0.3)
    holds(found.risk, weight[a > 20.5].sum() / weight.sum())


def test_a_sum_of_readings_with_heavy_tailed_errors():
    prior, errors = stats.norm(5, 1), {"absolute": 0.1, "dof": 3}
    parts = [rk.Component(name, prior=prior, uncertainty=errors) for name in "ab"]
    case = rk.Case(parts, sums=[rk.Sum("s", weights={"a": 1, "b": 1}, tolerance=(None, 12))])
    (a, w), (s, v) = rule(np.linspace(-3, 13, 161)), rule(np.linspace(0, 20, 101))

    def own(c):
        return prior.pdf(c) * stats.t.pdf(5.2, 3, c, 0.1)

    weight = v * (own(s[:, None] - a) @ (w * own(a)))
    holds(case.specific_risks([5.2, 5.2]).risk, weight[s > 12].sum() / weight.sum())


def test_a_sequential_balance_renormalises_the_later_prior():
    first, second = stats.norm(0.5, 0.2), stats.norm(0.4, 0.2)
    parts = [
        rk.Component("a", tolerance=(None, 0.7), prior=first, uncertainty=0.1),
        rk.Component("b", prior=second, uncertainty=0.1),
        rk.Component("rest"),
    ]
    found = rk.Case(parts, balance=rk.Balance("sequential", 1, "rest"))
    (a, w), (share, v) = rule(np.linspace(0, 1, 11)), rule(np.linspace(0, 1, 11))
    b = np.outer(1 - a, share)
    across = (1 - a) * ((second.pdf(b) * stats.norm.pdf(0.3, b, 0.1)) @ v)
    weight = w * first.pdf(a) * stats.norm.pdf(0.6, a, 0.1) * across
    weight /= second.cdf(1 - a) - second.cdf(0)
    holds(found.specific_risks({"a": 0.6, "b": 0.3}).risk, weight[a > 0.7].sum() / weight.sum())


def test_closure_carries_a_value_beyond_its_uniform_prior():
    parts = [
        rk.Component("a", tolerance=(None, 21), prior=stats.uniform(19, 2), uncertainty=0.2),
        rk.Component("b", prior=stats.norm(80, 2), uncertainty=0.5),
    ]
    found = rk.Case(parts, balance=rk.Balance("closure", 100)).specific_risks([20.9, 79.1])
    (a, w), (x, v) = rule(np.linspace(19, 23, 21)), rule(np.linspace(19, 21, 5))
    scale = x / a[:, None]
    weight = w * ((stats.norm.pdf(scale * (100 - a[:, None]), 80, 2) * scale) @ v) / a
    weight *= stats.norm.pdf(20.9, a, 0.2) * stats.norm.pdf(79.1, 100 - a, 0.5)
    holds(found.risk, weight[a > 21].sum() / weight.sum())


@pytest.mark.parametrize("prior", [None, stats.expon(scale=1e9)])
def test_moments_where_a_range_truncates(prior):
    case = rk.Case(rk.Component("x", range=(0, None), prior=prior, uncertainty=1.0))
    with collected():
        found, exact = case.posterior([0.5]), stats.truncnorm(-0.5, np.inf, 0.5)
    assert found.mean["x"] == pytest.approx(exact.mean(), rel=1e-3)
    assert found.covariance.loc["x", "x"] == pytest.approx(exact.var(), rel=1e-3)


def test_doubts_name_their_items():
    case = equicorrelated(2, 0.99, u=0.1)
    with collected() as notes:
        conflicts = risks_and_conflicts(
            case, {"x0": [0, 9, 1], "x1": [0, 9, -1]}, None, 1e-3, "exact"
        )[1]
    rows = {each.cause: each.rows.tolist() for each in conflicts}
    assert rows["lie far from the prior"] == [False, True, False]
    assert rows["contradict the correlations"][::2] == [False, True]
    assert not any("contradict" in each for each in notes)  # the other warning explains it


def test_the_normal_method_warns_of_a_prior_without_an_sd():
    case = rk.Case(rk.Component("x", tolerance=(None, 2), prior=stats.t(2), uncertainty=0.1))
    with collected() as notes:
        case.specific_risks([1.0], method="normal")
    assert "so heavy a tail" in notes[0]
