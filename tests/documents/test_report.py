"""What a report says. With no prior, a risk is the normal tail beyond the limit."""

import hashlib
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from scipy import stats

import riskkit as rk
from riskkit.documents.assessment import assess
from riskkit.documents.report import as_html
from riskkit.documents.report_record import inputs
from riskkit.documents.report_words import in_words, reading_texts
from riskkit.model.report_fields import ReportFields

TIN = rk.Component("Sn", "%", (7.5, 8.5), uncertainty=0.05)
LEAD = rk.Component("Pb", "mg/kg", (None, 10), uncertainty=0.1)
CASE = rk.Case([TIN, LEAD], title="Bronze")


def page(case, readings=None, **fields):
    table = readings and pd.DataFrame(readings).rename(index=lambda k: f"L{k}")
    return BeautifulSoup(as_html(assess(case, table), ReportFields(**fields)), "html.parser")


def said(element):
    return " ".join(element.get_text().split())


def rows(found, selector):
    return [
        [said(c) for c in row("th", recursive=False) + row("td")]
        for row in found.select(f"{selector} tbody tr")
    ]


def marked(found):
    cells = found.select("#results td[class]")
    return [(said(c), " ".join(c["class"])) for c in cells if "word" not in c["class"]]


def test_page_one_answers_the_reader():
    readings = {"Sn": [8.0, 8.6, 8.05, None, 7.35, 8.1], "Pb": [5, 4, 9.9, 12, 10.1, "<20"]}
    found = page(CASE, readings)
    assert said(found.find(id="counts")) == "6 items 2 pass 3 fail 1 undecided"
    assert "simple acceptance" in said(found.find(id="rule"))
    wrongly, falsely = "that it is rejected wrongly", "that it does not conform"
    open_ = "no decision; about 50 in 100 that it conforms"
    assert rows(found, "#attention") == [
        ["L3", "fail", "Pb", "12 mg/kg", "≤ 10", f"less than 1 in a million {wrongly}"],
        ["Sn", "missing", "7.5 to 8.5"],
        ["L4", "fail", "Sn", "7.35 %", "7.5 to 8.5", f"about 1 in 4 700 {wrongly}"],  # Φ(-3) Φ(-1)
        ["Pb", "10.1 mg/kg", "≤ 10"],
        ["L1", "fail", "Sn", "8.6 %", "7.5 to 8.5", f"about 1 in 44 {wrongly}"],  # Φ(-2)
        ["L5", "undecided", "Pb", "<20 mg/kg", "≤ 10", open_],
        ["L2", "pass, at high risk", "Pb", "9.9 mg/kg", "≤ 10", f"about 16 in 100 {falsely}"],
    ]
    assert said(found.select_one("#attention .name.undecided")) == "missing"  # of a failed item
    assert "Sn is missing" in said(found.select_one("#first .warnings"))
    assert [said(each) for each in found("h2")][-3:] == ["Method", "Inputs", "Record"]


def test_one_table_has_readings_statement_and_risk():
    found = page(CASE, {"Sn": [8.0, 8.55, 8.05], "Pb": [5, 4, 9.9]})
    assert rows(found, "#results") == [
        ["L0", "8", "5", "pass", "< 1e-6"],
        ["L1", "8.55", "4", "fail", "0.159"],
        ["L2", "8.05", "9.9", "pass", "0.159"],
    ]
    assert marked(found) == [("8.55", "fail"), ("0.159", "doubtful")]
    assert not found.select_one(".warnings")
    assert "they need a prior" in said(found.find(id="first"))


def test_global_risks_with_and_without_results():
    for readings in (None, {"IPA": [3.1, 2.9], "MEK": 3.1, "DB": 1.05}):
        found = page("alcohols", readings)
        assert rows(found, "#first #global")[0][2:] == ["about 1 in 15", "0.0648"]  # Guide 2021
        assert "0.0449" in rows(found, "#components")[2]
        assert len(found("img")) == (readings is None)
        assert not re.search(r'(src|href)="(?!data:|#)', str(found))


