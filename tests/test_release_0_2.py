"""A user's program against release 0.2 (commit 7525f0c): all that is new in its manual.

Later work must pass this file unedited, unless it corrects a wrong result. A later release may add
keywords, columns, keys and sheets, and may change the wording of any message.
"""

import inspect
import json
import re
import runpy
import subprocess
import sys
import tomllib

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import riskkit as rk
from riskkit import views

pytestmark = pytest.mark.filterwarnings("ignore::riskkit.RiskWarning")

SIGNATURES = {
    rk: [
        "Case(components, *, sums=(), rule=None, history=None)",
        "Component(name, unit='', tolerance=None, acceptance=None, range=None, prior=None,"
        " uncertainty=None, decimals=None)",
        "Sum(name, unit='', *, weights, tolerance=None, acceptance=None, decimals=None)",
        "Uncertainty(absolute=0, relative=0, of=None, k=1, bias=0, dof=None, truncated=False,"
        " factor=None, systematic=None)",
        "decision_rule(case, rule, *, u_at='limit', statements=2)",
        "inspect_results(path, case)",
        "read_results(path, case, *, layout=..., analyte=..., result=..., average=...,"
        " units=..., plus_minus=..., detection_limits=..., skip=..., keep=...)",
        "report(case, results=None, *, output, rtol=1e-3, laboratory=..., customer=...,"
        " number=..., signatory=...)",
    ],
    views: [
        "Boxes(samples, xlabel, *, span=None)",
        "Curves(x, lines, xlabel, ylabel, *, top=None, implausible=False)",
        "Histogram(samples, xlabel, *, span=None)",
        "Panels(*, caption='')",
        "Scatter(case, x, y, items=..., *, title=...)",
        "Surface(x, y, z, labels, *, contour=False, implausible=False)",
        "compare(computed, *, example=None)",
        "posterior_plot(case, readings, name=None, *, span=None, method='exact', top=None,"
        " title=...)",
        "risk_curve(case, over, *, readings=None, risk=None, method='exact', mark=None,"
        " levels=None, log=False, floor=..., top=None, title=...)",
        "risk_surface(case, over, *, readings=None, risk=None, method='exact', contour=False,"
        " log=False, floor=..., top=None, title=...)",
    ],
}
TABLE_FLAGS = """--results --sheet --id --column --layout --analyte --result --average --unit
--plus-minus --detection-limit --skip --keep --missing --decimal --encoding"""
FLAGS = {
    "app": "--without-solutions --port --no-browser",
    "read": TABLE_FLAGS,
    "fit": TABLE_FLAGS,
    "assess": f"{TABLE_FLAGS} -o --output --force --json --rtol",
    "report": f"{TABLE_FLAGS} --rtol --laboratory --customer --number --signatory",
    "book": "--live",
}
FOUR = ["consumer", "producer", "conformance", "acceptance"]
PNG = b"\x89PNG"
LOTS = "Lot,Sn (%),u(Sn),Pb (%)\nA,8.0,0.1,0.03\nB,8.55,,0.03\nC,8.0,,\nD,8.4,,<0.01\n"
LONG = """Sample,What,Found
Trial 1,Sn,7.0
Trial 1,Pb,10
SD,Sn,8.1 ± 0.2
SD,Pb,ND
B,Sn,8.2
B,Pb,200
B,Sn,8.4
B,Pb,400
"""


@pytest.fixture
def case():
    tin = rk.Component("Sn", "%", tolerance=(7.5, 8.5), prior=stats.norm(8, 0.2), uncertainty=0.05)
    lead = rk.Component(
        "Pb", "%", tolerance=(None, 0.05), prior=stats.norm(0.03, 0.008), uncertainty=0.002
    )
    return rk.Case([tin, lead], title="Bronze")


@pytest.fixture
def summed(case):
    total = rk.Sum("Total", "%", weights={"Sn": 1, "Pb": 10}, tolerance=(None, 8.8))
    return case.replace(sums=[total])


@pytest.fixture
def history():
    rng = np.random.default_rng(1)
    columns = {"Sn": rng.normal(8, 0.2, 60).round(2), "Pb": rng.normal(0.03, 0.008, 60).round(4)}
    return pd.DataFrame(columns, pd.Index([f"B{k}" for k in range(60)], name="Batch"))


@pytest.fixture
def files(case, tmp_path, monkeypatch):
    """A working folder with a case, a wide table and a long one."""
    monkeypatch.chdir(tmp_path)
    case.save("case.toml")
    (tmp_path / "lots.csv").write_text(LOTS, encoding="utf-8")
    (tmp_path / "long.csv").write_text(LONG, encoding="utf-8")
    return tmp_path


