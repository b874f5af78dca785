"""The account of a table, the command that prints it, and a look at a table without a case."""

import hashlib

import pytest

import riskkit as rk
from riskkit.cli import main
from riskkit.tables.survey import survey

TABLE = (
    "Simulated <b>report</b> // Sample,Pb (%),Pb flag,Cd,Zn // A,0.5,U,1,50 // A,0.5,U,1,51 // "
    "Mean,0.5,,1,50"
)


def test_account_gives_every_column_and_row_a_role(inspect, write):
    account = inspect(TABLE)
    assert account.columns["role"].to_dict() == {
        "A": "label",
        "B": "reading of Pb, in %",
        "C": "qualifier of Pb",
        "D": "reading of Cd",
        "E": "other",
    }
    assert account.rows["role"].to_dict() == {
        "1": "title",
        "2": "heading",
        "3 to 4": "results",
        "5": "summary",
    }
    assert account.sha256 == hashlib.sha256(write(TABLE).read_bytes()).hexdigest()
    assert "Pb was converted from % to mg/kg (times 10000)." in account.steps
    assert [each.option for each in account.offers] == ["keep", "average"]
    assert account.frame.attrs == {"warnings": account.warnings}
    assert "&lt;b&gt;report" in account._repr_html_()


def test_command_prints_the_account(write, metals, tmp_path, capsys):
    metals.save(tmp_path / "case.toml")
    table = write("a,b,c,d // X,1,Lead,4 ± 0.2 // X,1,Cd,ND // X,1,Lead,6 ± 0.2 // Y,1,Cd,-9")
    start = ["read", str(tmp_path / "case.toml"), "--results", str(table)]
    flags = (
        "--layout long --analyte c --result d --id a --id b --column Pb=Lead --average --skip Y "
        "--unit Pb=ppb --plus-minus 2 --detection-limit Cd=0.1"
    )
    assert main(start + flags.split()) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "1 item. The layout is long" in printed and "X, 1 0.005 <0.1 7.071067812e-05" in printed
    for wrong in ("--unit ppb", "--plus-minus big", "--detection-limit Cd=low"):
        assert main(start + wrong.split()) == 2
        assert f"{wrong.split()[0]} takes" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"layout": "tall"}, "layout 'tall' is unknown"),
        ({"averag": True}, "Did you mean 'average'"),
        ({"average": "yes"}, "True or False"),
        ({"units": {"Zn": "%"}}, "'Zn' is unknown"),
        ({"units": {"Pb": "mg/L"}}, "cannot be converted"),
        ({"detection_limits": 0.1}, "give a dict"),
        ({"plus_minus": 0}, "above 0"),
        ({"id": "Sampel"}, "Did you mean 'Sample'"),
        ({"layout": "wide", "result": "x"}, "long table"),
        ({"encoding": "utf-99"}, "cannot be read as"),
    ],
)
def test_bad_options(options, message, inspect):
    with pytest.raises(rk.InputError, match=message):
        inspect("Sample,Pb,Cd // A,4,1", **options)


def test_column_of_results_is_not_taken_for_one_analyte(inspect, metals, shown):
    lead, options = metals.select("Pb"), {"columns": {"Pb": "Result"}}
    table = "Sample,Analyte,Result // A,Pb,4 // A,Zn,55 // B,Pb,12 // B,Zn,8"
    assert shown(inspect(table, lead, **options).frame) == "A 4; B 12"
    with pytest.raises(rk.InputError, match=r"several analytes.*'Lead', 'Zn'"):
        inspect(table.replace("Pb", "Lead"), lead, **options)
    assert shown(inspect("Sample,Result // A,4", lead, **options).frame) == "A 4"


def test_column_of_a_sum_is_passed_on(inspect, metals, shown):
    case = metals.replace(sums=[rk.Sum("Total", "mg/kg", weights={"Pb": 1, "Cd": 1})])
    account = inspect("Sample,Pb,Cd,Total (ppb) // A,4,1,5000 // B,4,1,ND", case)
    assert shown(account.frame) == "A 4 1 5; B 4 1 nan"


@pytest.mark.parametrize(
    ("text", "layout"),
    [
        (
            "Title // No,Lot,Pb (%),u(Pb),Cd,Cd flag // ,,,,ppm, // 1,A,4,0.1,1,U // 2,B,oops,,2,",
            "wide",
        ),
        (
            "Lot,Analyte,Result,Unit // A,Pb,4,% // A,Cd,<1,ppm // B,Pb,oops,% // B,Cd,2000,ppb",
            "long",
        ),
        (",Unit,A,B // Pb,%,4,oops // Cd,ppm,<1,2", "transposed"),
    ],
)
def test_survey_proposes_components_that_read_again(text, layout, write, inspect):
    found = survey(write(text))
    assert (found.layout, found.items, found.sheets) == (layout, 2, [])
    assert [(each.name, each.unit) for each in found.proposals] == [("Pb", "%"), ("Cd", "ppm")]
    assert found.proposals[1].values.tolist() == ["<1.0", 2]
    case = rk.Case([rk.Component(each.name, each.unit, uncertainty=1) for each in found.proposals])
    frame = inspect(text, case, missing="oops").frame
    assert all(frame[each.name].equals(each.values) for each in found.proposals)


def test_survey_of_replicates_offers_to_average(write):
    found = survey(write("Lot,Pb,Pb // A,4,4.2"))
    assert [each.name for each in found.proposals] == ["Pb"] and "average=" in found.messages[0]
    assert found.preview.loc[2].tolist() == ["A", "4", "4.2"]


def test_specification_under_any_name_is_doubted(inspect):
    table = "Parameter,Class II,S1 // Pb,10,4 // Cd,3,3"
    assert "'Class II' equals a tolerance limit" in inspect(table).warnings[0]
    assert list(inspect(table, skip=["Class II"]).frame.index) == ["S1"]
