"""What must hold for any case."""

import numpy as np
import pytest
from helpers import agree, equicorrelated, one
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import riskkit as rk

KEYS = ("consumer", "producer", "conformance", "acceptance")
parts = st.lists(
    st.tuples(st.floats(-1, 1), st.floats(0.05, 2), st.floats(0.5, 3), st.floats(-0.9, 0.9)),
    min_size=1,
    max_size=4,
)


def build(rows, scale=1.0, shift=0.0):
    """Mean, u, upper limit and common-factor loading of each; a negative scale mirrors."""
    components = [
        rk.Component(
            f"x{i}",
            tolerance=sorted([shift - 2 * scale, shift + scale * limit]),
            prior=stats.norm(shift + scale * mean, abs(scale)),
            uncertainty=abs(scale) * u,
        )
        for i, (mean, u, limit, _) in enumerate(rows)
    ]
    a = np.array([row[3] for row in rows])
    return rk.Case(components).with_correlation(np.outer(a, a) + np.diag(1 - a * a), errors="same")


@given(parts, st.sampled_from([1e-6, -1.0, -1e6]), st.sampled_from([0, 50]))
def test_units_order_and_mirroring_change_nothing(rows, scale, offset):
    case, shift = build(rows), offset * scale
    other = build(rows, scale, shift).select(*reversed(case.names))
    first, second = case.global_risks(), other.global_risks()
    for key in KEYS:
        agree(getattr(first, key), getattr(second, key))
    readings = dict.fromkeys(case.names, shift + 0.4 * scale)
    agree(
        case.specific_risks(dict.fromkeys(case.names, 0.4)).risk,
        other.specific_risks(readings).risk,
    )


@pytest.mark.parametrize("name", rk.examples())
def test_acceptance_is_conformance_less_producer_plus_consumer(name):
    risks = rk.load(name).global_risks()
    agree(risks.acceptance, risks.conformance - risks.producer + risks.consumer)
    for each in [risks, *risks.particular.values()]:
        assert each.consumer.error <= 1e-3 * max(each.consumer.value, 1e-14)
        assert not each.warnings


def test_replicates_and_coverage_factor_divide_u():
    plain = one(stats.norm(), 0.25).global_risks().consumer
    agree(one(stats.norm(), 0.5).replace(replicates=4).global_risks().consumer, plain)
    agree(one(stats.norm(), {"absolute": 0.5, "k": 2}).global_risks().consumer, plain)


def test_each_reading_may_have_its_own_uncertainty():
    u = np.array([0.1, 0.5, 1.0])
    found = one(None, 9, (None, 2)).specific_risks({"x": 1.5}, u={"x": u})
    assert found.risk.value == pytest.approx(stats.norm.sf(0.5 / u))


def test_producer_risk_counts_only_the_rejected_components():
    found = equicorrelated(2, 0).specific_risks([2.5, 1.9])
    inside = [np.diff(stats.norm.cdf([-2, 2], 0.8 * m, np.sqrt(0.2)))[0] for m in (2.5, 1.9)]
    assert found.risk.value == pytest.approx(inside[0])
    assert found.conformance.value == pytest.approx(inside[0] * inside[1])


def test_censored_reading_means_below_its_limit():
    case = one(stats.norm(), 0.5, (None, 1))
    joint = stats.multivariate_normal.cdf([-1, 0.8], [0, 0], [[1, -1], [-1, 1.25]], abseps=1e-9)
    expected = joint / stats.norm.cdf(0.8, 0, np.sqrt(1.25))
    assert case.specific_risks({"x": "<0.8"}).risk.value == pytest.approx(expected, rel=1e-3)
    with pytest.warns(rk.RiskWarning, match="either side"):
        assert np.isnan(case.specific_risks({"x": "<1.5"}).risk.value)


def test_missing_reading_leaves_the_item_undecided():
    with pytest.warns(rk.RiskWarning, match="x1 is missing"):
        frame = equicorrelated(2, 0.5).specific_risks({"x0": [0, 1], "x1": [0, None]}).to_frame()
    assert list(frame) == ["accepted", "risk", "error", "conformance", "x0", "x1", "statement"]
    assert frame.accepted.isna().tolist() == frame.risk.isna().tolist() == [False, True]


def test_posterior_density_of_a_correlated_pair():
    x = np.linspace(-1, 2, 7)
    density = equicorrelated(2, 0.6).posterior([1, 0]).density("x0", x)
    assert density == pytest.approx(stats.norm.pdf(x, 0.8, np.sqrt(0.2)), rel=2e-3)


def test_limits_include_their_ends_and_a_side_left_out_is_open():
    assert one(tolerance=(None, 0.18)).specific_risks({"x": [-0.001, 0.18]}).accepted.all()
    assert not one(tolerance=(0, 0.18)).specific_risks([-0.001]).accepted


def test_truncated_component_without_limits_surely_conforms():
    case = equicorrelated(2, 0.5).vary(range=(-1, None)).vary("x0", tolerance=None)
    assert case.specific_risks([0, 0]).particular["x0"].conformance.value == 1


@pytest.mark.misses_rtol
def test_unreached_rtol_is_a_warning():
    with pytest.warns(rk.RiskWarning, match="did not reach rtol"):
        equicorrelated(3, 0.5).specific_risks([1, 1, 1], rtol=1e-13)


@pytest.mark.parametrize(
    "call", [rk.simulate, rk.risk_budget, rk.trade_off, lambda c: rk.fit(c, {})]
)
def test_name_in_place_of_a_case(call):
    with pytest.raises(rk.InputError, match="get one with load"):
        call("ptrh")


def test_global_risks_need_a_prior():
    with pytest.raises(rk.InputError, match="none for 'x'"):
        one().global_risks()
