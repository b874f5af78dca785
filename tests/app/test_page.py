"""The widgets and the worker together, with no browser."""

import hashlib
import io
import threading

import ipywidgets as widgets
import openpyxl
import pytest
from helpers import ROOT

import riskkit as rk
from riskkit import case_files
from riskkit.app import calculation, session
from riskkit.app.entries import COMMON_RULES
from riskkit.app.page import Page
from riskkit.views import upload_button

TABLE = b"Batch,Pb (mg/kg),Cd (mg/kg)\nA,4.0,1\nB,9.9,2\nC,12,1\n"
PATIENCE = 120  # seconds


@pytest.fixture
def page(monkeypatch):
    monkeypatch.setattr(session, "PAUSE", 0.02)
    made = Page()
    yield made
    made.session.worker.wait()


def upload(page, button, name, data):
    """As the browser would: an offer, and then each piece that is asked for."""
    asked = []
    button.send = asked.append
    button.receive({"event": "offer", "id": name, "name": name, "size": len(data)}, [])
    while asked:
        wanted = asked.pop()
        button.receive({"event": "piece", "id": name}, [data[wanted["start"] : wanted["end"]]])
    page.session.worker.wait()


def download(page, name):
    button, received = page.download.buttons[name], []
    button.send = lambda message, buffers: received.append(buffers[0])
    button.click()
    page.session.worker.wait()
    return received[0] if received else None


def row(page, name):
    return next(each for entry, each in page.case.rows.items() if entry.name == name)


def fill(page, group, **texts):
    for key, text in texts.items():
        group.fields[key].widget.value = text
    page.session.worker.wait()


def shown(widget):
    """The HTML of all that is in sight."""
    if "rk-hidden" in widget._dom_classes or "rk-head" in widget._dom_classes:
        return ""
    if isinstance(widget, widgets.HTML):
        return widget.value
    return "".join(map(shown, getattr(widget, "children", ())))


@pytest.fixture
def assessed(page):
    upload(page, page.results.table.upload, "lead.csv", TABLE)
    fill(page, row(page, "Pb").group, upper="10", size="0,2")
    assert "2 pass, 1 fail" in page.status.value
    return page


def test_columns_are_proposed_and_only_filled_rows_assessed(assessed):
    assert [(each.name, each.unit) for each in assessed.case.rows] == [
        ("Pb", "mg/kg"),
        ("Cd", "mg/kg"),
    ]
    assert assessed.session.findings.case.names == ["Pb"]


def test_the_guard_band_moves_the_rule_and_the_verdicts(assessed):
    panel = assessed.decision.rule
    panel.slider.value = 1.5
    assessed.session.worker.wait()
    assert panel.group.fields["name"].widget.value == "guarded acceptance"
    assert assessed.session.findings.case["Pb"].acceptance_limits[1] == 9.7
    assert "1 pass, 2 fail" in assessed.status.value
    fill(assessed, panel.group, name="guarded rejection", r="12")
    assert panel.slider.value == -12
    assert "3 pass, 0 fail" in assessed.status.value


def test_downloads_hold_what_is_on_the_screen(assessed):
    assessed.download.fields["laboratory"].value = "Lab <1>"
    report = download(assessed, "report.html").decode()
    assert "Lab &lt;1&gt;" in report
    assert hashlib.sha256(TABLE).hexdigest() in report
    assert "lead.csv" in report
    assert str(assessed.session.form.results.path.parent) not in report
    case = case_files.parse(rk.Case, download(assessed, "case.toml"))
    assert case == rk.Case(
        rk.Component("Pb", "mg/kg", (None, 10), uncertainty=rk.Uncertainty(0.2, k=2)),
        report={"laboratory": "Lab <1>"},
    )
    sheet = openpyxl.load_workbook(io.BytesIO(download(assessed, "verdicts.xlsx"))).active
    assert [each[:2] for each in sheet.values][1:] == [("A", "pass"), ("B", "pass"), ("C", "fail")]


