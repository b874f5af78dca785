"""A fitted case keeps its history for as long as that describes its priors."""

import os
import subprocess
import sys

import numpy as np
import pytest
from helpers import BRONZE, ROOT, one

import riskkit as rk
from riskkit.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::riskkit.RiskWarning")
BLANK = ROOT / "data" / "tables" / "bronze.toml"


@pytest.fixture(scope="module")
def case():
    blank = rk.load(BLANK)
    return rk.fit(blank, rk.read_results(BRONZE, blank)).case


def edited(case, folder, old, new):
    case.save(folder / "case.toml")
    text = (folder / "case.toml").read_text(encoding="utf-8")
    assert old in text
    (folder / "edited.toml").write_text(text.replace(old, new, 1), encoding="utf-8")
    return rk.load(folder / "edited.toml")


def test_tally_and_options_survive_a_file(tmp_path):
    blank = one(None, {"absolute": 0.02, "bias": 0.1}, (None, 3))
    values = [1.2, "<0.5", 0.1 + 0.7, 0.8, None, 1.5, ">2", 0.9, "<0.5", 1.1]
    fitted = rk.fit(blank, {"x": values}, distribution="gamma", remove_uncertainty=True).case
    fitted.save(tmp_path / "case.toml")
    assert rk.load(tmp_path / "case.toml") == fitted
    (record,) = rk.load(tmp_path / "case.toml").history.component
    assert record.results == "2×<0.5 2×0.8 0.9 1.1 1.2 1.5 >2"
    assert (record.bias, record.distribution, record.removed) == (0.1, "gamma", True)


def test_a_long_unrounded_history_stays_small(tmp_path):
    x = np.random.default_rng(0).lognormal(size=5000)
    fitted = rk.fit(one(None, 0.01, (None, 20)), {"x": x}).case
    fitted.save(tmp_path / "case.toml")
    lines = (tmp_path / "case.toml").read_text(encoding="utf-8").splitlines()
    assert len(lines) < 120 and max(len(line) for line in lines if "×" in line) < 100
    assert fitted.history.component[0].ends()[0] == pytest.approx(np.sort(x), rel=0.05)


def test_it_stays_while_the_priors_do(case):
    for varied in (
        case.vary("Sn", tolerance=(7.6, 8.4), absolute=0.1),
        rk.guard_band(case, multiple=1),
        rk.decision_rule(case, "guarded acceptance"),
    ):
        assert varied.history == case.history is not None
    assert [each.name for each in case.select("Pb", "Sn").history.component] == ["Sn", "Pb"]


def test_it_goes_when_a_prior_changes(case, tmp_path):
    assert case.vary("Sn", mean=8.1).history is None
    extra = rk.Component("Zn", prior=rk.Prior("uniform", lower=0, upper=1), uncertainty=0.1)
    assert case.replace(components=[*case.components, extra]).history is None
    by_hand = edited(case, tmp_path, "mean = 8.0", "mean = 8.1")
    assert by_hand.history is None and "The prior of Sn does not match" in by_hand.notes[0]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("batches =", "batchs =", "history: key 'batchs'"),
        ("batches = 120", "batches = 120\nrepeats = 120", "history: repeats"),
        ("batches = 120", 'batches = 120\nwarnings = "none"', "history: warnings"),
        ("checksum =", "check =", "history: component 'Sn': key 'check'"),
        ("checksum =", 'removed = "no"\nchecksum =', "'Sn': removed"),
        ("checksum =", 'distribution = "t"\nchecksum =', "'Sn': distribution 't'"),
        ("scatter = {absolute = 0.05", "scatter = {absolute = -1", "'Sn': scatter: absolute"),
        ("16×<0.01", "16x<0.01", "'Pb': results: '16x<0.01'"),
        ("16×<0.01", "999999999×<0.01", "'Pb': results: there are"),
    ],
)
def test_bad_keys_are_named(case, tmp_path, old, new, words):
    with pytest.raises(rk.InputError, match=words):
        edited(case, tmp_path, old, new)


def test_the_fits_warnings_reach_the_report(tmp_path):
    x = np.random.default_rng(0).normal(np.linspace(-1, 1, 60), 0.5)
    rk.fit(one(None, 0.02), {"x": x}).case.save(tmp_path / "case.toml")
    rk.report(rk.load(tmp_path / "case.toml"), output=tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "From the fit: The history drifts: x rises" in page and "95 % interval" in page


def test_a_large_fitted_case_gets_rough_global_risks_and_says_so(case, tmp_path, monkeypatch):
    monkeypatch.setattr("riskkit.fitting.interval.MANY", 2)
    for rtol, rough in ((1e-3, True), (9e-4, False)):
        rk.report(case, output=tmp_path / "report.html", rtol=rtol)
        page = (tmp_path / "report.html").read_text(encoding="utf-8")
        assert ("0.05 in the global risks" in page) == rough


def test_command_shows_the_interval_and_names_the_table(case, tmp_path, capsys):
    assert not main(["fit", str(BLANK), "--results", str(BRONZE), "-o", str(tmp_path / "f.toml")])
    assert "95 % interval" in capsys.readouterr().out
    saved = rk.load(tmp_path / "f.toml")
    assert saved == case and saved.history.source == BRONZE.name


def test_command_writes_its_file_though_nobody_reads(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = ["fit", BLANK, "--results", BRONZE, "-o", tmp_path / "f.toml", "--bootstrap", "20"]
    subprocess.run([sys.executable, "-u", "-m", "riskkit", *command], stdout=writer, cwd=ROOT)
    os.close(writer)
    assert rk.load(tmp_path / "f.toml").history
