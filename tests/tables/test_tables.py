"""Tables as people save them. Each quirk must give the clean table, or say what is wrong."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

import riskkit as rk
from riskkit.support.errors import collected
from riskkit.tables import sheets

CASE = rk.Case(
    [
        rk.Component("Rh", "%", tolerance=(7.3, 7.7), uncertainty=0.04),
        rk.Component("Free lead", "µg/g", tolerance=(None, 20), uncertainty=1),
    ]
)
CLEAN = "Batch,Rh,Free lead\nA1,7.45,12.5\nA2,7.5,8\nA3,7.61,0.25\n"
ROWS = [["Batch", "Rh", "Free lead"], ["A1", 7.45, 12.5], ["A2", 7.5, 8], ["A3", 7.61, 0.25]]
WITH_UNITS = CLEAN.replace("lead\n", "lead\n,%,µg/g\n")


@pytest.fixture
def read(tmp_path):
    def run(content, case=CASE, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with collected():
            return rk.read_results(path, case, **options)

    return run


def is_clean(table):
    assert [
        [label, *row] for label, row in zip(table.index, table.to_numpy().tolist(), strict=True)
    ] == ROWS[1:]
    assert list(table) == ROWS[0][1:]


ORDINARY = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'Batch,Rh,Free lead\nA1,"7,45","12,5"\nA2,"7,5",8\nA3,"7,61","0,25"',
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "spaces": CLEAN.replace(",", " , "),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "title": "Results for Rh, 2024\n\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n,,\n\n"),
    "blank columns": CLEAN.replace(",", ",,"),
    "footnote": CLEAN + "\n* measured by XRF\n",
    "summary row": CLEAN + "Mean,7.52,6.9\n",
    "header again": CLEAN.replace("A3", "Batch,Rh,Free lead\nA3"),
    "case and spacing": CLEAN.replace("Rh,Free lead", "RH,free_lead"),
    "units in the header": CLEAN.replace("Rh,Free lead", "Rh (%),Free lead [ug/g]"),
    "units in cells": CLEAN.replace("7.45", "7.45 %"),
    "exponent": CLEAN.replace("0.25", "2.5E-01"),
    **{
        name: WITH_UNITS.encode(name)
        for name in ("utf-8", "utf-8-sig", "utf-16", "cp1252", "mac_roman")
    },
}


@pytest.mark.parametrize("name", ORDINARY)
def test_ordinary_file_reads_as_the_clean_one(name, read):
    is_clean(read(ORDINARY[name]))


def test_rows_left_out_are_named(read):
    assert "5 ('Mean')" in read(ORDINARY["summary row"]).attrs["warnings"][0]


@pytest.mark.parametrize("suffix", ["xlsx", "ods", "xls"])
def test_workbooks(suffix, tmp_path):
    path, rows = tmp_path / f"book.{suffix}", [["Results", "", ""], [""] * 3, *ROWS]
    if suffix == "xls":
        book = xlwt.Workbook()
        book.add_sheet("Notes")
        for sheet in map(book.add_sheet, ("May", "June")):
            for i, row in enumerate(rows):
                for j, value in enumerate(row):
                    sheet.write(i, j, value)
        book.save(str(path))
    else:
        with pd.ExcelWriter(path) as writer:
            for name, content in (("Notes", [["none"]]), ("May", rows), ("June", rows)):
                pd.DataFrame(content).to_excel(writer, sheet_name=name, header=False, index=False)
    is_clean(rk.read_results(path, CASE, sheet="June"))
    is_clean(rk.read_results(path, CASE, sheet=2))
    with pytest.raises(rk.InputError, match="Choose one with sheet"):
        rk.read_results(path, CASE)


def test_spreadsheet_percentages_and_dates(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    for row in ROWS:
        book.active.append(row)
    book.active["B2"], book.active["B2"].number_format = 0.0745, "0.00%"
    book.save(path)
    is_clean(rk.read_results(path, CASE))
    book.active["C2"] = datetime.date(2024, 5, 12)
    book.save(path)
    with pytest.raises(rk.InputError, match=r"row 2, column C.*date"):
        rk.read_results(path, CASE)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("12.5", '"1,234"'), "row 2, column C.*'1,234'.*1234 or 1.234"),
        (CLEAN.replace("12.5", "12-May"), "row 2, column C.*date"),
        (CLEAN.replace("12.5", "#DIV/0!"), "row 2, column C.*not a number"),
        (CLEAN.replace("12.5", "12.5 mg/L"), "row 2, column C.*'mg/L'"),
        (CLEAN.replace("12.5", "<LOQ"), "row 2, column C.*needs the limit"),
        (CLEAN.replace("12.5", "12,5"), "row 2 has 4 cells"),
        (CLEAN.replace("A2", '"A2'), "row 3.*quote"),
        (WITH_UNITS.replace("µg/g", "mg/L"), "row 2, column C.*unit is 'mg/L'"),
        (CLEAN.replace("Free lead", "Free led"), "Did you mean 'Free led'"),
        (CLEAN.replace("Batch", "Rh"), "all headed 'Rh'"),
        ("Batch,Rh,Free lead\n", "no results"),
        ("", "empty"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_ambiguous_or_broken_file(content, message, read):
    with pytest.raises(rk.InputError, match=f"table.csv.*{message}"):
        read(content)


@pytest.mark.parametrize("word", ["", "   ", "NA", "no data", "-999"])
def test_missing_values_keep_their_row(word, read):
    table = read(CLEAN.replace(",8", f",{word}"), missing=["-999"])
    assert table["Free lead"].isna().tolist() == [False, True, False]
    assert "no reading in 1 of 3 rows (row 3)" in table.attrs["warnings"][0]


def test_unnamed_code_is_doubted(read):
    assert "code for a missing value" in read(CLEAN.replace(",8", ",-999")).attrs["warnings"][0]


def test_censored_results_and_a_row_of_detection_limits(read):
    table = read("ID;Rh;Free lead\n;%;µg/g\nLOQ;;0,5\nA;7,4;<0,8\nB;7,5;<LOQ\nC;7,6;>8\n")
    assert table["Free lead"].tolist() == ["<0.8", "<0.5", ">8.0"]


def test_own_uncertainties_labels_and_other_headings(read):
    text = "no,tag,rhodium,u(rhodium),Free lead\n1,007,7.66,0.02,1\n2,008,7.66,0.08,1\n"
    table = read(text, id="tag", columns={"Rh": "rhodium"})
    assert table.index.tolist() == ["007", "008"]
    assert CASE.specific_risks(table).risk.value == pytest.approx([0.022750, 0.308541], abs=1e-6)


def test_too_many_rows(read):
    with pytest.raises(rk.InputError, match="over 1,000,000 rows"):
        read(CLEAN + "A,7,1\n" * (sheets.MOST_ROWS + 500))


def test_saved_text_never_becomes_a_formula(tmp_path):
    table = pd.DataFrame({"=Rh": [-1.5, np.nan]}, index=["=1+1", "@A"])
    rk.save_table(table, tmp_path / "out.xlsx")
    rk.save_table(table, tmp_path / "out.csv")
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    assert [(sheet[k].value, sheet[k].data_type) for k in ("A2", "B1", "B2")] == [
        ("=1+1", "s"),
        ("=Rh", "s"),
        (-1.5, "n"),
    ]
    assert (tmp_path / "out.csv").read_text(encoding="utf-8-sig").splitlines()[1] == '"\'=1+1",-1.5'
    with pytest.raises(rk.InputError, match="already exists"):
        rk.save_table(table, tmp_path / "out.csv")


@pytest.mark.parametrize(
    ("names", "text", "expected"),
    [
        ("1: 2:", "Lot,1,2 // A,4,1 // B,2,1", "A 4 1; B 2 1"),
        ("C:% B:%", "Lot,C,B // B,4,1 // C,2,1", "B 4 1; C 2 1"),
        ("Co:%", "Lot,CO,Co,CO2 // A,1,2,3", "A 2"),
        ("U:ppm", "Lot,Th,U,u(U) // A,3,5,0.1", "A 5 0.1"),
        ("Cr(VI):ppm Cr:ppm", "Lot,Cr(VI) (ppb),Cr // A,1,5", "A 0.001 5"),
        ("Mg:ppm", "Lot,Mg mg/g // A,1", "A 1000"),
        ("pH:", "Lot,pH (KCl) // A,7", "A 7"),
        ("Result:%", "Lot,Result // A,4", "A 4"),
        ("Pb:ppm", "Pb (mg/kg) // 4,5 // < 5", "1 4.5; 2 <5"),
        ("Pb:ppm", "Lot Pb Cd // A 4,5 1,5", "A 4.5"),
        ("Pb:ppm", "| Lot | Pb | // |---|---| // | A | 4 |", "A 4"),
    ],
)
def test_names_that_look_like_other_things(names, text, expected, inspect, shown):
    case = rk.Case([rk.Component(*each.split(":"), uncertainty=1) for each in names.split()])
    assert shown(inspect(text, case).frame) == expected


@pytest.mark.parametrize(
    ("name", "unit", "text"),
    [("NO", "ppm", "No,NO2 // 1,2"), ("CO", "%", "Lot,CO2 // A,3"), ("H", "HRC", "H // HV // 5")],
)
def test_near_names_and_units_are_not_taken(name, unit, text, inspect):
    with pytest.raises(rk.InputError):
        inspect(text, rk.Case(rk.Component(name, unit, uncertainty=1)))