def test_a_mistake_withdraws_the_results_and_keeps_what_was_typed(assessed):
    lead = row(assessed, "Pb").group
    fill(assessed, lead, upper="1o")
    assert "not a number" in lead.message.value
    assert "rk-tile" not in shown(assessed.box)
    assert all(each.disabled for each in assessed.download.buttons.values())
    assert download(assessed, "report.html") is None
    assert [lead.fields[key].widget.value for key in ("upper", "size")] == ["1o", "0,2"]
    fill(assessed, lead, upper="13")
    assert "3 pass" in assessed.status.value


def test_work_that_a_change_overtakes_is_never_shown(assessed, monkeypatch):
    started, release, seen = threading.Event(), threading.Event(), []

    def slow(*given, assess=calculation.assess):
        started.set()
        assert release.wait(PATIENCE)
        return assess(*given)

    monkeypatch.setattr(calculation, "assess", slow)
    assessed.status.observe(lambda change: seen.append(change.new), "value")
    limit = row(assessed, "Pb").group.fields["upper"].widget
    limit.value = "13"
    assert started.wait(PATIENCE)
    assert "Calculating the risks" in assessed.status.value
    assert "rk-outdated" in assessed.decision.outcome._dom_classes
    assert all(each.disabled for each in assessed.download.buttons.values())
    limit.value = "5"
    release.set()
    assessed.session.worker.wait()
    assert "1 pass, 2 fail" in assessed.status.value
    assert not any("3 pass" in each for each in seen)


