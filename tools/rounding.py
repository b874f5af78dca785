"""Which differences can the rounding of the printed inputs explain? `python tools/rounding.py`.

For each example it seeks one set of inputs, each of which rounds to the printed one, that gives
the differing values while every agreeing value still agrees. The calculations are the cells of the
validation notebook that are tagged "rounding-EXAMPLE". The inputs found go to data/rounding.csv,
and the verdicts to data/published.csv. No case file is changed.
"""

import itertools
import json
import warnings
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from scipy import optimize, stats

import riskkit as rk
from riskkit.views import published
from riskkit.views.published_values import AGREES, DIFFERS, WITHIN_ROUNDING, agrees, half_unit

ROOT = Path(__file__).resolve().parent.parent
NOTEBOOK, FOUND = ROOT / "notebooks" / "14-validation.ipynb", ROOT / "data" / "rounding.csv"

# Guide 2023 counts these among 10^7 simulated items; we allow what holds 99 times in 100.
DRAWS, COVERAGE_FACTOR = 1e7, stats.norm.ppf(0.995)
SIMULATED = (
    r"balance\.(correlation|conformance|consumer|producer|narrow|wide|ends)"
    r"|(sausage|ccqm)\.(correlation|conformance|global)"
)
REACH = 0.98  # of half a unit: an input at the very edge might round the other way
ROUNDS = 4  # of correction for curvature; one or two are needed
BY_SIMULATION = (
    "The Guide simulated 10⁷ items. The difference is within the random error of that simulation."
)
BY_ROUNDING = (
    "The printed inputs are rounded. "
    "Inputs within that rounding give the printed value (data/rounding.csv)."
)


def varied(case, inputs):
    """The case with those inputs that it has: "Rh mean", "Rh sd", "Rh u" and "Pt r Rh"."""
    for each in case.components:
        keys = {"mean": "mean", "sd": "sd"} if each.prior else {}
        keys |= {"u": "absolute"} if each.uncertainty else {}
        named = {key: inputs.get(f"{each.name} {word}") for word, key in keys.items()}
        if changes := {key: value for key, value in named.items() if value is not None}:
            case = case.vary(each.name, **changes)
    if case.correlation is None:
        return case
    names = case.correlation.components or case.names
    r = np.array(case.correlation.true_values)
    for i, j in itertools.combinations(range(len(names)), 2):
        r[i, j] = r[j, i] = inputs.get(f"{names[i]} r {names[j]}", r[i, j])
    return case.replace(correlation=replace(case.correlation, true_values=r))


def calculate(example, inputs):
    """The example's rows of the validation record, computed from these inputs."""
    load, names = rk.load, {}
    with mock.patch.object(rk, "load", lambda name: varied(load(name), inputs)):
        for cell in json.loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"]:
            if {"setup", f"rounding-{example}"} & set(cell["metadata"].get("tags", [])):
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", rk.RiskWarning)
                    exec("".join(cell["source"]), names)
    table = pd.concat([each.table for each in names["records"]]).dropna(subset="computed")
    return table.set_index(["id", "quantity"], drop=False)


def simulation_error(table):
    """Of a counted share, or of a correlation coefficient; 0 where nothing was simulated."""
    value = table.computed.where(table.id.str.fullmatch(SIMULATED), 0)
    spread = np.sqrt((value * (1 - value)).clip(0))
    is_r = table.id.str.fullmatch(SIMULATED) & table.id.str.endswith("correlation")
    return COVERAGE_FACTOR * spread.mask(is_r, 1 - value**2) / np.sqrt(DRAWS)


def met(table, also=0.0):
    """Where the printed value is found, with a further allowance."""
    estimates = map(rk.Estimate, table.computed, table.error + also)
    return pd.Series(list(map(agrees, table.printed, estimates)), table.index)


