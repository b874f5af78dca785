"""A DataFrame follows the conventions of a file."""

import io

import numpy as np
import pandas as pd
import pytest

import riskkit as rk
from riskkit.case import standard_frame
from riskkit.support.errors import collected

EXPANDED = rk.Case(
    [rk.Component("x", "%", tolerance=(None, 10), uncertainty={"absolute": 2, "k": 2})]
)


@pytest.fixture
def standard(metals):
    def run(given, case=metals):
        with collected():
            return standard_frame(given, case)

    return run


@pytest.mark.parametrize(
    "text",
    [
        "Sample,Pb (%),cd\nA,0.0004,1\nB,,2",
        "Sample,Pb,u_Pb,Cd,U(Cd) (k=2)\nA,4,0.3,1,0.2\nB,12,,2,0.4",
        "Sample,Pb,Pb flag,Cd,Cd LOD\nA,4,U,ND,0.1\nB,12,,2,0.1",
        "Sample,Pb,Cd,Unit\nA,4,1,ppm\nB,12,2,ppb",
        "Sample,sign,Pb,sign.1,Cd\nA,<,4,,1\nB,,12,>,2",
        'Sample,Pb,Cd\nA,"<0,5",7.45(4)\nB,no data,2 ppm',
        "Sample,Analyte,Result,Unit\nA,Pb,4,ppm\nA,Cd,1,ppb\nB,Pb,12,ppm\nB,Cd,2,ppm",
        "Sample,A,B\nPb,4,12\nCd,1,2",
    ],
)
def test_frame_reads_as_its_file_does(text, inspect, standard):
    expected = inspect(text).frame
    found = standard(pd.read_csv(io.StringIO(text), index_col=0))
    pd.testing.assert_frame_equal(found, expected)
    assert standard(found) is found


@pytest.mark.parametrize(("heading", "value"), [("U(x)", 0.2), ("u_x", 0.1), ("u(x)", 0.1)])
def test_own_uncertainty_reaches_the_risk(heading, value):
    with collected():
        risks = EXPANDED.specific_risks(pd.DataFrame({"x": [9.8], heading: [value]}))
    assert risks.risk.value == pytest.approx([0.022750], abs=1e-6)


def test_frame_keeps_its_index_and_every_row(standard):
    index = pd.MultiIndex.from_tuples([("a", 1), ("Mean", 2), ("a", 1)])
    found = standard(pd.DataFrame({"Pb (ppb)": [4000, None, 5], "Cd": [1, None, 2]}, index))
    assert found.index.equals(index) and found["Pb"].tolist()[::2] == [4, 0.005]


def test_columns_of_two_levels(standard, shown):
    columns = pd.MultiIndex.from_tuples([("Pb", "value"), ("Pb", "u"), ("Cd", "ppb")])
    assert shown(standard(pd.DataFrame([[4, 0.3, 1000]], ["A"], columns))) == "A 4 1 0.3"


def test_series_is_one_item(standard):
    found = standard(pd.Series({"Pb (%)": 0.5, "Cd": "<1"}, name="A"))
    assert found.name == "A" and found.to_dict() == {"Pb": 5000, "Cd": "<1.0"}


@pytest.mark.parametrize(
    "given",
    [
        pd.DataFrame({"Pb": np.arange(3), "Cd": [1, "<2", None], "note": list("abc"), 7: 0}),
        pd.DataFrame({"Pb": [4], "Pb (%)": [0.0004], "Cd": pd.array([None], "Float64")}),
        pd.DataFrame({"Zn": [4.0]}),
        pd.Series({"Pb": 4, "Cd": 1}),
        {"Pb": 4, "Cd": 1},
    ],
)
def test_what_needs_no_reading_is_not_copied(given, standard):
    assert standard(given) is given


def test_other_columns_do_not_stop_a_frame(standard, shown):
    given = pd.DataFrame(
        {"Pb": [4], "Pb (%)": [9], "Cd": [1], "Unit": ["Kiln"], "Flag": [True], "U": [3]}
    )
    assert shown(standard(given)) == "0 4 1"


def test_bad_cell_is_named_by_its_item(standard):
    with pytest.raises(rk.InputError, match=r"item 'B', column 'Pb', cell 'high'.*not a number"):
        standard(pd.DataFrame({"Pb": [4, "high"], "Cd": 1}, ["A", "B"]))


def test_advice_suits_a_frame(standard):
    with pytest.raises(rk.InputError, match=r"standard uncertainty or an expanded.*In a DataFrame"):
        standard(pd.DataFrame({"x": [9.8], "Uncertainty": [0.1]}), EXPANDED)


@pytest.mark.parametrize(
    ("heading", "word"), [("Pb", "LOQ"), ("Pb", "retracted"), ("Pb (ppm)", "retracted")]
)
def test_a_word_that_may_censor_or_withdraw_gets_a_warning(heading, word, metals):
    frame = pd.DataFrame({heading: [4, 5], "Cd": [1, 2], "Type": ["VAL", word]})
    with collected() as warnings:
        metals.specific_risks(frame)
    assert any(f"column 'Type' has {word!r}" in each for each in warnings)
