"""What an assessor looks for in a report (ISO/IEC 17025 §7.8). All results are simulated."""

import dataclasses
import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from helpers import ROOT

import riskkit as rk
from riskkit.cli import main
from riskkit.model.report_fields import LABELS

pytestmark = pytest.mark.filterwarnings("ignore::riskkit.RiskWarning")
LEAD = rk.Component("Pb", "mg/kg", (None, 10), uncertainty={"absolute": 1, "k": 2})
AFLATOXINS = "aflatoxins.toml"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rk.load(ROOT / "tests" / "format-3.toml").replace(table=None).save(AFLATOXINS)


def report(case, results=None, **keywords):
    if isinstance(results, str):
        with open("results.csv", "w", encoding="utf-8") as file:
            file.write(results.replace(" // ", "\n"))
        results = "results.csv"
    rk.report(case, results, output="report.html", **keywords)
    with open("report.html", encoding="utf-8") as file:
        return BeautifulSoup(file, "html.parser")


def texts(page, selector):
    return [" ".join(each.get_text(" ").split()) for each in page.select(selector)]


def test_items_outside_the_tolerance_come_before_those_in_the_guard_band():
    case = rk.decision_rule(rk.Case(LEAD), "guarded acceptance")
    lead = [*np.linspace(9.01, 9.1, 40).round(3), 10.5, 45, 12, 5]
    page = report(case, pd.DataFrame({"Pb": lead}))
    listed = texts(page, "#attention tbody tr")
    assert [each.split()[:2] for each in listed[:3]] == [[k, "fail"] for k in ("41", "42", "40")]
    assert len(listed) > 5 and all("in guard band" in each for each in listed[3:])
    assert texts(page, "#failures") == [
        "Rejected outside the tolerance limits: 3. Rejected within them, in a guard band: 40."
    ]


def test_an_item_that_passes_outside_the_tolerance_is_listed():
    case = rk.decision_rule(rk.Case(LEAD), "guarded rejection")
    listed = texts(report(case, pd.DataFrame({"Pb": [9.9, 10.5, 12]})), "#attention tbody tr")
    assert [each.split(" Pb")[0] for each in listed] == [
        "2 fail",
        "1 pass, out of tolerance",
        "0 pass, at high risk",
    ]


def test_fields_come_from_the_case_unless_they_are_given():
    page = report(
        AFLATOXINS, "Lot,B1,G1 // A,1,1", method="ELISA", tested=datetime.date(2026, 3, 9)
    )
    shown = dict(zip(texts(page, "#first dt"), texts(page, "#first dd"), strict=True))
    saved = {
        LABELS[key]: " ".join(each.split())
        for key, each in vars(rk.load(AFLATOXINS).report).items()
    }
    saved["Laboratory's address"] = saved.pop("Address")
    assert (
        shown.items() >= (saved | {"Test method": "ELISA", "Date of testing": "2026-03-09"}).items()
    )


@pytest.mark.parametrize("results", [None, "Lot,Pb // A,1", "Lot,Pb // A,1 // B,2"])
def test_a_field_that_is_left_out_takes_no_room(results):
    case = rk.Case(LEAD.vary(prior={"distribution": "normal", "mean": 5, "sd": 2}))
    page = report(case, results, remarks="<b>None</b>")
    assert texts(page, "#details div") == ["Remarks <b>None</b>"]
    assert texts(page, "#first #scope") == ["The results relate only to the items tested."]
    assert not report(case, results).select("#details")


def test_the_command_takes_every_field():
    with open("lots.csv", "w", encoding="utf-8") as file:
        file.write("Lot,B1,G1\nA,1,1\n")
    fields = [f"--{key}=my {key}" for key in LABELS]
    assert main(["report", str(AFLATOXINS), "--results=lots.csv", "-o", "r.html", *fields]) == 0
    with open("r.html", encoding="utf-8") as file:
        shown = texts(BeautifulSoup(file, "html.parser"), "#first dd")
    assert {f"my {key}" for key in LABELS} <= set(shown)


def test_the_table_gives_u_and_k_of_components_and_of_a_sum():
    page = report(AFLATOXINS, "Lot,B1,G1 // A,1.0,<0.50 // B,1.5,2")
    headings = texts(page, "#results thead th")[1:4]
    assert ["U: ± 44 % of the result k = 2" in each for each in headings] == [True, True, False]
    assert "U: ± 50 % of the result k = 2" in headings[2]
    assert texts(page, "#results tbody td")[:3] == ["1.0", "<0.50", "1.25"]
    assert (
        "stated for Total. The risks follow from the uncertainties of its"
        in texts(page, "#method")[0]
    )
    propagated = rk.load(AFLATOXINS).vary("Total", uncertainty=None)
    page = report(propagated, "Lot,B1,G1 // A,3,4 // B,1,0.2")
    assert texts(page, "#results tbody td")[2] == "7 ± 2.2"  # 0.44 × √(3² + 4²)


def test_one_sample_shows_the_stated_u_of_its_sum():
    total = texts(report(AFLATOXINS, "Lot,B1,G1 // A,1.8,<0.4"), "#results tbody tr")[2]
    assert total.startswith("Total 2.0 µg/kg ± 1 ≤ 4 ≤ 8")


def test_own_uncertainties_stand_beside_their_results():
    page = report(rk.Case(LEAD), "Lot,Pb,u(Pb) // A,4.0,0.2 // B,5.0,")
    assert texts(page, "#results tbody td")[::3] == ["4.0 ± 0.4", "5.0 ± 1"]


