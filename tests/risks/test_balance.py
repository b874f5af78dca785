import numpy as np
import pytest
from helpers import agree
from scipy import stats

import riskkit as rk


def test_closure_of_gamma_priors_is_dirichlet():
    parts = [
        rk.Component(name, prior=stats.gamma(a), uncertainty=20)
        for name, a in zip("abc", (200, 300, 500), strict=True)
    ]
    parts[0] = parts[0].vary(tolerance=(None, 230))
    summary = rk.Case(parts, balance=rk.Balance("closure", 1000)).prior_summary()
    assert summary.conformance.value == pytest.approx(
        stats.beta.cdf(0.23, 200, 800), abs=summary.conformance.error
    )
    assert summary.correlation.loc["a", "b"] == pytest.approx(
        -np.sqrt(200 * 300 / 800 / 700), abs=0.002
    )
    assert summary.spurious.loc["a", "b"] == pytest.approx(summary.correlation.loc["a", "b"])


@pytest.mark.parametrize("model", ["closure", "difference", "sequential"])
def test_truncation_that_bites_with_a_component_outside(model):
    parts = [
        rk.Component(name, tolerance=(None, 0.5), prior=stats.norm(0.25, 0.2), uncertainty=0.05)
        for name in "abcd"
    ]
    derived = None if model == "closure" else "d"
    parts[3] = parts[3].vary(prior=None) if derived else parts[3]
    parts.append(rk.Component("trace", tolerance=(None, 2), prior=stats.expon(), uncertainty=0.2))
    case = rk.Case(parts, balance=rk.Balance(model, 1, derived, list("abcd")))
    drawn, risks = rk.simulate(case, 300_000), case.global_risks(rtol=0.005)
    assert np.allclose(drawn.true_values[list("abcd")].sum(axis=1), 1)
    assert drawn.true_values.min().min() >= 0
    agree(risks.consumer, drawn.risks.consumer, rtol=0.005)
    agree(risks.producer, drawn.risks.producer, rtol=0.005)


def test_global_risk_is_smooth_under_a_slider():
    case = rk.load("sausage")
    risks = [
        case.vary("Salt", mean=m).global_risks().consumer.value for m in np.linspace(4.07, 4.08, 6)
    ]
    assert (np.diff(risks) > 0).all()


def test_readings_that_miss_the_balance():
    with pytest.warns(rk.RiskWarning, match="miss the mass balance"):
        rk.load("kio3-both").specific_risks([99.93, 0.02])
    assert not rk.load("kio3-both").specific_risks([99.966, 0.025]).warnings


def test_reading_given_for_a_derived_component_is_checked():
    with pytest.warns(rk.RiskWarning, match="Pt is calculated from"):
        rk.load("ptrh-difference").specific_risks([92.7, 7.45, 0.06])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda c: c.vary("Fat", tolerance=(90, None)), "no composition"),
        (lambda c: c.replace(balance=rk.Balance("closure", 1000)), "far from the total"),
        (lambda c: c.vary("Salt", unit="g/kg"), "different units"),
        (lambda c: c.replace(balance=rk.Balance("difference", 100, "Fat")), "remove its prior"),
        (
            lambda _: rk.load("ptrh-sequential").with_correlation(0.2, errors="same"),
            "cannot take a correlation",
        ),
    ],
)
def test_impossible_balance(change, cause):
    with pytest.raises(rk.InputError, match=cause):
        change(rk.load("sausage"))


def test_sequential_balance_that_leaves_a_narrow_prior_no_room():
    priors = {"a": stats.norm(94, 2), "b": stats.norm(3.3, 0.05)}
    parts = [
        rk.Component(n, tolerance=(1, 99), prior=p, uncertainty=0.1) for n, p in priors.items()
    ]
    case = rk.Case([*parts, rk.Component("r")], balance=rk.Balance("sequential", 100, "r"))
    with pytest.warns(rk.RiskWarning, match="leaves b far less room"):
        case.global_risks(rtol=0.1)
    assert not rk.load("ptrh-sequential").global_risks(rtol=0.1).warnings