def test_a_rule_judges_each_result_by_its_own_u():
    case = rk.decision_rule(rk.Case(LEAD), "guarded acceptance")
    found = page(case, {"Pb": [9.7, 9.7, 9.9], "u(Pb)": [None, 0.5, None]})
    assert "guarded acceptance" in said(found.find(id="rule"))
    assert [row[:6] for row in rows(found, "#attention")] == [
        ["L1", "fail, in guard band", "Pb", "9.7 mg/kg (u 0.5)", "≤ 10", "≤ 9"],
        ["L2", "fail, in guard band", "Pb", "9.9 mg/kg", "≤ 10", "≤ 9.8"],
    ]
    assert "accept ≤ 9.8" in said(found.select_one("#results thead"))
    assert "0.2 (2.00 u)" in rows(found, "#method")[0]


def test_a_sum_under_a_four_way_rule():
    members = [rk.Component("a", uncertainty=0.03), rk.Component("b", uncertainty=0.04)]
    total = rk.Sum("Total", weights={"a": 1, "b": 1}, tolerance=(None, 4))
    case = rk.decision_rule(rk.Case(members, sums=[total]), "simple", statements=4)  # U = 0.1
    found = assess(case, pd.DataFrame({"a": [2, 2, 2, 2, "<0.5"], "b": [1, 1.95, 2.05, 3, 3.8]}))
    assert found.items.headline == (
        "5 items: 1 pass, 1 conditional pass, 1 conditional fail, 1 fail, 1 undecided."
    )
    assert found.verdicts()["at fault"].tolist() == ["", "Total", "Total", "Total", "Total"]
    shown = BeautifulSoup(as_html(found), "html.parser")
    assert rows(shown, "#results")[1][3:] == ["3.95", "conditional pass", "accepted", "0.159"]
    assert marked(shown) == [
        ("3.95", "conditional pass"),
        ("4.05", "conditional fail"),
        ("5", "fail"),
        ("3.8 to 4.3", "undecided"),
    ]


def test_a_decision_without_a_risk_says_so():
    relative = {"relative": 0.1, "of": "true"}
    found = page(rk.Case(LEAD.vary(uncertainty=relative)), {"Pb": [0, 5]})
    assert rows(found, "#attention") == [
        [
            "L0",
            "pass, risk unknown",
            "Pb",
            "0 mg/kg",
            "≤ 10",
            "cannot be calculated; see the warnings",
        ]
    ]
    assert "there is no risk" in said(found.select_one(".warnings"))


def test_a_common_cause_does_not_hide_a_rare_one():
    case = rk.decision_rule(CASE, "guarded acceptance")
    found = page(case, {"Sn": [8] * 99 + [8.49], "Pb": [9.9] * 99 + [5]})
    assert rows(found, "#attention")[-1][:3] == ["L99", "fail, in guard band", "Sn"]


def test_the_worst_failures_come_first_and_the_rest_are_counted():
    lead = np.r_[np.linspace(10.01, 12, 300), 9.95, np.full(199, 5.0)]
    found = page(rk.Case(LEAD), {"Pb": lead})
    listed = rows(found, "#attention")
    assert [row[0] for row in listed] == [f"L{299 - k}" for k in range(len(listed))]
    rest = f"Not listed: {300 - len(listed)} fail; 1 pass, at high risk."
    assert rest in said(found.find(id="first"))
    assert len(rows(found, "#results")) == 500 and len(marked(found)) == 301


def test_warnings_are_merged_and_none_is_lost():
    names = ["A", "A B", "C"]
    case = rk.Case([LEAD.vary(name=name) for name in names])
    found = assess(case, pd.DataFrame({name: [5, None] for name in names}))
    found.warnings.extend(f"Row {k} is odd." for k in range(30))
    shown = BeautifulSoup(as_html(found), "html.parser")
    first, rest = ([said(each) for each in part("li")] for part in shown.select(".warnings"))
    assert first[0].startswith("The reading of each of A, A B and C is missing")
    assert first[-1] == f"And {len(rest)} more, under Further warnings."
    assert first[1:-1] + rest == found.warnings[-30:]


def test_a_fitted_case_shows_its_interval_but_not_its_history():
    history = pd.DataFrame({"Pb": np.random.default_rng(3).normal(9, 0.5, 15).round(3)})
    with pytest.warns(rk.RiskWarning, match="15 results"):
        fitted = rk.fit(rk.Case(LEAD), history)
    found, expected = page(fitted.case, {"Pb": [9, 9.5]}), fitted.interval()
    for row, key in zip(rows(found, "#first #global"), expected.index, strict=True):
        ends = [float(each) for each in row[-1].split(" to ")]
        assert ends == pytest.approx(expected.loc[key, ["lower", "upper"]].tolist(), rel=0.05)
    assert "fitted to 15 batches" in said(found.find(id="first"))
    assert not any(f"{each}," in found.pre.string for each in history.Pb)
    assert assess(fitted.case).as_json()["interval"] == expected.to_dict("index")


