"""The general figures draw the right numbers. Expected values are closed forms or published."""

import numpy as np
import pytest
from helpers import one
from scipy import stats

import riskkit as rk
from riskkit import views
from riskkit.views.panels import finest

pytestmark = pytest.mark.filterwarnings("error::riskkit.RiskWarning")


def drawn(figure):
    (panel,) = finest(figure.versions())
    assert figure.picture().png.startswith(b"\x89PNG")
    return panel


def two_and_their_sum(**limits):
    parts = [rk.Component("a", "g", uncertainty=0.3), rk.Component("b", "g", uncertainty=0.4)]
    total = rk.Sum("S", "g", weights={"a": 1, "b": 1}, tolerance=(None, 10), **limits)
    return rk.Case(parts, sums=[total])


def test_curve_changes_hands_at_the_limit_that_the_rule_sets():
    lead = rk.Case(rk.Component("Pb", "mg/kg", tolerance=(None, 10), uncertainty=0.1))
    panel = drawn(views.risk_curve(rk.decision_rule(lead, "guarded acceptance"), "Pb"))
    x, conforms = panel.x, stats.norm.cdf(10, panel.x, 0.1)
    expected = np.where(x <= 9.8, 1 - conforms, np.nan), np.where(x > 9.8, conforms, np.nan)
    np.testing.assert_allclose(list(panel.lines.values()), expected, rtol=1e-3)
    assert np.nanmax(panel.lines["consumer's risk"]) == pytest.approx(0.02275, rel=1e-3)
    assert (panel.xlabel, panel.ylabel) == ("Pb reading (mg/kg)", "specific risk")


def test_curve_along_a_sum_without_priors():
    panel = drawn(views.risk_curve(two_and_their_sum(), {"S": (8, 10)}))
    expected = stats.norm.sf(10, panel.x, 0.5)
    np.testing.assert_allclose(panel.lines["consumer's risk"], expected, rtol=0.02)


def test_surface_over_a_sum_and_one_of_its_members():
    case = two_and_their_sum().vary("a", tolerance=(None, 5))
    panel = drawn(views.risk_surface(case, {"a": [2, 3, 5], "S": [7, 7.1, 10]}, readings={"b": 4}))
    # Each is on its limit in one corner, and there the other is far inside.
    assert panel.z[0, -1] == pytest.approx(0.5, rel=0.02)
    assert panel.z[-1, 0] == pytest.approx(0.5, rel=0.02)


def test_curve_with_lognormal_errors():
    case = one(uncertainty={"factor": np.exp(0.35)}, tolerance=(None, 2))
    panel = drawn(views.risk_curve(case, {"x": (2.1, 4)}, mark=3.3))
    assert panel.points["as read"][1] == pytest.approx([0.07625], rel=1e-3)  # Eurachem B3


@pytest.mark.parametrize(
    ("over", "mark", "label"),
    [
        ({"guard band": (0, 1)}, 0.5, "guard band (u)"),
        ({"u of Resistance": (0.02, 0.05)}, 0.04, "u of Resistance (Ω)"),
        ({"sd": (0.1, 0.2)}, 0.12, "prior sd (Ω)"),
    ],
)
def test_curve_along_a_parameter_passes_through_the_resistors(over, mark, label):
    panel = drawn(views.risk_curve(rk.load("resistors"), over, mark=mark))
    assert panel.points["this case"][1] == pytest.approx([0.00987829, 0.0690265], rel=1e-3)
    assert panel.xlabel == label


def test_guard_band_follows_the_u_of_the_other_axis():
    over = {"guard band": [0, 0.5, 1], "u": [0.02, 0.04, 0.05]}
    panel = drawn(views.risk_surface(rk.load("resistors").vary(absolute=0.01), over))
    assert panel.z[1, 1] == pytest.approx(0.00987829, rel=1e-3)


def test_one_item_against_a_parameter_and_a_reading():
    over = {"x": (1, 2), "u": (0.1, 0.4)}
    panel = drawn(views.risk_surface(one(tolerance=(None, 2)), over))
    expected = stats.norm.sf(2, *np.meshgrid(panel.x, panel.y))
    np.testing.assert_allclose(panel.z, expected, rtol=1e-3, atol=1e-12)


def test_implausible_readings_are_shaded_in_place_of_a_warning():
    over = {"Purity": (99.93, 99.97), "Impurities": (0.03, 0.07)}
    figure = views.risk_surface(rk.load("kio3-both"), over)
    panel = drawn(figure)
    miss = np.abs(np.add.outer(panel.y, panel.x) - 100)
    assert np.array_equal(panel.implausible, miss > 3 * np.hypot(0.007, 0.005))
    assert figure.picture().notes == ("Grey: readings that miss the mass balance.",)


def test_gaps_are_explained_and_other_warnings_still_come():
    figure = views.risk_surface(
        two_and_their_sum(), {"a": (4, 7), "u": (0.1, 0.2)}, readings={"b": "<5"}
    )
    assert any("leave the decision or its risk open" in each for each in figure.picture().notes)
    with pytest.warns(rk.RiskWarning, match="No component has a tolerance limit"):
        views.risk_curve(one(tolerance=None), {"x": (0, 1)})