@pytest.fixture
def riskkit(monkeypatch, capsys):
    """Run `python -m riskkit` in this process, since starting another takes seconds."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["riskkit", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            runpy.run_module("riskkit", run_name="__main__")
        return subprocess.CompletedProcess(arguments, stopped.value.code, *capsys.readouterr())

    return run


def assert_columns(frame, **kinds):
    """The frame has these columns, of these kinds. The dtype of text depends on pandas."""
    for kind, names in kinds.items():
        for name in names:
            if kind == "text":
                assert pd.api.types.infer_dtype(frame[name].dropna()) == "string", name
            else:
                assert frame[name].dtype == kind, name


@pytest.mark.parametrize(
    ("owner", "text"), [(owner, text) for owner, texts in SIGNATURES.items() for text in texts]
)
def test_every_call_takes_the_same_arguments(owner, text):
    name, space = text.partition("(")[0], {}
    exec(f"def {text}: pass", space)
    then = inspect.signature(space[name]).parameters
    now = inspect.signature(getattr(owner, name)).parameters
    for position, old in enumerate(then.values()):
        new = now[old.name]
        assert new.kind in (old.kind, new.POSITIONAL_OR_KEYWORD)
        if old.kind is old.POSITIONAL_OR_KEYWORD:
            assert list(now)[position] == old.name
        if old.default is not old.empty:
            assert new.default is not new.empty
            assert old.default is ... or new.default == old.default
    for new in (each for key, each in now.items() if key not in then):
        assert new.default is not new.empty or new.kind in (new.VAR_KEYWORD, new.VAR_POSITIONAL)


def test_sums(summed):
    assert summed.names == ["Sn", "Pb"] and [each.name for each in summed.sums] == ["Total"]
    assert summed["Total"].acceptance_limits == (-np.inf, 8.8)
    assert summed.vary("Total", acceptance=(None, 8.7))["Total"].acceptance_limits[1] == 8.7
    conforms = stats.norm.cdf(8.8, 8.3, np.hypot(0.2, 0.08))
    own = summed.global_risks().particular["Total"]
    assert own.conformance.value == pytest.approx(conforms, rel=1e-3)
    alone = summed.select("Total")
    assert alone.names == ["Sn", "Pb"]
    assert alone.global_risks().conformance.value == pytest.approx(conforms, rel=1e-3)
    risks = summed.specific_risks({"Sn": [8.0, 8.45, 8.45], "Pb": [0.03, 0.04, "<0.04"]})
    assert list(risks.statement) == ["pass", "fail", "undecided"]
    assert 0 < risks.particular["Total"].risk.value[1] < 1
    limit = rk.guard_band(summed, multiple={"Total": 1})["Total"].acceptance_limits[1]
    assert limit == pytest.approx(8.8 - np.hypot(0.05, 0.02))


def test_rounding_and_new_kinds_of_uncertainty():
    def lead(**keys):
        return rk.Case([rk.Component("Pb", tolerance=(None, 0.5), **keys)])

    rounded = lead(uncertainty=0.04, decimals=1).specific_risks({"Pb": [0.54, 0.55]})
    assert list(rounded.accepted) == [True, False]
    assert rounded.risk.value[0] == pytest.approx(stats.norm.cdf(1), rel=1e-3)
    by_factor = lead(uncertainty=rk.Uncertainty(factor=1.2)).specific_risks([0.5 / 1.2])
    assert by_factor.risk.value == pytest.approx(stats.norm.sf(1), rel=1e-3)
    shared = lead(uncertainty={"absolute": 0.08, "systematic": {"absolute": 0.03}})
    risk = shared.replace(replicates=4).specific_risks([0.45]).risk
    assert risk.value == pytest.approx(stats.norm.sf(1), rel=1e-3)


def test_rules_stay_with_the_case(case):
    ruled = rk.decision_rule(case.select("Sn"), "guarded acceptance", statements=4)
    assert ruled.vary(absolute=0.1)["Sn"].acceptance_limits == pytest.approx((7.7, 8.3))
    assert ruled == case.select("Sn").replace(rule={"name": "guarded acceptance", "statements": 4})
    risks = ruled.specific_risks({"Sn": [8.0, 8.45, 8.55, 8.7, None]})
    statements = ["pass", "conditional pass", "conditional fail", "fail", "undecided"]
    assert list(risks.statement) == statements
    assert list(risks.accepted) == [True, False, False, False, False]
    assert ruled.specific_risks({"Sn": 8.45}, u={"Sn": 0.01}).accepted
    residue = rk.Component(
        "x", tolerance=(None, 1), uncertainty={"relative": 0.5, "k": 2, "of": "measured"}
    )
    for place, limit in {"limit": 1.5, "reading": 2}.items():
        ruled = rk.decision_rule(rk.Case([residue]), "guarded rejection", u_at=place)
        assert ruled["x"].acceptance_limits[1] == pytest.approx(limit)


def test_a_case_is_saved_in_the_lowest_format(case, summed, tmp_path):
    for number, each in [(1, case), (2, summed), (2, rk.decision_rule(case, "simple"))]:
        each.save(path := tmp_path / "case.toml", overwrite=True)
        assert tomllib.loads(path.read_text(encoding="utf-8"))["format"] == number
        assert rk.load(path) == each


def test_frames_of_risks_and_limits(case, summed, history):
    names = ["Sn", "Pb", "Total"]
    described = summed.to_frame()
    assert list(described.index) == names
    assert_columns(described, text=["unit", "tolerance", "acceptance", "prior", "uncertainty"])
    overall = summed.global_risks(rtol=0.01).to_frame()
    assert list(overall.index) == ["total", *names]
    assert_columns(overall, float64=[key + end for key in FOUR for end in ("", "_error")])
    risks = summed.specific_risks(history[:3])
    frame = risks.to_frame()
    assert list(frame)[:8] == ["accepted", "risk", "error", "conformance", *names, "statement"]
    assert frame.index.name == "Batch" and list(frame.index) == ["B0", "B1", "B2"]
    numbers = ["risk", "error", "conformance", *names]
    assert_columns(frame, bool=["accepted"], float64=numbers, text=["statement"])
    assert len(risks.table()) == 3 and list(risks.table(rows=[2]).index) == ["B2"]
    assert_columns(risks.table(), text=["decision", "borne by", "risk", "P(conform)"])
    both = [key + end for key in FOUR[:2] for end in ("", "_error")]
    traded = rk.trade_off(summed, [0, 1])
    assert traded.index.name == "multiple" and list(traded.index) == [0, 1]
    assert_columns(traded, float64=both)
    budget = rk.risk_budget(summed, rtol=0.01)
    assert list(budget.index) == names
    halved = [f"halved_{each}" for each in both]
    assert_columns(budget, float64=["consumer_share", "producer_share", *halved])
    levels = ["lower action", "lower warning", "upper warning", "upper action"]
    assert_columns(rk.control_limits(case), float64=levels)


def test_fit_keeps_its_history(case, history, tmp_path):
    fitted = rk.fit(case, history)
    assert fitted.candidates.index.names == ["component", "distribution"]
    numbers = ["distance", "p_value", "bic"]
    assert_columns(fitted.candidates, float64=numbers, bool=["adequate", "chosen"])
    wide, narrow = fitted.interval(), fitted.interval(coverage=0.5)
    assert list(wide.index) == FOUR[:2] and list(wide)[:3] == ["risk", "lower", "upper"]
    assert_columns(wide, float64=["risk", "lower", "upper"])
    assert ((wide.lower <= wide.risk) & (wide.risk <= wide.upper)).all()
    assert (narrow.upper - narrow.lower < wide.upper - wide.lower).all()
    assert_columns(fitted.bootstrap(resamples=20), float64=["risk", "error", "lower", "upper"])
    fitted.case.save(tmp_path / "fitted.toml")
    again = rk.load(tmp_path / "fitted.toml")
    assert again == fitted.case and again.history is not None
    assert rk.guard_band(again, multiple=1).history is not None
    assert again.vary("Sn", mean=8.1).history is None
    assert again.replace(history=None).history is None


def test_wide_and_transposed_tables(case, files):
    table = rk.read_results("lots.csv", case)
    assert table.index.name == "Lot" and list(table.index) == ["A", "B", "C", "D"]
    assert_columns(table, float64=["Sn", "u(Sn)"], object=["Pb"])
    account = rk.inspect_results("lots.csv", case, id="Lot")
    assert account.layout == "wide" and isinstance(account.warnings, list)
    pd.testing.assert_frame_equal(account.frame, table)
    assert account.columns.heading.to_dict()["B"] == "Sn (%)"
    assert_columns(account.columns, text=["heading", "role"])
    certificate = "Element,Unit,Lot 1,Lot 2\nSn,%,8.1,8.2\nPb,mg/kg,300,<100\n"
    (files / "certificate.csv").write_text(certificate, encoding="utf-8")
    table = rk.read_results("certificate.csv", case, layout="transposed")
    assert table["Sn"].to_dict() == {"Lot 1": 8.1, "Lot 2": 8.2}
    assert table["Pb"].tolist() == [0.03, "<0.01"]


def test_long_table_in_python_and_in_the_command(case, files, riskkit):
    options = {"layout": "long", "analyte": "What", "result": "Found", "average": True}
    options |= {"units": {"Pb": "ppm"}, "plus_minus": 2, "detection_limits": {"Pb": 0.01}}
    table = rk.read_results("long.csv", case, skip=["Trial*"], keep=["SD"], **options)
    assert list(table.index) == ["SD", "B"]
    assert table["Sn"].tolist() == pytest.approx([8.1, 8.3])
    assert table["u(Sn)"].tolist() == pytest.approx([0.1, 0.05 / 2**0.5])
    assert table["Pb"].tolist() == ["<0.01", pytest.approx(0.03)]
    flags = """--results long.csv --layout long --analyte What --result Found --average
    --unit Pb=ppm --plus-minus 2 --detection-limit Pb=0.01 --skip Trial* --keep SD"""
    shown = riskkit("read", "case.toml", *flags.split())
    assert shown.returncode == 0 and "Found" in shown.stdout
    found = json.loads(riskkit("assess", "case.toml", *flags.split(), "--json").stdout)
    risks = [each["risk"]["value"] for each in found["specific"]]
    assert risks == pytest.approx(case.specific_risks(table).risk.value, rel=1e-2)


def test_figures(case):
    readings = {"Sn": 8.4, "Pb": 0.03}
    figures = [
        views.risk_curve(case, "Sn", readings={"Pb": 0.03}, top=0.5),
        views.risk_curve({"a": case, "b": case}, {"u of Sn": [0.02, 0.05, 0.1]}, risk="consumer"),
        views.risk_surface(case, {"Sn": (8, 8.5), "Pb": (0.02, 0.05)}, contour=True),
        views.posterior_plot(case, readings, "Sn"),
        views.Scatter(case, "Sn", "Pb", 100),
    ]
    assert all(isinstance(each, views.Panel) for each in figures)
    picture = views.Panels(*figures, caption="Five figures").picture(dpi=40)
    assert picture.png.startswith(PNG) and isinstance(picture.alt, str)
    assert isinstance(figures[3].title, str)
    axes = ["mean of Sn", "sd of Sn", "bias of Sn", "guard band of Sn", "guard band", "u", "r"]
    for axis in axes:
        values = [7.9, 8, 8.1] if axis == "mean of Sn" else [0.01, 0.02, 0.03]
        assert repr(views.risk_curve(case.with_correlation(0.1, errors="same"), {axis: values}))

    def figure(u):
        return views.posterior_plot(case.vary("Sn", absolute=u), readings, "Sn")

    shown = views.explore(figure, u=views.Slider("u", 0.02, 0.2, 0.05, 0.01), caption="Move u.")
    assert shown.picture({"u": 0.1}, dpi=40).png.startswith(PNG)


@pytest.mark.parametrize("command", FLAGS)
def test_every_command_takes_the_same_flags(command, riskkit):
    shown = riskkit(command, "--help")
    assert shown.returncode == 0
    assert set(FLAGS[command].split()) <= set(re.findall(r"-[-\w]+", shown.stdout))


@pytest.mark.parametrize("name", ["verdicts.csv", "verdicts.xlsx"])
def test_verdicts_file(name, case, files, riskkit):
    assert riskkit("assess", "case.toml", "--results", "lots.csv", "-o", name).returncode == 0
    frame = (pd.read_csv if name.endswith("csv") else pd.read_excel)(name, index_col=0)
    assert frame.index.name == "Lot" and list(frame.index) == ["A", "B", "C", "D"]
    first = ["statement", "decision", "at fault", "risk", "risk error", "borne by", "P(conform)"]
    rest = ["P(conform) error", "Sn (%)", "u(Sn)", "Pb (%)", "statement(Sn)", "statement(Pb)"]
    assert [each for each in frame if each in first + rest] == first + rest
    numbers = ["risk", "risk error", "P(conform)", "P(conform) error", "Sn (%)", "u(Sn)"]
    assert_columns(frame, float64=numbers)
    words = frame.fillna({"at fault": "", "borne by": ""})
    assert list(words["statement"]) == ["pass", "fail", "undecided", "pass"]
    assert list(words["decision"]) == ["accepted", "rejected", "undecided", "accepted"]
    assert list(words["at fault"]) == ["", "Sn", "Pb", ""]
    assert list(words["borne by"]) == ["consumer", "producer", "", "consumer"]
    assert list(words["statement(Sn)"]) == ["pass", "fail", "pass", "pass"]
    assert list(words["statement(Pb)"]) == ["pass", "pass", "undecided", "pass"]
    assert list(frame["Sn (%)"]) == [8, 8.55, 8, 8.4] and frame.loc["A", "u(Sn)"] == 0.1
    assert frame.loc["D", "Pb (%)"] == "<0.01" and np.isnan(frame.loc["C", "risk"])
    # The posterior of Sn is normal, with the weights 1/0.2² and 1/0.05².
    conforms = stats.norm.cdf(8.5, (25 * 8 + 400 * 8.55) / 425, 425**-0.5)
    assert frame.loc["B", ["risk", "P(conform)"]].tolist() == pytest.approx([conforms] * 2, 1e-3)
    if name.endswith("xlsx"):
        sheet = openpyxl.load_workbook(name).worksheets[0]
        assert sheet.title == "riskkit"
        row = {head.value: cell for head, cell in zip(sheet[1], sheet[2], strict=True)}
        assert {row[each].data_type for each in [*numbers, "Pb (%)"]} == {"n"}
    else:
        assert (files / name).read_bytes().startswith(b"\xef\xbb\xbf")


def test_json(case, history, files, riskkit):
    def assessed(*arguments):
        done = riskkit("assess", *arguments, "--json")
        assert done.returncode == 0
        return json.loads(done.stdout)

    found = assessed("case.toml", "--results", "lots.csv")
    assert {"global", "specific", "warnings", "interval"} <= set(found)
    assert found["interval"] is None and {type(each) for each in found["warnings"]} == {str}
    items = found["specific"]
    assert [each["item"] for each in items] == ["A", "B", "C", "D"]
    assert [each["accepted"] for each in items] == [True, False, None, True]
    assert [each["statement"] for each in items] == ["pass", "fail", "undecided", "pass"]
    assert items[2]["risk"] is None
    for key in ("risk", "conformance"):
        assert type(items[0][key]["value"]) is type(items[0][key]["error"]) is float
    case.vary(prior=None).save("flat.toml")
    assert assessed("flat.toml", "--results", "lots.csv")["global"] is None
    history.to_csv("history.csv")
    assert not riskkit("fit", "flat.toml", "--results", "history.csv", "-o", "fit.toml").returncode
    found = assessed("fit.toml")
    assert found["specific"] == []
    for key in FOUR[:2]:
        interval = found["interval"][key]
        assert interval["lower"] <= interval["risk"] <= interval["upper"]


def test_report_fields(files, riskkit):
    fields = {"laboratory": "Lab Q", "customer": "Firm Z", "number": "QC-17", "signatory": "A. Bee"}
    rk.report("case.toml", "lots.csv", output="a.html", rtol=0.01, skip=["C"], **fields)
    flags = [f"--{key}={value}" for key, value in fields.items()]
    command = ["report", "case.toml", "--results", "lots.csv", "--rtol", 0.01, "-o", "b.html"]
    assert riskkit(*command, *flags).returncode == 0
    for name in ("a.html", "b.html"):
        text = (files / name).read_text(encoding="utf-8")
        assert all(each in text for each in fields.values())
    (files / "b.html").write_text(edited := text.replace("Firm Z", "Firm Y"), encoding="utf-8")
    assert riskkit(*command).returncode == 2
    assert (files / "b.html").read_text(encoding="utf-8") == edited


def test_exit_status(files, riskkit):
    assess = ["assess", "case.toml", "--results", "lots.csv"]
    assert riskkit(*assess, "-o", "verdicts.csv").returncode == 0  # although an item fails
    assert riskkit(*assess, "-o", "verdicts.csv", "--force").returncode == 0
    refused = [
        [*assess, "-o", "verdicts.csv"],
        [*assess, "-o", "lots.csv", "--force"],
        [*assess, "--no-such-flag"],
        ["read", "case.toml", "--results", "no-such-table.csv"],
    ]
    for arguments in refused:
        done = riskkit(*arguments)
        assert done.returncode == 2 and done.stderr and not done.stdout
    assert (files / "lots.csv").read_text(encoding="utf-8") == LOTS


def test_exit_status_after_ctrl_c(files, riskkit, monkeypatch):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr("argparse.ArgumentParser.parse_known_args", interrupt)
    assert riskkit("assess", "case.toml").returncode == 130