@pytest.mark.parametrize(
    ("accepted", "rejected", "warns"),
    [(60, 40, True), (200, 0, True), (3, 2, False), (4000, 1000, False)],
)
def test_priors_that_the_verdicts_contradict(accepted, rejected, warns):
    """The readings have sd 0.5 about 9.5, so P(accept) is Φ(1) = 0.841."""
    case = rk.Case(LEAD.vary(prior=stats.norm(9.5, 0.4), uncertainty=0.3))
    found = assess(case, pd.DataFrame({"Pb": [9.5] * accepted + [10.2] * rejected}))
    assert any("the priors expect a share of 0.841" in each for each in found.warnings) == warns


def test_a_large_matrix_is_summarised():
    case = rk.Case([LEAD.vary(name=f"x{k}") for k in range(13)]).replace(
        correlation={"errors": np.where(np.eye(13), 1, 0.25)}
    )
    assert "Correlation of errors, among 13 components: from 0.250 to 0.250" in inputs(case)[1]


def test_a_wide_table_comes_in_parts_that_lose_no_column():
    names = [f"element {k}" for k in range(30)]
    case = rk.Case([LEAD.vary(name=name) for name in names])
    found = page(case, {name: [5.125, 11.125] for name in names})
    parts = found.select(".sideways table")
    headings = [[next(each.strings) for each in part.select("thead th")] for part in parts]
    assert len(parts) > 1 and [name for each in headings for name in each[1:-2]] == names
    assert all(each[-2:] == ["Statement", "Risk"] for each in headings)
    assert rows(found, "#attention")[-1] == ["and 27 more"]


def test_statement_of_conformity_pictures_each_result():
    case = rk.decision_rule(CASE, "guarded acceptance")
    found = page(case, {"Sn": [8.45], "Pb": ["<2"]})
    assert said(found.h1) == "Statement of conformity"
    assert said(found.find(id="counts")) == "item L0 fail"
    assert "rejected, because of Sn." in said(found.find(id="first"))
    assert "about 84 in 100 that it is rejected wrongly (0.841)" in said(found.find(id="risk"))
    tin, lead = rows(found, "#results")
    assert tin[:5] + tin[6:] == [
        "Sn",
        "8.45 %",
        "± 0.1",
        "7.5 to 8.5",
        "7.6 to 8.4",
        "fail",
        "0.841",
    ]
    assert lead[:3] + lead[6:] == ["Pb", "<2 mg/kg", "", "pass", "< 1e-6"]
    drawn = found.svg
    limits = [float(each["x1"][:-1]) for each in drawn.select("line:not([class])")]

    def value(position):
        return 7.5 + (float(position[:-1]) - limits[0]) / (limits[1] - limits[0])

    bar, dashed = drawn.select_one(".bar"), drawn.select(".acceptance")
    positions = [drawn.circle["cx"], bar["x1"], bar["x2"], *(each["x1"] for each in dashed)]
    assert list(map(value, positions)) == pytest.approx([8.45, 8.35, 8.55, 7.6, 8.4], abs=1e-3)


def test_lognormal_errors_are_stated_as_a_factor():
    """Eurachem's example B3: P(conform) is 0.07625 at a reading of 3.3."""
    case = rk.Case(rk.Component("x", "ng/g", (None, 2), uncertainty={"factor": np.exp(0.35)}))
    (row,) = rows(page(case, {"x": [3.3]}), "#results")
    assert row[2] == "×/÷ 2.01" and float(row[-1]) == pytest.approx(0.07625, abs=1e-4)


def test_histogram_shows_a_lone_failure():
    found = page(rk.Case(LEAD), {"Pb": [5.0] * 400 + [12.0, "<1"]})
    tall, lone = found.select(".bin")
    limit = float(found.svg.line["x1"][:-1])
    assert float(tall["x"][:-1]) < limit < float(lone["x"][:-1]) and float(lone["height"]) >= 2


