"""Verdicts with missing and censored readings, stated uncertainties and a maximum U.

Risks come from the normal distribution in closed form, or from quadrature.
"""

import warnings

import numpy as np
import pytest
from scipy import integrate, stats

import riskkit as rk

pytestmark = pytest.mark.filterwarnings("ignore::riskkit.RiskWarning")
LEAD = rk.Component("Pb", "mg/kg", (None, 10), uncertainty=0.5)
CADMIUM = rk.Component("Cd", "mg/kg", (None, 1), uncertainty=0.05)
OF_READING = {"relative": 0.44, "k": 2, "of": "measured"}
TOXINS = ["B1", "B2", "G1", "G2"]


def aflatoxins(**keys):
    members = [rk.Component(name, "µg/kg", uncertainty=OF_READING) for name in TOXINS]
    total = rk.Sum("Total", "µg/kg", weights=dict.fromkeys(TOXINS, 1), tolerance=(None, 4), **keys)
    return rk.decision_rule(rk.Case(members, sums=total), "guarded rejection", u_at="reading")


@pytest.mark.parametrize("other", [None, "<5", ">0.1"])
def test_one_certain_failure_fails_the_item(other):
    items = rk.Case([LEAD, CADMIUM]).specific_risks({"Pb": [45, 10.5, 9], "Cd": other})
    assert items.statement.tolist() == ["fail", "fail", "undecided"]
    assert items.rejected.tolist() == [True, True, False] and not items.accepted.any()
    assert items.risk.value[1] == pytest.approx(stats.norm.cdf(-1))
    assert np.isnan(items.risk.value[2])
    assert items.particular["Pb"].statement.tolist() == ["fail", "fail", "pass"]
    assert items.particular["Cd"].statement.tolist() == ["undecided"] * 3


def test_a_failed_item_with_a_missing_reading_has_no_probability_of_conformance():
    case = rk.Case([LEAD, CADMIUM.vary(prior=stats.norm(0.5, 0.1))])
    item = case.specific_risks({"Pb": 10.5, "Cd": None})
    assert item.rejected and np.isnan(item.conformance.value)
    assert not any("no decision" in each for each in item.warnings)
    assert any("Cd is missing" in each for each in item.warnings)


@pytest.mark.parametrize("errors", ["same", "independent"])
@pytest.mark.parametrize("lead", [stats.norm(9, 1), stats.lognorm(0.2, scale=9)])
@pytest.mark.parametrize("u", [0.05, {"relative": 0.1, "of": "true"}, {"factor": 1.2}])
def test_a_missing_reading_says_nothing_about_a_correlated_component(errors, lead, u):
    cadmium = CADMIUM.vary(prior=stats.lognorm(0.3, scale=0.5), uncertainty=u)
    case = rk.Case([LEAD.vary(prior=lead), cadmium]).with_correlation(0.8, errors=errors)

    def mass(lower, upper):
        return integrate.quad(lambda c: lead.pdf(c) * stats.norm.pdf(10.5, c, 0.5), lower, upper)[0]

    readings = {"Pb": 10.5, "Cd": None}
    expected = mass(5, 10) / mass(5, 16)
    assert case.specific_risks(readings).risk.value == pytest.approx(expected, rel=1e-3)
    simulated = rk.simulate(case, 50_000, readings=readings).specific.risk
    assert abs(simulated.value - expected) < simulated.error < 0.03


def test_correlated_errors_without_priors():
    case = rk.Case([LEAD, CADMIUM], correlation={"errors": [[1, 0.9], [0.9, 1]]})
    item = case.specific_risks({"Pb": 10.5, "Cd": None})
    assert item.risk.value == pytest.approx(stats.norm.cdf(-1), rel=1e-3)


def test_a_failure_in_a_balance_with_a_missing_member():
    """With flat priors the room that is left for Cd weights each true value of Pb."""
    parts = [rk.Component("Cu"), LEAD, CADMIUM]
    case = rk.Case(parts, balance=rk.Balance("difference", 100, "Cu"))

    def mass(lower, upper):
        return integrate.quad(lambda c: (100 - c) * stats.norm.pdf(10.5, c, 0.5), lower, upper)[0]

    item = case.specific_risks({"Pb": 10.5, "Cd": None})
    assert item.risk.value == pytest.approx(mass(5, 10) / mass(5, 16), rel=2e-3)


def test_a_sum_fails_if_its_known_members_exceed_the_limit():
    items = aflatoxins().specific_risks({"B1": [45, 1], "B2": 1, "G1": 1, "G2": None})
    assert items.statement.tolist() == ["fail", "undecided"]
    assert any("Total fails" in each and "0" in each for each in items.warnings)
    members = [rk.Component(name, uncertainty=0.1) for name in "ab"]
    signed = rk.Sum("s", weights={"a": 1, "b": 1}, tolerance=(-4, 4))
    item = rk.Case(members, sums=signed).specific_risks({"a": 45, "b": None})
    assert item.statement == "undecided"