class Study:
    """One example. A shift has a number from -1 to 1 for each input, in half units."""

    def __init__(self, example, printed):
        self.example, self.names = example, list(printed.index)
        self.centre = printed.astype(float).to_numpy()
        self.half = np.array([half_unit(each) for each in printed])
        self.table = self.at(np.zeros(len(printed)))
        self.allowance = simulation_error(self.table)
        self.held = met(self.table, self.allowance)  # these must go on agreeing
        moved = [self.at(shift).computed for shift in np.eye(len(printed))]
        self.slopes = pd.concat(moved, axis=1).sub(self.table.computed, axis=0)

    def inputs(self, shift):
        values = self.centre + shift * self.half
        return {name: float(f"{x:.9g}") for name, x in zip(self.names, values, strict=True)}

    def at(self, shift):
        return calculate(self.example, self.inputs(shift))

    def best_shift(self, rows, offset=0.0):
        """The shift that meets these rows with most to spare, by the slopes; None if none does."""
        rows = rows & ~self.table.printed.str.match("[<>]")  # bounds are checked afterwards
        table = self.table[rows]
        allowed = (table.printed.map(half_unit) + self.allowance[rows]).to_numpy()
        misses = ((self.table.computed + offset)[rows] - table.printed.astype(float)) / allowed
        slopes = self.slopes[rows].to_numpy() / allowed[:, None]
        # The last unknown is the largest miss, as a share of what is allowed.
        answer = optimize.linprog(
            [0] * len(self.names) + [1],
            A_ub=np.c_[np.r_[slopes, -slopes], -np.ones(2 * len(table))],
            b_ub=np.r_[-misses, misses],
            bounds=[(-REACH, REACH)] * len(self.names) + [(0, None)],
        )
        return answer.x[:-1] if answer.x[-1] <= 1 else None

    def witness(self, keys):
        """Inputs with which the full calculation meets these rows and the held ones, or None."""
        wanted, offset = self.held | self.table.index.isin(keys), 0.0
        for _ in range(ROUNDS):
            if (shift := self.best_shift(wanted, offset)) is None:
                break
            table = self.at(shift)
            if met(table, self.allowance)[wanted].all():
                return self.inputs(shift)
            offset = table.computed - self.table.computed - self.slopes @ shift
        return None

    def search(self):
        """The most rows that can be met at once (of rival sets, what all share), and the inputs."""
        alone = [key for key in self.table.index[~self.held] if self.witness([key])]
        for size in range(len(alone), 0, -1):
            found = {keys: self.witness(keys) for keys in itertools.combinations(alone, size)}
            if rivals := [keys for keys, inputs in found.items() if inputs]:
                shared = [key for key in alone if all(key in each for each in rivals)]
                if shared:
                    return found[rivals[0]], self.held | self.table.index.isin(shared)
                break
        return self.inputs(0), self.held


def judge(record, study, covered):
    """Write the study's verdicts. A value that differs keeps the reason that it has."""
    table, allowance = study.table, study.allowance
    exact, by_simulation = met(table), met(table, allowance)
    reach = study.slopes.abs().sum(axis=1) + allowance
    for key, row in table.iterrows():
        fields = ["verdict", "reason", "standing", "lowest", "highest"]
        if exact[key]:
            record.loc[key, fields] = [AGREES, "", "", "", ""]
        elif covered[key]:
            reason = BY_SIMULATION if by_simulation[key] else BY_ROUNDING
            ends = (f"{row.computed + side * reach[key]:.5g}" for side in (-1, 1))
            record.loc[key, fields] = [WITHIN_ROUNDING, reason, "", *ends]
        elif record.loc[key, "verdict"] != DIFFERS:
            record.loc[key, fields] = [DIFFERS, "We know of no cause.", "unexplained", "", ""]
        if not exact[key]:
            print(
                f"{study.example:9}{row.quantity:42}printed {row.printed:8}"
                f"found {row.computed:.5g} ± {reach[key]:.2g}: {record.loc[key, 'verdict']}"
            )


def printed_inputs():
    """Estimates from data. Limits, assumed priors and stated relative uncertainties are exact."""
    return pd.read_csv(FOUND, dtype=str, encoding="utf-8").set_index(["example", "input"])


def main():
    record, inputs = published().set_index(["id", "quantity"], drop=False), printed_inputs()
    for example in inputs.index.unique("example"):
        study = Study(example, inputs.printed[example])
        found, covered = study.search()
        for name, value in found.items():
            inputs.loc[(example, name), "found"] = f"{value:.9g}"
        judge(record, study, covered)
    inputs.to_csv(FOUND, lineterminator="\n", encoding="utf-8")
    record.to_csv(ROOT / "data" / "published.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
