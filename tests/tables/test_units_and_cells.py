"""Units, the notation of one cell, replicates' uncertainty, and code pages."""

import math
from decimal import Decimal

import pytest

import riskkit as rk
from riskkit.tables.notation import typed


def case_in(unit, uncertainty=1, **more):
    return rk.Case([rk.Component("x", unit, uncertainty=uncertainty, **more)])


@pytest.mark.parametrize(
    ("stated", "wanted", "one_is"),
    [
        *[(each, "mg/kg", 1) for each in ("ppm", "µg/g", "MG/KG", "g/t", "mg kg⁻¹", "mg·kg-1")],
        *[(each, "g/kg", 10) for each in ("%", "wt.%", "% m/m", "% (w/w)", "g/100g", "Gew.-%")],
        ("‰", "%", 0.1),
        ("mcg/kg", "ng/g", 1),
        ("mg/100 g", "ppm", 10),
        ("µg/mL", "mg/L", 1),
        ("mg/dL", "g/L", 0.01),
        ("mg/m³", "µg/L", 1),
        ("µg m-3", "mg/m3", 0.001),
        ("mg/dm3", "mg/l", 1),
        ("g/hL", "mg/L", 10),
        ("% w/v", "g/L", 10),
        ("mg N/L", "µg/L as N", 1000),
        ("mol %", "µmol/mol", 1e4),
        ("cmol/mol", "mol/mol", 0.01),
        ("mM", "µmol/L", 1000),
        ("ppmv", "µL/L", 1),
        ("% v/v", "cL/L", 1),
        ("%", "% of label", 1),
        ("uS/cm", "µS/cm", 1),
        ("Ω", "Ω", 1),
    ],
)
def test_units_of_one_kind(stated, wanted, one_is, inspect):
    for table in (f"ID;x [{stated}] // A;1", f"ID;x // ;{stated} // A;1", f"ID;x // A;1 {stated}"):
        assert inspect(table, case_in(wanted)).frame["x"].tolist() == [one_is]


@pytest.mark.parametrize(
    ("stated", "wanted"),
    [
        ("mg/L", "mg/kg"),
        ("ppm", "mg/L"),
        ("mol %", "%"),
        ("% v/v", "% m/m"),
        ("mmol/L", "mg/L"),
        ("ppt", "ng/kg"),
        ("% Rec", "mg/kg"),
        ("mg/kg/day", "mg/kg"),
        ("mg/kg dry", "mg/kg wet"),
        ("mg/L as N", "mg/L as NO3"),
        ("mm", "mM"),
        ("mΩ", "MΩ"),
    ],
)
def test_units_of_different_kinds_are_refused(stated, wanted, inspect):
    with pytest.raises(rk.InputError, match="cannot be converted"):
        inspect(f"ID;x ({stated}) // A;1", case_in(wanted))


def test_ppb_in_water_is_the_users_to_settle(inspect):
    with pytest.raises(rk.InputError) as refusal:
        inspect("ID,x (ppb) // A,7", case_in("mg/L"))
    error = refusal.value
    assert (error.option, error.component, error.choices) == ("units", "x", ["µg/L"])
    assert (
        inspect("ID,x (ppb) // A,7", case_in("mg/L"), units={"x": "µg/L"}).frame["x"].item()
        == 0.007
    )
    with pytest.raises(rk.InputError, match="'ppm' here and in 'ppb' elsewhere"):
        inspect("ID,x // A,7 ppb // B,7 ppm", case_in("mg/L"), units={"x": "µg/L"})


@pytest.mark.parametrize("stated", ["ppb", "ppm", "mg/kg", "µmol/L", "%"])
def test_a_given_unit_replaces_an_unlike_one_only_with_a_warning(stated, inspect):
    account = inspect(f"ID,x ({stated}) // A,0.045", case_in("µg/L"), units={"x": "µg/L"})
    assert account.frame["x"].item() == 0.045
    warned = any(f"is stated in {stated!r}, but was read as" in w for w in account.warnings)
    assert warned == (stated != "ppb")