def test_the_risk_of_a_sum_takes_a_missing_member_from_its_prior():
    a, b = rk.Component("a", uncertainty=0.3), rk.Component("b", uncertainty=0.1)
    total = rk.Sum("s", weights={"a": 1, "b": 1}, tolerance=(None, 4))
    case = rk.Case([a, b.vary(prior=stats.norm(0.4, 0.1))], sums=total)
    item = case.specific_risks({"a": 4.1, "b": None})
    assert item.risk.value == pytest.approx(stats.norm.cdf(4, 4.5, np.hypot(0.3, 0.1)), rel=1e-3)


def test_a_conditional_statement_does_not_hide_a_missing_reading():
    ruled = rk.decision_rule(rk.Case([LEAD, CADMIUM]), "guarded rejection", statements=4)
    items = ruled.specific_risks({"Pb": [10.5, 11.5], "Cd": None})
    assert items.statement.tolist() == ["undecided", "fail"]


@pytest.mark.parametrize(
    ("censored", "statement"),
    [("lower", "pass"), ("middle", "fail"), ("upper", "fail"), (None, "undecided")],
)
def test_total_of_aflatoxins(censored, statement):
    case = aflatoxins(censored=censored, uncertainty=OF_READING)
    assert case["Total"].acceptance_limits[1] == pytest.approx(4 / (1 - 0.44))
    item = case.specific_risks([3.5, 3.6, "<0.5", "<0.5"])
    assert item.statement == statement
    assert len(item.warnings) == (censored is None)
    propagated = aflatoxins().specific_risks([3.5, 3.6, "<0.5", "<0.5"])
    assert item.conformance.value == pytest.approx(propagated.conformance.value, rel=2e-3)


def test_a_censored_member_counts_as_exactly_its_bound():
    members = [rk.Component(name, uncertainty=0.1) for name in "ab"]
    total = rk.Sum("s", weights={"a": 1, "b": 1}, tolerance=(4, 5), censored="upper")
    items = rk.Case(members, sums=total).specific_risks({"a": [3.5, 4.5, 4.51], "b": "<0.5"})
    assert items.accepted.tolist() == [True, True, False]


def test_global_risks_use_the_limit_from_a_sums_stated_uncertainty():
    members = [rk.Component(name, prior=stats.norm(1.5, 0.4), uncertainty=0.3) for name in "ab"]
    total = rk.Sum("s", weights={"a": 1, "b": 1}, tolerance=(None, 4), uncertainty=0.1)
    risks = rk.decision_rule(rk.Case(members, sums=total), "guarded acceptance").global_risks()
    assert risks.acceptance.value == pytest.approx(stats.norm.cdf(3.8, 3, 0.5 * 2**0.5), rel=1e-3)


@pytest.mark.parametrize(("relative", "warns"), [(0.22, False), (0.25, False), (0.45, True)])
def test_only_a_very_large_u_of_a_censored_reading_gets_a_warning(relative, warns):
    case = rk.Case(LEAD.vary(uncertainty={"relative": relative, "of": "measured"}))
    assert bool(case.specific_risks({"Pb": "<5"}).warnings) == warns


def test_maximum_uncertainty():
    """The example of IEC 61672-1 annex C, taken second-hand."""
    level = rk.Component("x", "dB", (-1.2, 1.0), uncertainty=0.1, maximum_uncertainty=0.5)
    items = rk.Case(level).specific_risks({"x": [0, 0, 0, 1.1]}, u={"x": [0.15, 0.25, 0.45, 0.45]})
    assert items.statement.tolist() == ["pass", "pass", "undecided", "fail"]
    assert items.to_frame()["accepted"].isna().tolist() == [False, False, True, False]
    (warning,) = items.warnings
    assert "x" in warning and "maximum" in warning and "censored" not in warning


def test_maximum_uncertainty_is_at_the_rules_k_and_at_the_reading():
    lead = LEAD.vary(uncertainty={"relative": 0.1, "of": "measured"}, maximum_uncertainty=0.9)
    ruled = rk.decision_rule(rk.Case(lead), "simple", k=3, statements=4)
    items = ruled.specific_risks({"Pb": [3, 3.01, "<3", 10.1]})
    assert items.statement.tolist() == ["pass", "undecided", "pass", "conditional fail"]


def test_global_risks_say_that_they_ignore_a_maximum_uncertainty_that_matters():
    lead = LEAD.vary(prior=stats.norm(8, 1))
    assert not rk.Case(lead.vary(maximum_uncertainty=1)).global_risks().warnings
    assert "maximum" in rk.Case(lead.vary(maximum_uncertainty=0.9)).global_risks().warnings[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"censored": "half"}, "sum 'Total': censored 'half' is unknown"),
        ({"uncertainty": -1}, "sum 'Total': uncertainty: absolute is -1"),
        ({"uncertainty": {"absolute": 1, "bias": 1}}, "sum 'Total': uncertainty: 'bias'"),
        ({"uncertainty": {"relative": 0.1, "of": "mean"}}, "sum 'Total': uncertainty: of"),
    ],
)
def test_bad_keys_of_a_sum(keys, message):
    with pytest.raises(rk.InputError, match=message):
        aflatoxins(**keys)