@pytest.mark.parametrize(
    ("values", "decimals", "texts"),
    [
        ([8.1, 8.16, 8.25], None, ["8.1", "8.16", "8.25"]),
        ([0.0012, 120, 3.5], None, ["0.0012", "120", "3.5"]),
        ([20 / 3, 0.1 + 0.2, 2e-9], None, ["6.6667", "0.3", "2e-9"]),
        ([10 + 1e-7 / 3, 10, 1], None, ["10.00000003", "10", "1"]),
        ([10.5, 11.5, 9], 0, ["10.5 → 10", "11.5 → 12", "9"]),
    ],
)
def test_readings_are_shown_as_reported(values, decimals, texts):
    values = np.array(values, float)
    assert reading_texts(LEAD.vary(decimals=decimals), values, values, np.nan) == texts


@pytest.mark.parametrize(
    ("value", "error", "words"),
    [
        (0.0051, 0, "about 1 in 200"),
        (0.188, 0, "about 19 in 100"),
        (0.999, 0, "more than 99 in 100"),
        (1e-22, 0, "less than 1 in a million"),
        (0.001, 0.001, "at most about 1 in 500"),
        (0.5, 0.5, "not known"),
        (np.nan, np.nan, "not known"),
    ],
)
def test_plain_words(value, error, words):
    assert in_words(rk.Estimate(value, error)) == words


def test_fields_are_given_or_left_blank():
    found = page(CASE, {"Sn": [8], "Pb": [5]}, laboratory="Lab 2", number=17)
    assert [said(each) for each in found.select("dd.given")][:2] == ["Lab 2", "17"]
    blanks = [each["aria-label"] for each in found.select("[contenteditable]")]
    assert blanks == ["Customer", "Signatory", "Date"]
    with pytest.raises(rk.InputError, match="customer is None; give text"):
        ReportFields(customer=None)


@pytest.mark.parametrize("size", [0, 1, 2])
def test_users_text_stays_text(size):
    name = r'"; } </style></title><script>$\bad{x$ {{ 7 * 7 }}</script>'
    part = rk.Component(name, name, (-2, 2), (-1, 1), prior=stats.norm(), uncertainty=0.2)
    case = rk.Case(part, title=name, source=name)
    table = pd.DataFrame({name: [1.5] * size}, pd.Index([name] * size, name=name))
    html = as_html(assess(case, table if size else None), ReportFields(name, name, name, name))
    found = BeautifulSoup(html, "html.parser")
    assert not found("script") and "<script>" not in case._repr_html_()
    assert said(found.select_one(".subject")) == said(found.select_one("dd")) == name
    assert re.search(r'@page { @bottom-left { content: "[^"<{}]+"; } }\s*$', found.style.string)


def test_record_of_objects(tmp_path):
    CASE.save(tmp_path / "case.toml")
    found = page(CASE, {"Sn": [8], "Pb": [5]})
    record = said(found.find(id="record"))
    assert hashlib.sha256((tmp_path / "case.toml").read_bytes()).hexdigest() in record
    assert rk.__version__ in record
    assert found.pre.string == (tmp_path / "case.toml").read_text(encoding="utf-8")


def test_a_prior_that_no_file_can_hold():
    prior = stats.rv_histogram(([1, 1], [8, 10, 12]))()
    found = page(rk.Case(LEAD.vary(prior=prior)), {"Pb": ["<9", ">11"]})
    assert said(found.find(id="counts")) == "2 items 1 pass 1 fail"
    assert "of the case" not in said(found.find(id="record")) and not found.pre


def test_assessment_keeps_its_warnings_and_report_issues_them(tmp_path):
    table = pd.DataFrame({"Sn": [None, 8], "Pb": [5, 5]})
    with warnings.catch_warnings():
        warnings.simplefilter("error", rk.RiskWarning)
        as_html(assess(CASE, table))
    with pytest.warns(rk.RiskWarning, match="Sn is missing"):
        rk.report(CASE, table, output=tmp_path / "report.html")


@pytest.mark.parametrize(
    ("results", "options", "message"),
    [
        (None, {}, "global risks need a prior"),
        ([8, 5], {}, "a file name or a DataFrame"),
        (pd.DataFrame({"Sn": [8], "Pb": [5]}), {"sheet": 2}, "sheet is for reading a file"),
    ],
)
def test_refusals(results, options, message):
    with pytest.raises(rk.InputError, match=message):
        assess(CASE, results, **options)
