import tomllib
from dataclasses import astuple

import pytest
from helpers import ROOT, one
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import riskkit as rk
from riskkit.case_files import as_text

EVERY_KEY = ROOT / "tests" / "format-1.toml"
NEW_KEYS = ROOT / "tests" / "format-2.toml"
FORMAT_3 = ROOT / "tests" / "format-3.toml"
TEXT = EVERY_KEY.read_text(encoding="utf-8")


@pytest.mark.parametrize("name", [*rk.examples(), EVERY_KEY, NEW_KEYS, FORMAT_3])
def test_round_trip(name, tmp_path):
    case = rk.load(name)
    case.replace().save(tmp_path / "fresh.toml")
    assert rk.load(tmp_path / "fresh.toml") == case


def test_format_1_opens_whole():
    case = rk.load(EVERY_KEY)
    assert (case.title, case.source, case.replicates) == ("Every key", "Simulated", 2)
    assert case["a"].uncertainty == rk.Uncertainty(0.2, 0.01, "true", 2, 0.05)
    assert case["a"].acceptance_limits == (21, 40)
    assert case["c"].uncertainty == rk.Uncertainty(0.1, dof=5, truncated=True)
    assert case.balance == rk.Balance("difference", 100, "rest", ["a", "b", "rest"])
    assert case.correlation.errors == ((1, 0.1), (0.1, 1))
    families = [each.prior.distribution for each in case.components if each.prior]
    assert families == ["normal", "lognormal", "gamma", "weibull", "uniform", "t", "mixture"]


def test_format_2_opens_whole():
    case = rk.load(NEW_KEYS)
    assert case["Pb"].decimals == 2 and case["Cd"].uncertainty == rk.Uncertainty(factor=1.69, k=2)
    assert case["Hg"].uncertainty.standard(4) == pytest.approx((0.05, 0.01))
    limits = {"tolerance": (-1, 4), "acceptance": (None, 3.9), "decimals": 1}
    assert case.sums == (
        rk.Sum("Index", "mg/kg", weights={"Pb": 2, "Cd": 1, "Hg": -0.5}, **limits),
    )
    assert astuple(case.rule) == ("guarded rejection", 0.5, 3, 0.9, "reading", 4)
    assert case["Cd"].acceptance_limits[1] == pytest.approx(1.3 ** (1.5 / 2))
    (record,) = case.history.component
    assert (case.history.source, case.history.batches, case.history.repeats) == (
        "simulated.csv",
        10,
        1,
    )
    assert (record.name, record.distribution, record.bias, record.size) == (
        "Pb",
        "lognormal",
        0.001,
        10,
    )
    assert record.removed and record.scatter.relative == 0.05


def test_format_3_opens_whole():
    case = rk.load(FORMAT_3)
    assert (case["B1"].maximum_uncertainty, case["Total"].censored) == (1, "middle")
    assert case["Total"].uncertainty == rk.Uncertainty(relative=0.5, k=2, of="measured")
    assert case["Total"].acceptance_limits[1] == 8  # 4 / (1 - 0.5)
    assert len(case.table.to_table()) == 18 and case.table.sheet == 2
    assert case.table.where == {"Category": ("Concentration average",), "code": ("23", "25")}
    assert case.table.flags == {"Result type": {"LOQ": "<", "VAL": ""}}
    written = tomllib.loads(FORMAT_3.read_text(encoding="utf-8"))["report"]
    assert vars(case.report) == {key: str(value) for key, value in written.items()}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 3", "format = 2", "'maximum_uncertainty' is not in format 2; begin .* = 3"),
        ('"middle"', "0.5", "sum 'Total': censored 0.5 is unknown"),
        ("method =", "metod =", "report: key 'metod' is unknown. Did you mean 'method'"),
        ('"Groundnuts"', "5", "report: sample is 5; give text"),
    ],
)
def test_bad_value_of_format_3(old, new, message, tmp_path):
    text = FORMAT_3.read_text(encoding="utf-8").replace(old, new)
    (tmp_path / "bad.toml").write_text(text, encoding="utf-8")
    with pytest.raises(rk.InputError, match=message):
        rk.load(tmp_path / "bad.toml")


def test_each_key_of_format_3_raises_the_format():
    case = rk.load(NEW_KEYS).replace()
    assert tomllib.loads(as_text(case))["format"] == 2
    for newer in (
        case.vary("Hg", maximum_uncertainty=1),
        case.vary("Index", censored="lower"),
        case.vary("Index", uncertainty=0.1),
        case.replace(table={"sheet": "May"}),
        case.replace(report={"method": "ICP-MS"}),
    ):
        assert tomllib.loads(as_text(newer))["format"] == 3


def test_format_is_the_lowest_that_holds_the_case(tmp_path):
    case = rk.load(EVERY_KEY).replace()
    assert tomllib.loads(as_text(case))["format"] == 1
    for newer in (case.vary("a", decimals=1), rk.decision_rule(case, "simple")):
        assert tomllib.loads(as_text(newer))["format"] == 2
    (tmp_path / "old.toml").write_text(TEXT + '[rule]\nname = "simple"\n', encoding="utf-8")
    with pytest.raises(rk.InputError, match="'rule' is not in format 1; begin the file with"):
        rk.load(tmp_path / "old.toml")


def test_comments_survive_and_nothing_is_overwritten(tmp_path):
    target = tmp_path / "case.toml"
    rk.load(EVERY_KEY).save(target)
    with pytest.raises(rk.InputError, match="already exists"):
        rk.load("ptrh").save(target)
    assert target.read_text(encoding="utf-8") == TEXT


@given(st.text(st.characters(codec="utf-8")), st.floats(1e-9, 1e9))
def test_any_title_and_number_survive(title, u):
    table = tomllib.loads(as_text(one(stats.norm(), u).replace(title=title)))
    assert table.get("title", "") == title
    assert table["component"][0]["uncertainty"]["absolute"] == u


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_as_windows_editors_save_it(encoding, tmp_path):
    (tmp_path / "case.toml").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert rk.load(tmp_path / "case.toml") == rk.load(EVERY_KEY)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "tolerance = { lower = 20",
            "tolerence = { lower = 20",
            "component 'a'.*Did you mean 'tolerance'",
        ),
        ("sd = 3", "sd = -3", "component 'a': prior: sd is -3"),
        ("sd = 3", 'sd = "3"', "sd is '3'; give a number"),
        ("sd = 3", "sd = 3,5", "not valid TOML"),
        (', of = "true"', "", "component 'a': uncertainty: 'relative' needs 'of'"),
        ("format = 1", "format = 4", "upgrade riskkit"),
        ("format = 1", "", "'format' is missing"),
        ('name = "b"', 'name = "a"', "'a' twice"),
        ("errors = [[1, 0.1], [0.1, 1]]", "", "'errors' is missing"),
        ('components = ["a", "b"]', 'components = ["a", "c"]', "'dof', which needs independent"),
        ('"weibull"', '"weibul"', "Did you mean 'weibull'"),
    ],
)
def test_error_names_file_component_and_key(old, new, message, tmp_path):
    (tmp_path / "bad.toml").write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(rk.InputError, match=f"bad.toml: .*{message}"):
        rk.load(tmp_path / "bad.toml")


def test_prior_that_a_file_cannot_hold(tmp_path):
    with pytest.raises(rk.InputError, match="cannot hold"):
        one(stats.laplace()).save(tmp_path / "case.toml")
    assert not list(tmp_path.iterdir())