@pytest.mark.parametrize("value", [0, -1, "0.5", np.nan, np.inf, True])
def test_bad_maximum_uncertainty(value):
    with pytest.raises(rk.InputError, match="component 'Pb': maximum_uncertainty is"):
        LEAD.vary(maximum_uncertainty=value)


def replicate_warnings(tmp_path, case, rows):
    lines = [",".join(["Sample", *case.names]), *(",".join(map(str, row)) for row in rows)]
    (tmp_path / "replicates.csv").write_text("\n".join(lines), encoding="utf-8")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        table = rk.read_results(tmp_path / "replicates.csv", case, average=True)
    return [each for each in table.attrs["warnings"] if "differ by more" in each]


def test_replicates_that_disagree_are_named(tmp_path):
    case = rk.Case(rk.Component("Pb", tolerance=(None, 0.5), uncertainty=0.018))
    rows = [["S1", 0.40], ["S1", 0.58], ["S2", 0.40], ["S2", 0.44]]
    (warning,) = replicate_warnings(tmp_path, case, rows)
    assert "'S1'" in warning and "S2" not in warning and "Pb" in warning


def test_replicates_are_compared_with_the_part_of_u_that_they_do_not_share(tmp_path):
    u = {"absolute": 0.018, "systematic": {"absolute": 0.2}}
    case = rk.Case(rk.Component("Pb", uncertainty=u))
    assert replicate_warnings(tmp_path, case, [["S1", 0.40], ["S1", 0.58]])


@pytest.mark.parametrize(
    ("uncertainty", "draw"),
    [
        (0.5, stats.norm(10, 0.5)),
        ({"relative": 0.25, "of": "true"}, stats.norm(10, 2.5)),
        ({"absolute": 0.5, "dof": 3}, stats.t(3, 10, 0.5)),
        ({"factor": 1.5}, stats.lognorm(np.log(1.5), scale=10)),
    ],
)
@pytest.mark.parametrize(("replicates", "components"), [(2, 1), (5, 4)])
def test_few_sound_items_get_that_warning(tmp_path, uncertainty, draw, replicates, components):
    size, names = 2000, ["Pb", "Cd", "Hg", "As"][:components]
    case = rk.Case([rk.Component(name, uncertainty=uncertainty) for name in names])
    values = draw.rvs((size * replicates, components), random_state=1).round(4)
    rows = [[f"S{k // replicates}", *row] for k, row in enumerate(values)]
    found = replicate_warnings(tmp_path, case, rows)
    assert sum(int(each.split(f" of {size} items")[0].split()[-1]) for each in found) <= size / 100


def test_a_tenfold_difference_is_too_much_for_a_large_relative_u(tmp_path):
    case = rk.Case(rk.Component("Pb", uncertainty={"relative": 0.6, "k": 2, "of": "measured"}))
    assert replicate_warnings(tmp_path, case, [["S1", 0.008], ["S1", 0.08]])


def test_a_detected_replicate_is_not_lost_beside_a_censored_one(tmp_path):
    members = [rk.Component(name, uncertainty=0.1) for name in "AB"]
    total = rk.Sum("Total", weights={"A": 1, "B": 1}, tolerance=(None, 4), censored="lower")
    rows = [["S1", 1, 9], ["S1", 1, "<0.5"]]
    for case, mean in (
        (rk.Case(members, sums=total), 4.5),
        (rk.Case(members).vary("B", tolerance=(None, 4)), ">4.5"),
    ):
        assert replicate_warnings(tmp_path, case, rows)
        table = rk.read_results(tmp_path / "replicates.csv", case, average=True)
        assert table["B"].tolist() == [mean] and case.specific_risks(table).rejected.all()


@pytest.mark.filterwarnings("ignore::riskkit.RiskWarning")
@pytest.mark.parametrize("bound", ["lower", "middle", "upper"])
def test_a_sums_bound_does_not_decide_on_a_members_own_limit(bound, tmp_path):
    members = [rk.Component(name, tolerance=(None, 2), uncertainty=0.2) for name in "AB"]
    total = rk.Sum("Total", weights={"A": 1, "B": 1}, tolerance=(None, 4), censored=bound)
    (tmp_path / "a.csv").write_text("Lot,A,B\nS,0.5,2.4\nS,0.5,<2.2", encoding="utf-8")
    case = rk.Case(members, sums=total)
    table = rk.inspect_results(tmp_path / "a.csv", case, average=True).frame
    assert table["B"].tolist() == [">1.2"]  # the mean is 1.2 to 2.3, and the limit is 2
    assert case.specific_risks(table).statement.tolist() == ["undecided"]
    assert case.specific_risks(table.assign(A=3)).particular["Total"].rejected.all()


def test_a_sums_stated_uncertainty_is_not_divided_or_replaced_unsaid(tmp_path):
    case = aflatoxins(uncertainty={"absolute": 1, "k": 2}).replace(replicates=4)
    assert case["Total"].acceptance_limits[1] == 5
    (tmp_path / "a.csv").write_text("Lot,B1,B2,G1,G2,U(Total)\nA,1,1,1,1,0.2", encoding="utf-8")
    assert "U(Total)') was not used" in rk.inspect_results(tmp_path / "a.csv", case).warnings[0]
