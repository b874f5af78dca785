"""The case that the form builds, with no widget and no browser."""

from dataclasses import replace

import pytest

import riskkit as rk
from riskkit import case_files
from riskkit.app.calculation import Calculation
from riskkit.app.entries import RuleEntry
from riskkit.app.form import Form
from riskkit.app.quantities import ComponentEntry, SumEntry

pytestmark = pytest.mark.filterwarnings("ignore::riskkit.RiskWarning")

RICH = """# A comment of the laboratory's
format = 2
title = "Everything"
source = "a certificate"
replicates = 3

[[component]]
name = "a"
unit = "mg/kg"
tolerance = { lower = 1, upper = 3.0000000001 }
acceptance = { upper = 2.9 }
range = { lower = 0, upper = 10 }
decimals = 2
prior = { distribution = "normal", mean = 2, sd = 0.3 }
uncertainty = { absolute = 0.1, relative = 0.007, of = "mean", k = 2.2, bias = -0.01 }

[[component]]
name = "2,4-D"
unit = "mg/kg"
tolerance = { upper = 2 }
prior = { distribution = "lognormal", log_mean = 0, log_sd = 0.3 }
uncertainty = { factor = 1.1, systematic = { relative = 0.02 } }

[[component]]
name = "c"
unit = "mg/kg"
prior = { distribution = "gamma", shape = 9, rate = 9 }
uncertainty = { absolute = 0.02, systematic = { absolute = 0.01 } }

[[component]]
name = "d"
range = { lower = 0 }
prior = { distribution = "uniform", lower = 0, upper = 1 }
uncertainty = { absolute = 0.02, dof = 7, truncated = true }

[[sum]]
name = "Total"
unit = "mg/kg"
weights = { a = 0.16666666666666666, "2,4-D" = 1, c = -1 }
tolerance = { upper = 4 }

[correlation]
components = ["c", "a", "2,4-D"]
true_values = [[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]]
errors = "same"

[rule]
name = "guarded rejection"
r = 0.83
k = 1.96
statements = 4
"""


def findings(form, assess=True):
    request, calculation = form.request(), Calculation(lambda _: None)
    found = calculation.look(request)
    calculation.finish(request if assess else replace(request, complete=False), found)
    return found


def built(form):
    found = findings(form, assess=False)
    assert found.case, (found.errors, form.all_problems())
    return found.case


def loaded(case):
    form = Form()
    form.load(case)
    return form


def typed_item(*components, **more):
    return Form(mode="item", components=list(components), **more)


@pytest.fixture
def rich():
    return case_files.parse(rk.Case, RICH.encode())


@pytest.mark.parametrize("name", rk.examples())
def test_a_bundled_case_passes_through_unchanged(name):
    case = rk.load(name)
    assert built(loaded(case).copy()) is case


def test_an_untouched_case_keeps_its_comments(rich):
    assert case_files.as_text(built(loaded(rich))) == RICH


def test_an_edit_changes_nothing_else(rich):
    form = loaded(rich)
    form.components[1].upper = "2,5"
    assert built(form) == rich.vary("2,4-D", tolerance=(None, 2.5))


def test_correlation_follows_renaming_and_removal(rich):
    form = loaded(rich)
    form.remove(form.sums[0])
    form.remove(form.components[1])
    form.components[0].name = "A"
    tied = built(form).correlation
    assert (tied.components, tied.errors) == (("A", "c", "d"), "same")
    assert tied.true_values == ((1, 0.1, 0), (0.1, 1, 0), (0, 0, 1))


def test_without_the_priors_the_errors_stay_correlated(rich):
    form = loaded(rich)
    form.prior.choice, form.components[0].of = "none", "measured"
    case = built(form)
    assert not any(each.prior for each in case.components)
    assert case.correlation.true_values is None
    assert case.correlation.errors[0] == (1, 0.3, 0.1, 0)


def test_a_fit_survives_new_limits_and_a_new_name():
    fitted = built(Form.example())
    form = loaded(fitted)
    form.components[0].name, form.components[0].upper = "tin", "8.6"
    case = built(form)
    records = case.history.component
    assert case.correlation.true_values == fitted.correlation.true_values
    assert case.correlation.errors == "independent"
    assert [each.name for each in records] == ["tin", "P", "Pb"]
    assert records[0].results == fitted.history.component[0].results


@pytest.mark.parametrize(
    ("fields", "uncertainty"),
    [
        ({"size": "± 0,2"}, rk.Uncertainty(0.2, k=2)),
        ({"size": "7 %", "kind": "relative", "k": "1"}, rk.Uncertainty(0, 0.07, "measured")),
        (
            {"size": "7", "kind": "relative", "plus_absolute": "0,1", "of": "true"},
            rk.Uncertainty(0.1, 0.07, "true", k=2),
        ),
        ({"size": "1,3", "kind": "factor", "k": "1,96"}, rk.Uncertainty(factor=1.3, k=1.96)),
    ],
)
def test_uncertainties_as_a_certificate_states_them(fields, uncertainty):
    case = built(Form(components=[ComponentEntry("Pb", upper="10", **fields)]))
    assert case["Pb"].uncertainty == uncertainty
    assert case.rule is None


