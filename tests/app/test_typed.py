"""Numbers and formulas as they are typed."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskkit import InputError
from riskkit.app import formula, typed
from riskkit.model.sums import formula_of
from riskkit.views.upload_button import plain_name

FLOATS = st.floats(-1e30, 1e30)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0,25", 0.25),
        (" 0.25 ", 0.25),
        (",5", 0.5),
        ("−3", -3),
        ("1,5e-3", 0.0015),
        ("0,125", 0.125),
        ("1.250", 1.25),
        ("12,50", 12.5),
        ("1000,125", 1000.125),
    ],
)
def test_numbers(text, value):
    assert typed.number(text) == value


@pytest.mark.parametrize("text", ["abc", "1,2,3", "1.000,5", "1 2", "nan", "1_0", "-", "1e99999"])
def test_what_is_no_number(text):
    with pytest.raises(InputError, match="not a number"):
        typed.number(text)


def test_a_comma_that_may_group_thousands_is_not_guessed():
    with pytest.raises(InputError, match=r"1\.250 or 1250"):
        typed.number("1,250")


@given(FLOATS)
def test_no_digit_is_lost_on_the_way_to_a_field_and_back(value):
    assert typed.number(typed.number_text(value)) == value
    assert typed.per_cent(typed.per_cent_text(value)) == value


def test_per_cent_is_what_a_case_file_would_say():
    assert (typed.per_cent("7 %"), typed.per_cent_text(0.07)) == (0.07, "7")


NAMES = ["C", "Cr", "Mn", "Mo", "2,4-D", "Cr(VI)", "total fat", "Ca2+"]


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("C + Mn/6 + (Cr + Mo)/5", {"C": 1, "Mn": 1 / 6, "Cr": 0.2, "Mo": 0.2}),
        ("Cr − 0,5 Cr(VI)", {"Cr": 1, "Cr(VI)": -0.5}),
        ("-2,4-D+2*total fat", {"2,4-D": -1, "total fat": 2}),
        ("Ca2+ + C × 3 + C", {"Ca2+": 1, "C": 4}),
    ],
)
def test_formulas(text, weights):
    assert formula.weights(text, NAMES) == weights


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("C + Mnn", "Did you mean 'Mn'"),
        ("C / Mn", "a − L × b"),
        ("C Mn", "between components"),
        ("C + 1", "stands alone"),
        ("C +", "missing"),
        ("(C + Mn", "not closed"),
        ("C + Mn)", "not opened"),
        ("C / 0", "zero"),
        ("(" * 2000 + "C", "brackets"),
    ],
    ids=lambda each: each[:20],
)
def test_wrong_formulas(text, advice):
    with pytest.raises(InputError, match=advice):
        formula.weights(text, NAMES)


@given(st.dictionaries(st.sampled_from(NAMES), FLOATS, min_size=1))
def test_a_written_formula_reads_back(weights):
    assert formula.weights(formula_of(weights, typed.number_text), NAMES) == weights


@pytest.mark.parametrize(
    ("name", "plain"),
    [
        ("../up.csv", "_up.csv"),
        ("..", "file"),
        ("x" * 300 + ".xlsx", "x" * 60 + ".xlsx"),
        ("2026/17 report.pdf", "2026_17 report.pdf"),
        ("Prüfung", "Prüfung"),
    ],
    ids=lambda each: each[:20],
)
def test_file_names(name, plain):
    assert plain_name(name) == plain
