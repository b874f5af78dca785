"""Every rule keeps its promise at its own limit, whatever the uncertainty, range or balance."""

from decimal import Decimal

import hypothesis
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import riskkit as rk
from riskkit.risks.readings import arrange
from riskkit.risks.verdicts import STATEMENTS, decide

pytestmark = pytest.mark.filterwarnings("ignore::riskkit.RiskWarning")
FORMS = {
    "absolute": {"absolute": 0.3},
    "expanded": {"absolute": 0.6, "k": 2},
    "systematic": {"absolute": 0.3, "systematic": {"absolute": 0.1}},
    "dof": {"absolute": 0.2, "dof": 6},
    "truncated": {"absolute": 0.3, "truncated": True},
    "measured": {"relative": 0.04, "of": "measured"},
    "both": {"absolute": 0.1, "relative": 0.03, "of": "measured"},
    "true": {"relative": 0.04, "of": "true"},
    "factor": {"factor": 1.05},
}
SHAPES = ["component", "difference of one", "difference of two", "sum"]
each_form = pytest.mark.parametrize("form", FORMS)
CHOICES = {
    "shape": st.sampled_from(SHAPES),
    "bias": st.sampled_from([0, 0.15, -0.1]),
    "side": st.sampled_from([0, 1]),
    "floor": st.sampled_from([None, 0, 4.8]),
}


def build(form, shape, bias, floor):
    """A case whose quantity q has limits 5 to 10 on the total of its measured terms."""
    uncertainty = FORMS[form] | ({} if form == "factor" else {"bias": bias})
    terms = ["q"] if shape == "component" else ["a"] if shape.endswith("one") else ["a", "b"]
    floor = (floor or 0) / len(terms) if form == "truncated" or floor else floor
    parts = [rk.Component(name, range=(floor, None), uncertainty=uncertainty) for name in terms]
    if shape == "component":
        return rk.Case(parts[0].vary(tolerance=(5, 10))), terms
    if shape == "sum":
        total = rk.Sum("q", weights=dict.fromkeys(terms, 1), tolerance=(5, 10))
        return rk.Case(parts, sums=total), terms
    parts.append(rk.Component("q", tolerance=(90, 95)))
    return rk.Case(parts, balance=rk.Balance("difference", 100, "q")), terms


def split(case, terms, value):
    return dict.fromkeys(terms, (100 - value if case.balance else value) / len(terms))


def decides_at(case, terms, limit, side):
    nudge = 1e-3 * (1 if side else -1)
    items = case.specific_risks(split(case, terms, limit + np.array([-nudge, nudge])), rtol=0.1)
    return items.accepted.tolist() == [True, False]


@each_form
@given(**CHOICES, probability=st.sampled_from([0.05, 0.8, 0.95]))
@hypothesis.settings(max_examples=6)
def test_conformance_rule_gives_its_probability(form, shape, bias, side, floor, probability):
    if floor == 4.8:  # little room is left beyond the limit, and truncated readings cannot leave it
        probability, bias = 0.95, abs(bias)
    case, terms = build(form, shape, bias, floor)
    ruled = rk.decision_rule(case, "conformance", probability=probability)
    limit = ruled["q"].acceptance_limits[side]
    u = None
    if form == "true":  # the rule takes u at the tolerance limit
        at = split(case, terms, [*case["q"].tolerance][side])
        u = {name: 0.04 * value for name, value in at.items()}
    item = case.specific_risks(split(case, terms, limit), u=u)
    assert item.conformance.value == pytest.approx(probability, abs=1e-3)
    assert decides_at(ruled, terms, limit, side)


@each_form
@given(**CHOICES, way=st.sampled_from(["acceptance", "rejection"]), r=st.sampled_from([0.5, 1]))
@hypothesis.settings(max_examples=6)
def test_guarded_rule_lies_r_U_from_an_item_on_the_limit(form, shape, bias, side, floor, way, r):
    case, terms = build(form, shape, bias, floor)
    ruled = rk.decision_rule(case, f"guarded {way}", r=r)
    tolerance, limit = [*case["q"].tolerance][side], ruled["q"].acceptance_limits[side]
    true, given = split(case, terms, tolerance)[terms[0]], FORMS[form]
    mean = true + (0 if form == "factor" else bias)
    read = split(case, terms, limit)[terms[0]]
    u = np.hypot(
        np.hypot(given.get("absolute", 0), 0.1 * (form == "systematic")) / given.get("k", 1),
        given.get("relative", 0) * (mean if given.get("of") == "measured" else true),
    )
    distance = (read - mean) / (u or np.log(1.05) * true) * np.sqrt(len(terms))
    if form == "factor" and len(terms) == 1:
        distance = np.log(read / true) / np.log(1.05)
    inward = (1 if side == 0 else -1) * (-1 if case.balance else 1)
    assert distance * inward == pytest.approx(2 * r * (1 if way == "acceptance" else -1))
    assert decides_at(ruled, terms, limit, side)