def test_a_typed_item_has_the_risk_of_the_closed_form():
    lead = ComponentEntry("Pb", upper="10", size="0,2", reading="9,8")
    cadmium = ComponentEntry("Cd", upper="3", size="0,002", reading="<0,01")
    risks = findings(typed_item(lead, cadmium)).assessment.specific
    assert risks.statement[0] == "pass"
    assert risks.risk.value[0] == pytest.approx(0.0227501, rel=1e-4)  # two u from the limit


@pytest.mark.parametrize(
    ("rule", "upper"),
    [
        ({"name": "simple"}, 11),
        ({"name": "guarded acceptance", "r": "1,5"}, 10.7),
        ({"name": "guarded rejection", "k": "3"}, 11.3),
        ({"name": "conformance", "probability": "97,5"}, 11 - 0.1959964),
        ({"name": "rss"}, 10 + (1 - 0.2**2) ** 0.5),
        ({"name": "dobbert"}, 11 - 0.2 * (1.04 - 5**0.38 * 0.582748)),
    ],
)
def test_every_named_rule_with_four_statements(rule, upper):
    component = ComponentEntry("x", lower="9", upper="11", size="0.2", reading="10.9")
    found = findings(typed_item(component, rule=RuleEntry(statements=4, **rule)))
    assert found.case["x"].acceptance_limits[1] == pytest.approx(upper, abs=1e-5)
    assert found.assessment.specific.statement[0] == "conditional pass"


def test_a_sum_and_a_balance():
    tin = ComponentEntry("Sn", "%", size="0.1", reading="8")
    zinc = ComponentEntry("Zn", "%", size="0.1", reading="2,5")
    copper = ComponentEntry("Cu", "%", lower="89")
    form = typed_item(
        tin, zinc, copper, sums=[SumEntry("Both", "%", upper="10", expression="Sn + Zn")]
    )
    form.balance.model, form.balance.derived = "difference", copper
    verdicts = findings(form).assessment.verdicts().iloc[0]
    assert (verdicts["Cu (%)"], verdicts["Both (%)"], verdicts["at fault"]) == (89.5, 10.5, "Both")


@pytest.mark.parametrize(
    ("fields", "wrong", "advice"),
    [
        ({"upper": "1o"}, "upper", "not a number"),
        ({"lower": "12"}, "upper", "swap"),
        ({"size": "0"}, "size", "above 0"),
        ({"size": "5 %"}, "size", "Stated as"),
        ({"size": "250", "kind": "relative"}, "size", "as a factor"),
        ({"size": "0.3", "kind": "factor"}, "size", "above 1"),
        ({"size": "5", "kind": "relative", "plus_relative": "1"}, "plus_relative", "already"),
        ({"k": "0"}, "k", "above 0"),
        ({"decimals": "1.5"}, "decimals", "whole"),
        ({"accept_lower": "11"}, "accept_upper", "cross"),
        ({"reading": "nd"}, "reading", "censored"),
        ({"name": "Cd"}, "name", "two rows"),
    ],
)
def test_a_mistake_falls_on_its_field(fields, wrong, advice):
    right = {"upper": "10", "size": "0.2", "reading": "1"}
    lead = ComponentEntry(**{"name": "Pb"} | right | fields)
    found = findings(typed_item(lead, ComponentEntry("Cd", **right)))
    assert list(lead.problems) == [wrong]
    assert advice in lead.problems[wrong].text
    assert found.assessment is None


def test_a_row_with_a_limit_is_never_left_out_silently():
    begun, idle = ComponentEntry("Pb", upper="10"), ComponentEntry("Cd")
    form = typed_item(begun, idle, ComponentEntry("Zn", upper="5", size="1", reading="1"))
    assert findings(form).assessment is None
    assert begun.problems["size"].pending
    assert not idle.problems


def test_a_balance_that_cannot_be_met():
    form = Form(components=[ComponentEntry(name, lower="60", size="1") for name in "ab"])
    form.balance.model = "closure"
    assert findings(form).case is None
    assert "lower limits sum to 120" in form.balance.problems["members"].text


def test_a_description_does_not_pass_to_the_next_case():
    case = rk.Case(rk.Component("Pb", tolerance=(None, 10), uncertainty=0.5))
    form = loaded(case.replace(table={"sheet": "Results", "where": {"Product": "still"}}))
    form.load(case)
    assert form.request().description == {"columns": {}}