def test_readings_keep_their_digits_and_equal_labels_are_numbered():
    rows = "A;5,8907 // B;5,12345 // A;8,10 // C;7 // D;<0,50 // E;1,20e-3 // F;0,00030 %"
    page = report(rk.Case(LEAD), f"Lot;Pb (mg/kg) // {rows}")
    digits = ["5.8907", "5.12345", "8.10", "7", "<0.50", "0.00120", "3.0"]
    assert texts(page, "#results tbody td")[::3] == digits
    assert texts(page, "#results tbody th")[:3] == ["A (1 of 2)", "B", "A (2 of 2)"]


def test_a_workbooks_format_gives_zeros_but_hides_no_digit():
    book = openpyxl.Workbook()
    for row in (["Lot", "Pb"], ["A", 8.1], ["B", 8.125]):
        book.active.append(row)
        book.active.cell(book.active.max_row, 2).number_format = "0.00"
    book.save("lots.xlsx")
    account = rk.inspect_results("lots.xlsx", rk.Case(LEAD))
    assert texts(report(rk.Case(LEAD), account), "#results tbody td")[::3] == ["8.10", "8.125"]


def test_a_report_states_facts_and_no_remedies():
    history = pd.DataFrame({"Pb": np.random.default_rng(1).normal(8, 0.6, 40).round(2)})
    fitted = rk.fit(rk.Case(LEAD), history)
    assert "remove_uncertainty=True" in fitted.warnings[0]
    assert {type(each) for each in fitted.warnings} == {str}
    warnings = " ".join(texts(report(fitted.case, "Lot,Pb // A,8 // A,9"), ".warnings li"))
    assert warnings.count("so the prior is too wide.") == 1 and "have the same label" in warnings
    assert "=" not in warnings and "--" not in warnings


def test_a_remedy_that_release_0_2_saved_is_left_out():
    case = rk.load(ROOT / "tests" / "format-2.toml")
    saved = [
        "Pb: u is 0.5 times the spread of the results, so the prior is too wide; consider "
        "remove_uncertainty=True (--remove-uncertainty).",
        "Pb: 20% of the results equal -1, at their low end. If that is a code for a missing "
        'value, read the table with missing=["-1"] (--missing=-1).',
    ]
    case = case.replace(history=dataclasses.replace(case.history, warnings=saved))
    warnings = texts(report(case, "Lot,Pb,Cd,Hg // A,0.2,0.2,0.1"), ".warnings li")
    assert [each[-12:] for each in warnings if "From the fit" in each] == [
        "is too wide.",
        "eir low end.",
    ]


def test_the_terminal_names_its_own_options(capsys):
    rk.Case(LEAD).save("lead.toml")
    with open("lots.csv", "w", encoding="utf-8") as file:
        file.write("Lot,Pb\nA,4\nA,4.2\n")
    for command in (["read"], ["assess"], ["assess", "--json"], ["report", "-o", "r.html"]):
        assert main([*command, "lead.toml", "--results", "lots.csv"]) == 0
        said = "".join(capsys.readouterr())
        assert "use --average; if not, choose other labels with --id." in said
    (warning,) = rk.inspect_results("lots.csv", rk.Case(LEAD)).warnings
    assert warning.endswith("use average=True; if not, choose other labels with id=.")


def test_the_verdicts_workbook_has_the_rule_and_the_warnings():
    with open("lots.csv", "w", encoding="utf-8") as file:
        file.write("Lot,B1,G1\n=A,1,\nB,1,1\n")
    assert main(["assess", str(AFLATOXINS), "--results", "lots.csv", "-o", "verdicts.xlsx"]) == 0
    first, second = openpyxl.load_workbook("verdicts.xlsx")
    assert [row[:2] for row in first.values][1:] == [("=A", "undecided"), ("B", "pass")]
    lines = list(second.values)
    assert lines[1][0] == "Decision rule" and lines[1][1].startswith("guarded rejection")
    assert any(subject == "Warning" and "G1 is missing" in text for subject, text in lines)


def test_a_missing_reading_is_not_given_as_a_reason_to_reject():
    case = rk.Case([LEAD, rk.Component("Cd", "mg/kg", (None, 1), uncertainty=0.1)])
    page = report(case, "Lot,Pb,Cd // A,45,")
    assert "Decision: rejected, because of Pb." in texts(page, "p")


def test_uncertainties_and_sums_keep_their_last_zero():
    lead = dataclasses.replace(LEAD, uncertainty={"relative": 0.3, "k": 2, "of": "measured"})
    total = rk.Sum("Both", weights={"Pb": 1, "Cd": 1}, tolerance=(None, 20))
    case = rk.Case([lead, dataclasses.replace(lead, name="Cd")], sums=total)
    rows = texts(report(case, "Lot,Pb,Cd // A,6.7,1.3"), "#results tbody tr")
    assert rows[0].startswith("Pb 6.7 mg/kg ± 2.0 ") and rows[2].startswith("Both 8.0 ")


def test_a_weighted_sum_is_not_padded_with_its_members_places():
    total = rk.Sum("Both", weights={"Pb": 1000, "Cd": 1000}, tolerance=(None, 2000))
    case = rk.Case([LEAD, dataclasses.replace(LEAD, name="Cd")], sums=total)
    rows = texts(report(case, "Lot,Pb,Cd // A,0.20,1.39"), "#results tbody tr")
    assert rows[2].startswith("Both 1590 ")


def test_warnings_give_way_to_the_items_outside_the_tolerance():
    rows = [f"S{k},{3 + k},1,1,1" for k in range(5)]
    rows += ["M1,,1,1,1", "M2,1,,1,1", "M3,1,1,,1", "M4,1,1,1,", "M5,>20,,1,1", "M5,1,1,1,1"]
    page = report(AFLATOXINS, "Lot,B1,B2,G1,G2 // " + " // ".join(rows))
    listed = [each.split()[0] for each in texts(page, "#attention tbody")]
    assert {f"S{k}" for k in range(5)} <= set(listed)