def test_converted_reading_on_a_limit_stays_on_it(inspect):
    limits = [Decimal(k) / 10_000 for k in range(1, 1000)]
    table = "ID,x (%)\n" + "\n".join(f"A{k},{each}" for k, each in enumerate(limits))
    assert inspect(table, case_in("mg/kg")).frame["x"].tolist() == list(range(1, 1000))
    assert any(float(each) * 1e4 != each * 10_000 for each in limits)  # which a product would miss


def test_a_unit_that_looks_like_a_flag(inspect):
    assert inspect("ID,x // A,5 U", case_in("U")).frame["x"].item() == 5


def test_case_without_a_unit(inspect):
    assert "case gives none" in inspect("ID,x (mg/L) // A,5", case_in("")).warnings[0]
    with pytest.raises(rk.InputError, match="may be fractions"):
        inspect("ID,x // A,5 %", case_in(""))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0,50", "0.50"),
        ("< 0,01", "<0.01"),
        ("≥8", ">8"),
        ("1.5×10⁻³", "0.0015"),
        ("1 234.5", "1234.5"),
    ],
)
def test_typed_reading(text, expected):
    assert typed(text) == expected


@pytest.mark.parametrize("text", ["1,234", "ND", "5 mg", "7 ± 1", "1e999", "10²"])
def test_typed_text_that_is_no_reading(text):
    with pytest.raises(rk.InputError):
        typed(text)


@pytest.mark.parametrize(
    ("uncertainty", "table", "mean", "u"),
    [
        ({"absolute": 0.08, "systematic": {"absolute": 0.03}}, "9.8 9.9 9.9 10", 9.9, 0.05),
        ({"absolute": 0.4, "k": 2}, "1 1.1 1.2 1.3", 1.15, 0.1),
        ({"relative": 0.1, "of": "true"}, "9 11 10 10", 10, 0.5),
        ({"factor": math.exp(0.4)}, "2 8 4 4", 4, 4 * 0.2),
        ({"absolute": 1}, "10±0.3 10±0.4", 10, 0.25),
        ({"absolute": 1, "systematic": {"absolute": 0.3}}, "10±0.5 " * 4, 10, math.hypot(0.2, 0.3)),
    ],
)
def test_mean_and_its_uncertainty(uncertainty, table, mean, u, inspect):
    text = "ID,x\n" + "\n".join(f"A,{each}" for each in table.split())
    frame = inspect(text, case_in("%", uncertainty), average=True, plus_minus="u").frame
    assert frame.to_dict("list") == {"x": [mean], "u(x)": [pytest.approx(u)]}


def test_items_are_judged_by_their_own_number_of_readings(inspect):
    case = case_in("%", 0.2, tolerance=(None, 10)).replace(replicates=4)
    table = inspect("ID,x // A,9.8" + " // B,9.8" * 4, case, average=True).frame
    assert case.specific_risks(table).risk.value == pytest.approx([0.158655, 0.022750], abs=1e-6)


@pytest.mark.parametrize(
    ("uncertainty", "table", "message"),
    [({"factor": 1.3}, "A,0 // A,1", "lognormal"), (1, "A,<1 // A,>5", "both below and above")],
)
def test_replicates_without_a_mean(uncertainty, table, message, inspect):
    with pytest.raises(rk.InputError, match=f"row 2.*{message}"):
        inspect(f"ID,x // {table}", case_in("%", uncertainty), average=True)


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("cp1251", ["Проба 1", "Скважина"]),
        ("cp1253", ["Δείγμα 1", "Πηγή"]),
        ("cp932", ["試料1", "サンプル2"]),
        ("gbk", ["样品1", "样品2"]),
        ("cp1252", ["Müller", "Côte d’Azur"]),
        ("cp1252", ["ä", "Größe"]),
        ("mac_roman", ["Müller", "Köln"]),
        ("cp1250", ["Łódź", "Białystok"]),
    ],
)
def test_labels_in_a_code_page(encoding, labels, inspect):
    account = inspect(f"Sample,Pb,Cd\n{labels[0]},4,1\n{labels[1]},12,2".encode(encoding))
    assert list(account.frame.index) == labels
    assert [each.option for each in account.offers] == ["encoding"]