def test_a_fault_of_ours_is_shown_and_passes(assessed, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(calculation, "assess", lambda *_: 1 / 0)
        fill(assessed, row(assessed, "Pb").group, upper="13")
    assert "ZeroDivisionError" in assessed.decision.outcome.value
    assert assessed.download.buttons["report.html"].disabled
    fill(assessed, row(assessed, "Pb").group, upper="14")
    assert "3 pass" in assessed.status.value


def test_a_file_that_is_too_large_ends_the_use_of_the_last(assessed):
    offer = {"event": "offer", "id": "1", "name": "huge.csv", "size": 101 * 10**6}
    assessed.results.table.upload.receive(offer, [])
    assessed.session.worker.wait()
    assert "“huge.csv” was not loaded: it has 101.0 MB" in shown(assessed.box)
    assert "rk-tile" not in shown(assessed.box)
    assert "lead.csv" not in shown(assessed.box)


def test_a_new_table_keeps_the_limits(assessed, monkeypatch):
    monkeypatch.setattr(upload_button, "PIECE", 7)
    upload(
        assessed, assessed.results.table.upload, "next.csv", b"Lot,Zn,Pb (%)\nX,1,0.5\nY,2,0.6\n"
    )
    assert [each.name for each in assessed.case.rows] == ["Pb", "Zn"]
    assert "0 pass, 2 fail" in assessed.status.value  # 5000 and 6000 mg/kg


def test_a_missing_column_is_chosen_beside_its_component(assessed):
    upload(assessed, assessed.results.table.upload, "next.csv", b"Lot,ICP 2,Zn\nX,1,1\nY,20,1\n")
    lead = row(assessed, "Pb").group
    assert "choose the column" in lead.message.value
    fill(assessed, lead, column="ICP 2")
    assert "1 pass, 1 fail" in assessed.status.value


def test_a_question_of_the_reader_gets_its_control(assessed):
    panel = assessed.results.table
    upload(assessed, panel.upload, "nd.csv", b"Lot,Pb\nX,4\nY,ND\nZ,5\n")
    answer = panel.answers["detection_limits", "Pb"]
    assert "ND" in shown(answer.box)
    answer.widget.value = "0,1"
    assessed.session.worker.wait()
    assert assessed.session.findings.assessment.table["Pb"].tolist() == [4, "<0.1", 5]
    upload(assessed, panel.upload, "nd.csv", b"Lot,Pb\nX,4\nY,ND\nZ,6\n")
    assert assessed.session.findings.assessment is None  # another file, so it asks again


def test_a_history_in_another_table(assessed):
    prior = assessed.decision.prior
    fill(assessed, prior.group, choice="history")
    assert "upload a table" in assessed.status.value
    past = "Lot,old method\n" + "".join(
        f"L{k},{9 + (k % 7 - 3) * (k % 3 + 1) / 9:.2f}\n" for k in range(15)
    )
    upload(assessed, prior.history.upload, "past.csv", past.encode())
    prior.history.answers["columns", "Pb"].widget.value = "old method"
    assessed.session.worker.wait()
    assert assessed.session.findings.case.history.batches == 15
    assert "Global consumer" in shown(assessed.box)
    assert "95 % interval: …" not in shown(assessed.box)
    assert download(assessed, "report.html").decode().count("15 results") == 1  # the fit's warning
    assert shown(assessed.box).count("15 results") == 1


def test_loading_a_case_can_be_undone_and_a_broken_one_changes_nothing(assessed):
    upload(assessed, assessed.case.upload, "broken.toml", b"format = 1\n[[component]\n")
    assert "broken.toml: this is not valid TOML" in shown(assessed.box)
    assert "2 pass" in assessed.status.value
    upload(assessed, assessed.case.upload, "alcohols.toml", case_files.read("alcohols"))
    assert [each.name for each in assessed.case.rows] == rk.load("alcohols").names
    assessed.undo.click()
    assessed.session.worker.wait()
    assert row(assessed, "Pb").group.fields["size"].widget.value == "0,2"
    assert "2 pass" in assessed.status.value


def test_a_case_with_priors_needs_no_results(page):
    data = case_files.read("ptrh-difference")
    upload(page, page.case.upload, "case.toml", data)
    assert "Global producer" in shown(page.box)
    assert download(page, "case.toml") == data
    assert page.download.buttons["verdicts.xlsx"].disabled


def test_a_typed_item_with_a_sum_and_a_balance(page):
    fill(page, page.results.group, mode="item", label="Melt 7")
    page.case.add_component.click()
    for name, reading in (("Sn", "8"), ("Zn", "<0,5")):
        fill(page, row(page, "").group, name=name, unit="%", size="0,1", reading=reading)
    page.case.add_sum.click()
    fill(page, row(page, "").group, name="Both", upper="9")
    assert "Melt 7: pass" in page.status.value
    page.case.add_component.click()
    fill(page, row(page, "").group, name="Cu", unit="%", lower="92,5")
    page.case.add_balance.click()
    fill(page, page.case.balance.group, derived=row(page, "Cu").entry)
    assert "Melt 7: fail" in page.status.value
    row(page, "Sn").toggle.click()
    fill(page, row(page, "Sn").group, bias="x")
    assert "Bias" in row(page, "Sn").group.message.value
    row(page, "Zn").remove.click()
    assert "“Zn” is not a component" in row(page, "Both").group.message.value


def test_text_stays_text(page):
    table = b"Lot,Pb<i>x</i>\nA<i>,4\nB<i>,12\n"
    upload(page, page.results.table.upload, "a&b.csv", table)
    assert "Pb&lt;i&gt;" in shown(page.box)
    fill(page, row(page, "Pb<i>x</i>").group, upper="10", size="1", unit="")
    assert "B&lt;i&gt;" in page.decision.outcome.value
    assert "a&amp;b.csv" in shown(page.box)
    fill(page, row(page, "Pb<i>x</i>").group, upper="<i>x</i>")
    assert "<i>" not in shown(page.box)


def test_the_unit_and_the_labels_of_a_table_can_be_stated(assessed):
    panel = assessed.results.table
    upload(assessed, panel.upload, "bare.csv", b"Lot,Site,Pb\nX,north,9000\nX,south,11000\n")
    assert "use “Average rows with the same label”" in shown(panel.box)
    panel.answers["units", ""].widget.value = "µg/kg"
    panel.answers["id", ""].widget.value = ("Lot", "Site")
    assessed.session.worker.wait()
    assert assessed.session.findings.assessment.table["Pb"].tolist() == [9, 11]
    assert "south" in assessed.decision.outcome.value
    assert "Average rows" not in shown(panel.box)


def test_the_columns_of_a_wide_table_are_picked(page):
    names = ",".join(f"toxin {letter}" for letter in "abcdefghijklmnopqrst")
    table = f"Lot,{names}\nA{',1' * 19},7\nB{',1' * 19},3\n"
    upload(page, page.results.table.upload, "wide.csv", table.encode())
    assert not page.case.rows
    page.case.picker.value = "toxin t"
    fill(page, row(page, "toxin t").group, upper="5", size="1")
    assert "1 pass, 1 fail" in page.status.value
    assert "19 more" in page.case.picker.label


def test_a_table_without_numbers_is_shown_as_it_is(page):
    upload(page, page.results.table.upload, "words.csv", b"Lot,Colour\nA,amber\nB,green\n")
    assert "No column of numbers" in shown(page.box)
    assert "amber" in shown(page.box)


def test_unknown_risks_are_counted_beside_the_highest(assessed):
    upload(assessed, assessed.results.table.upload, "zero.csv", b"Lot,Pb\nX,0\nY,10\n")
    fill(assessed, row(assessed, "Pb").group, kind="relative")
    assert "Item Y: about 50 in 100" in assessed.decision.outcome.value
    assert "That of 1 other cannot be calculated" in assessed.decision.outcome.value


def test_the_example_makes_way_for_the_users_table(page):
    page.results.example.click()
    upload(page, page.results.table.upload, "own.csv", b"Lot,Sn,P,Pb\nA,1,2,3\nB,2,3,4\n")
    assert page.session.findings.assessment is None
    assert [(each.name, each.upper) for each in page.case.rows] == [
        ("Sn", ""),
        ("P", ""),
        ("Pb", ""),
    ]
    fill(page, row(page, "P").group, upper="2,5", size="0,1")
    page.results.clear.click()
    assert [each.name for each in page.case.rows] == [""]
    page.undo.click()
    page.session.worker.wait()
    assert "1 pass, 1 fail" in page.status.value


def test_one_sample_of_aflatoxins_from_start_to_report(page):
    fill(page, page.results.group, mode="item", label="Lot 7")
    for name, reading in {"B1": "3.5", "B2": "3.60", "G1": "<0.5", "G2": "<0.5"}.items():
        group = list(page.case.rows.values())[-1].group
        fill(page, group, name=name, unit="µg/kg", reading=reading, size="44", kind="relative")
        page.case.add_component.click()
    page.case.add_sum.click()
    total = list(page.case.rows.values())[-1].group
    fill(page, total, name="Total", upper="4", size="44", kind="relative")
    (choice,) = (each for each in COMMON_RULES if each.startswith("fail only if the result minus"))
    fill(page, page.decision.rule.group, common=choice)
    assert page.decision.rule.group.fields["u_at"].widget.value == "reading"
    assert "Lot 7: undecided" in page.status.value
    fill(page, total, censored="lower")
    assert "Lot 7: pass" in page.status.value
    assert "3.60" in download(page, "report.html").decode()
    row(page, "B1").toggle.click()
    fill(page, row(page, "B1").group, maximum_uncertainty="1.5")  # its U is 1.54
    assert "Lot 7: undecided" in page.status.value
    fill(page, page.decision.rule.group, r="1.5")
    assert page.decision.rule.group.fields["common"].widget.value == ""


def test_a_case_of_format_3_comes_back_with_its_fields(page):
    data = (ROOT / "tests" / "format-3.toml").read_bytes()
    upload(page, page.case.upload, "toxins.toml", data)
    assert page.download.fields["specification"].value == "Contract 12, annex A"
    page.download.fields["customer"].value = "Today's customer"
    assert download(page, "case.toml") == data
    page.download.fields["method"].value = "ELISA"
    saved = case_files.parse(rk.Case, download(page, "case.toml")).report
    assert (saved.method, saved.customer) == ("ELISA", "Example Foods")


def test_starting_again_forgets_the_customer(assessed):
    fields = assessed.download.fields
    fields["customer"].value, fields["number"].value = "Example Foods", "17"
    assessed.results.clear.click()
    assert fields["customer"].value == fields["number"].value == ""
    assessed.undo.click()
    assert fields["number"].value == "17"


def answer(page, *key, value):
    page.results.table.answers[key if len(key) > 1 else (*key, "")].widget.value = value
    page.session.worker.wait()


def export(day):
    """A workbook with two sheets, another unit, other names, codes, flags and a status."""
    book = openpyxl.Workbook()
    rows = [["Sample", "Analyte", "Result", "Unit", "Kind", "Status"]]
    for name in ("Lead", "Cadmium"):
        rows += [[f"A{day}", name, 4, "ppb", "VAL", "verified"]]
        rows += [[f"A{day}", name, 40, "ppb", "VAL", "retracted"]]
        rows += [[f"B{day}", name, 2, "ppb", "LOQ", "verified"]]
        rows += [[f"C{day}", name, "lost" if name == "Lead" else 12, "ppb", "VAL", "verified"]]
    for sheet in (book.active, book.create_sheet("Final")):
        for each in rows:
            sheet.append(each)
    book.save(data := io.BytesIO())
    return data.getvalue()


@pytest.mark.parametrize("case_first", [True, False])
def test_the_second_day_takes_two_uploads_and_no_questions(page, case_first):
    upload(page, page.results.table.upload, "monday.xlsx", export(1))
    answer(page, "sheet", value="Final")
    fill(page, row(page, "Lead").group, name="Pb", unit="µg/L", upper="10", size="1")
    asked = shown(page.results.table.box)
    assert all(each in asked for each in ("retracted", "LOQ", "lost", "ppb"))
    answer(page, "where", "Status", value=("verified",))
    answer(page, "flags", "Kind", "LOQ", value="<")
    answer(page, "flags", "Kind", "VAL", value="=")
    answer(page, "missing", value="lost")
    answer(page, "units", "Pb", value="µg/L")
    fill(page, row(page, "Cadmium").group, name="Cd", unit="µg/L", upper="10", size="1")
    assert "2 pass, 1 fail" in page.status.value  # the unit was confirmed once
    saved = download(page, "case.toml")

    page = Page()
    uploads = [("case", "case.toml", saved), ("table", "tuesday.xlsx", export(2))]
    for place, name, data in uploads if case_first else uploads[::-1]:
        upload(page, (page.case if place == "case" else page.results.table).upload, name, data)
    assert "2 pass, 1 fail" in page.status.value
    assert page.session.findings.assessment.table["Cd"].tolist() == [4, "<2.0", 12]
    assert download(page, "case.toml") == saved


def test_every_column_of_numbers_is_offered(page):
    headings = "No,Sample,NO3 (mg/L),NO2 (mg/L),NO (ppb),Nd (ppb),Count,Recovery (%)"
    table = f"{headings}\n1,A,61,0.2,3,1,7,98\n2,B,12,4.1,2,2,9,90\n"
    upload(page, page.results.table.upload, "nitrate.csv", table.encode())
    assert [each.name for each in page.case.rows] == ["NO3", "NO2", "NO", "Nd"]
    assert [value for _, value in page.case.picker.options][1:] == ["No", "Count", "Recovery (%)"]
    page.case.picker.value = "Recovery (%)"
    for name, limit in {"NO3": "50", "NO2": "5", "NO": "5", "Recovery": "99"}.items():
        fill(page, row(page, name).group, upper=limit, size="0,1")
    assert page.session.findings.assessment.table.to_numpy().tolist() == [
        [61, 0.2, 3, 98],
        [12, 4.1, 2, 90],
    ]


def test_one_product_is_chosen_and_fitted_without_leaving_the_page(page):
    lines = (f"{k};{23 if k % 2 else 25};{9 + k % 7 / 10 if k % 2 else 50}" for k in range(60))
    upload(
        page, page.results.table.upload, "all.csv", "\n".join(["batch;code;Pb", *lines]).encode()
    )
    fill(page, row(page, "Pb").group, upper="10", size="0,1")
    page.results.table.pickers["where"].value = "code"
    answer(page, "where", "code", value=("23",))
    fill(page, page.decision.prior.group, choice="results")
    assert "30 items: 30 pass" in page.status.value
    case = case_files.parse(rk.Case, download(page, "case.toml"))
    assert (case.history.batches, case.table.where) == (30, {"code": ("23",)})