@pytest.mark.parametrize(
    ("case", "readings", "name", "risk"),
    [
        (rk.load("alcohols"), [3.1, 3.1, 1.05], None, 0.137706),
        (rk.load("kio3-indirect"), {"Impurities": 0.101}, "Purity", 0.806304),
        (two_and_their_sum(), {"a": 4.5, "b": 5}, "S", stats.norm.sf(1)),
        (one(None, {"factor": np.exp(0.35)}, (None, 2)), [3.3], "x", 0.07625),
    ],
)
def test_shaded_area_is_the_risk(case, readings, name, risk):
    panel = drawn(views.posterior_plot(case, readings, name))
    area = sum(np.trapezoid(each.y, each.x) for each in panel.traces if each.look.fill)
    assert area == pytest.approx(risk, rel=0.01)
    assert float(panel.title.split()[-1]) == pytest.approx(risk, rel=0.005)


def test_posterior_shows_the_mirrored_prior_and_likelihood_of_a_difference():
    panel = views.posterior_plot(rk.load("kio3-indirect"), {"Impurities": 0.099}, "Purity")
    _, prior, likelihood, *_ = panel.traces
    np.testing.assert_allclose(prior.y, stats.norm.pdf(prior.x, 99.95, 0.015), rtol=1e-3)
    np.testing.assert_allclose(likelihood.y, stats.norm.pdf(prior.x, 99.901, 0.005), rtol=1e-3)


def test_posterior_of_an_undecided_item_has_no_shade():
    with pytest.warns(rk.RiskWarning, match="no decision"):
        panel = drawn(views.posterior_plot(one(stats.norm(1, 1)), ["<3"]))
    assert panel.title == "Undecided"
    assert not any(np.any(each.y) for each in panel.traces if each.look.fill)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: views.risk_curve(c, "IPB"), "Did you mean 'IPA'"),
        (lambda c: views.risk_curve(c, {"u of IPB": (1, 2)}), "Did you mean 'IPA'"),
        (lambda c: views.risk_curve(c, "u of IPA"), "needs its two ends"),
        (lambda c: views.risk_curve(c, {"IPA": (3, 3)}), "needs its two ends"),
        (lambda c: views.risk_curve(c, ["IPA", "DB"]), "risk_surface"),
        (lambda c: views.risk_surface(c, "IPA"), "risk_curve"),
        (lambda c: views.risk_curve(c, "IPA", readings=[3, 3, 1]), "as a dict"),
        (lambda c: views.risk_curve(c, "IPA", top=0).picture(), "top is 0"),
        (lambda c: views.risk_curve({}, "IPA"), "no case"),
        (lambda c: views.risk_curve(c, "IPA", risk="buyer"), "risk 'buyer' is unknown"),
        (lambda c: views.risk_curve(c.vary("DB", prior=None), "IPA"), "'DB' has no prior mean"),
        (lambda c: views.risk_curve(two_and_their_sum(), "a"), "'a' has no limit"),
        (lambda c: views.risk_surface(rk.load("kio3"), ["Purity", "Impurities"]), "set apart"),
        (lambda c: views.Curves([1, 2], {"y": [1]}, "x", "y"), "has 1 values"),
        (lambda c: views.Surface([1, 2], [1, 2, 3], np.ones((2, 3)), "xyz"), "a row of z"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(rk.InputError, match=message):
        call(rk.load("alcohols"))


def test_a_fault_while_refining_is_raised_every_time():
    def case_at(u):
        return one(stats.norm(), -1 if 0.2 < u < 0.3 else u)

    figure = views.risk_curve(case_at, {"u": (0.1, 0.9)})
    for _ in range(2):
        with pytest.raises(rk.InputError, match="negative"):
            figure.picture()


def test_posterior_keeps_a_narrow_peak():
    prior = {"distribution": "mixture", "weights": [0.2, 0.8], "means": [0.15, 0], "sds": [0.04, 1]}
    curve = views.posterior_plot(one(prior, 100), [0]).traces[0]
    expected = 0.2 * stats.norm.pdf(curve.x, 0.15, 0.04) + 0.8 * stats.norm.pdf(curve.x)
    np.testing.assert_allclose(curve.y, expected, rtol=0.01)


def test_surface_whose_readings_are_all_implausible_keeps_its_colours_and_says_so():
    too_moist = {"Moisture": (41, 47), "Salt": (4.1, 4.9)}
    figure = views.risk_surface(rk.load("sausage"), too_moist, method="normal")
    picture = figure.picture()
    assert repr(figure).startswith("All readings are implausible: ")
    assert "Whole panel: readings that miss the mass balance." in picture.notes
    red, _, blue = picture.rgba[..., :3].astype(int).T
    assert (blue - red > 100).mean() > 0.02


def test_posterior_shows_an_acceptance_limit_only_if_it_differs_from_the_tolerance_limit():
    def lines(case):
        traces = views.posterior_plot(case, [1500.19], span=(1499.6, 1500.4)).traces
        return [each.x[0] for each in traces if each.look.label == "acceptance limit"]

    assert lines(rk.load("resistors")) == [1499.82, 1500.18]
    assert lines(rk.load("resistors").vary(acceptance=None)) == []