@pytest.mark.parametrize("rule", ["rss", "dobbert"])
@given(ratio=st.floats(1.2, 4), bias=st.floats(-0.5, 0.5))
def test_ratio_rules_follow_their_formula_with_either_u(rule, ratio, bias):
    share = (1 - ratio**-2) ** 0.5
    if rule == "dobbert":
        share = 1 - (1.04 - np.exp(0.38 * np.log(ratio) - 0.54)) / ratio
    u = {"absolute": 0.5 / ratio, "bias": bias}
    ruled = rk.decision_rule(rk.Case(rk.Component("x", tolerance=(-1, 1), uncertainty=u)), rule)
    assert ruled["x"].acceptance_limits == pytest.approx((bias - share, bias + share))
    readings = {"x": bias + share * np.array([-1.001, -0.999, 0.999, 1.001])}
    items = ruled.vary(absolute=0.01).specific_risks(readings, u={"x": 0.5 / ratio})
    assert items.accepted.tolist() == [False, True, True, False]


def on_a_guarded_limit(way, side, u_at, form, reading, size):
    """The tolerance limit, in exact decimals, for which this reading is on the acceptance limit.

    `size` is U, as a share of the reading or, for a relative U at the limit, of the limit.
    """
    outward = (1 if side else -1) * (1 if way == "acceptance" else -1)
    if form == "relative" and u_at == "limit":
        return reading, reading * (1 - outward * size)
    return reading * (1 + outward * size), reading


@pytest.mark.parametrize("shape", ["component", "own u", "sum", "stated sum", "difference"])
@pytest.mark.parametrize("u_at", ["limit", "reading"])
@given(
    way=st.sampled_from(["acceptance", "rejection"]),
    side=st.sampled_from([0, 1]),
    form=st.sampled_from(["absolute", "relative"]),
    digits=st.integers(1, 999),
    exponent=st.integers(-10, 4),
    per_cent=st.integers(1, 60),
)
@hypothesis.example(way="acceptance", side=0, form="absolute", digits=6, exponent=-2, per_cent=20)
@hypothesis.example(way="rejection", side=1, form="relative", digits=5, exponent=-2, per_cent=60)
def test_reading_on_a_short_decimal_limit_is_accepted(
    shape, u_at, way, side, form, digits, exponent, per_cent
):
    if shape == "difference":
        form, exponent = "absolute", -2
    form = "absolute" if shape == "own u" else form
    size, value = Decimal(per_cent) / 100, Decimal(digits).scaleb(exponent)
    limit, reading = on_a_guarded_limit(way, side, u_at, form, value, size)
    tolerance = (None, float(limit)) if side else (float(limit), None)

    def expanded(share=1):
        if form == "relative":
            return {"relative": float(size), "k": 2, "of": "measured"}
        return {"absolute": float(size * value * Decimal(share)), "k": 2}

    readings, own = {"q": float(reading)}, None
    if shape in ("component", "own u"):
        case = rk.Case(rk.Component("q", tolerance=tolerance, uncertainty=expanded()))
        if shape == "own u":
            case, own = case.vary(absolute=float(value / 100)), {"q": float(size * value / 2)}
    else:
        # Errors with a correlation of 1 add up as the readings do.
        shares = {"a": "0.3", "b": "0.7"}
        parts = [rk.Component(name, uncertainty=expanded(shares[name])) for name in shares]
        keys = {"correlation": {"components": ["a", "b"], "errors": [[1, 1], [1, 1]]}}
        total = 100 - reading if shape == "difference" else reading
        readings = {name: float(total * Decimal(share)) for name, share in shares.items()}
        if shape == "difference":
            parts.append(rk.Component("q", tolerance=tolerance))
            keys["balance"] = rk.Balance("difference", 100, "q")
        else:
            stated = expanded() if shape == "stated sum" else None
            keys = {} if stated else keys
            weights = dict.fromkeys(shares, 1)
            keys["sums"] = rk.Sum("q", weights=weights, tolerance=tolerance, uncertainty=stated)
        case = rk.Case(parts, **keys)
    ruled = rk.decision_rule(case, f"guarded {way}", u_at=u_at, statements=4)
    if not own:
        assert ruled["q"].acceptance_limits[side] == float(reading)
    outward = (1 if side else -1) * (-1 if shape == "difference" else 1)
    nudges = 1 + outward * np.array([0, 1e-7, *np.geomspace(1e-14, 1e-11, 12)])
    nudged = {name: each * nudges for name, each in readings.items()}
    verdicts = decide(ruled, arrange(ruled, nudged, own))
    accepted, statements = verdicts.passes[:, -1], STATEMENTS[verdicts.grade[:, -1]]
    assert accepted[:2].tolist() == [True, False]
    agrees = statements == "pass" if way == "acceptance" else statements != "fail"
    assert agrees.tolist() == accepted.tolist()
