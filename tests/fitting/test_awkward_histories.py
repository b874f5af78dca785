"""Zeros, constants, mixed products, drift and repeats."""

import numpy as np
import pandas as pd
import pytest
from helpers import one
from scipy import stats

import riskkit as rk

pytestmark = pytest.mark.filterwarnings("ignore::riskkit.RiskWarning")
LEAD = one(None, 0.01, (None, 0.5))
PAIR = rk.Case([rk.Component(name, tolerance=(7, 13), uncertainty=0.05) for name in "ab"])


def notes(case, table, **options):
    return " ".join(rk.fit(case, table, **options).warnings)


def shuffled(values):
    return list(np.random.default_rng(0).permutation(np.array(values, dtype=object)))


def pairs(size, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).normal(10, 1, (size, 2)), columns=[*"ab"])


@pytest.mark.parametrize("lowest", [0.0, "<0.01", "<0", -0.01])
def test_one_low_result_rules_out_no_family(lowest):
    true = stats.lognorm(0.8, scale=0.05)
    x = true.ppf((np.arange(1, 40) + 0.5) / 40).round(2)
    fitted = rk.fit(LEAD, {"x": shuffled([lowest, *x])}).case
    ratio = fitted.global_risks().consumer / LEAD.vary(prior=true).global_risks().consumer
    assert fitted["x"].prior.distribution == "lognormal" and 0.5 < ratio.value < 2


def test_zeros_are_below_half_a_step():
    x = stats.gamma(0.8, scale=0.03).rvs(200, random_state=np.random.default_rng(0)).round(2)
    data = stats.CensoredData(interval=np.column_stack([np.maximum(x - 0.005, 0), x + 0.005]))
    shape = stats.gamma.fit(data, floc=0)[0]
    fitted = rk.fit(LEAD, {"x": x}, distribution="gamma").case
    assert fitted["x"].prior.parameters["shape"] == pytest.approx(shape, rel=0.01)


@pytest.mark.parametrize(
    ("values", "share", "words"),
    [
        ([0] * 36 + [0.001, 0.002, 5, 20], 0.95, "36 of 40 results are 0"),
        ([0] * 94 + [1e-5, 0.003, 0.04, 0.9, 2, 11], 0.97, "in peaks"),
        ([0] * 40, 1, "40 of 40 results are 0"),
        (["<0.1"] * 39 + [0.7], 0.975, "are censored"),
        ([0.3] * 40, 1, "all 40 results are 0.3"),
        ([0] * 120 + [*np.linspace(0.3, 0.7, 40), *np.linspace(2, 3, 40)], 0.7, "in peaks"),
    ],
)
def test_columns_that_no_family_fits(values, share, words):
    other = rk.Component("y", uncertainty=0.05)
    case = rk.Case([LEAD["x"].vary(range=(0, 100)), other])
    fitted = rk.fit(case, {"x": shuffled(values), "y": pairs(len(values)).a})
    assert fitted.case.select("x").global_risks().conformance.value == pytest.approx(
        share, abs=0.03
    )
    assert fitted.case["y"].prior.distribution == "normal"
    assert words in " ".join(fitted.warnings) and "n/a" in repr(fitted)
    # So many batches cannot rule out one in several hundred near the limit.
    assert fitted.interval().upper.consumer > 1e-4


def test_bootstrap_refits_peaks():
    found = rk.fit(LEAD, {"x": shuffled([0] * 37 + [0.5] * 3)}).bootstrap(20).loc["consumer"]
    assert found.lower < found.risk < found.upper


@pytest.mark.parametrize(("value", "words"), [("<2", "which side"), (">0.2", "how large")])
def test_censoring_that_hides_everything_is_refused(value, words):
    with pytest.raises(rk.InputError, match=f"'x': .*{words}"):
        rk.fit(LEAD, {"x": [value] * 30})


def test_says_why_conformance_is_not_the_observed_share():
    x = np.random.default_rng(0).lognormal(-2.5, 1.5, 300)
    found = notes(LEAD, {"x": x}, distribution="normal")
    assert f"{(x <= 0.5).sum()} of 300 batches" in found and "results of x at the limits" in found
    # Each is normal on its own, but they are out of their limits in the same batches.
    a = pairs(600).a
    b = 10 + (a - 10) * np.random.default_rng(1).choice([-1, 1], 600)
    assert "correlations do not describe" in notes(PAIR.vary(tolerance=(9, 11)), {"a": a, "b": b})


@pytest.mark.parametrize("code", [0.05, -200])
def test_the_advice_on_a_pile_works(code, tmp_path):
    x = np.random.default_rng(0).lognormal(-2.5, 0.7, 100).round(3)
    path = tmp_path / "results.csv"

    def table(low, **options):
        path.write_text(
            "id,x\n" + "".join(f"B{i},{low if v < 0.05 else v}\n" for i, v in enumerate(x))
        )
        return rk.read_results(path, LEAD, **options)

    assert ('"<0.05"' if code > 0 else 'missing=["-200"]') in notes(LEAD, table(code))
    advised = table("<0.05") if code > 0 else table(code, missing=["-200"])
    assert rk.fit(LEAD, advised).chosen[0].adequate


def test_drift():
    table = pairs(60)
    assert "b rises" in notes(PAIR, table.assign(b=table.b + np.linspace(0, 2.5, 60)))
    assert "results of a are alike" in notes(
        PAIR, table.assign(a=table.a + 2 * np.cos(np.arange(60) / 3))
    )
    assert "sorted by a" in notes(PAIR, table.sort_values("a"))


def test_repeats_are_named_and_do_not_narrow_the_interval():
    table = pairs(30).round(2)
    copies = pd.concat([table] * 5, ignore_index=True).sample(frac=1, random_state=0)
    once, often = (rk.fit(PAIR, each, distribution="normal") for each in (table, copies))
    assert "rows repeat all the results" in " ".join(often.warnings)
    assert often.interval().upper.consumer == pytest.approx(once.interval().upper.consumer, rel=0.3)
    assert "rows repeat all" in notes(PAIR.select("a"), table.loc[table.index.repeat(4)])
    labelled = table.set_axis([f"B{i // 2}" for i in range(30)])
    assert "15 of 30 rows repeat the label" in notes(PAIR, labelled)


@pytest.mark.parametrize("decimals", [0, 1, 3])
def test_a_steady_rounded_history_raises_no_alarm(decimals):
    table = pairs(400, seed=decimals)
    table = table.assign(b=0.9 * table.a + 0.1 * table.b).round(decimals)
    for case in (PAIR, PAIR.select("a")):
        found = notes(case, table)
        assert "drift" not in found and "repeat" not in found
