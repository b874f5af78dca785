"""Run the benchmarks: `python -m benchmarks [--only PART ...]`."""

import argparse
import subprocess
import sys
import warnings

import pandas as pd

import riskkit as rk

from . import honesty, honesty_large, honesty_modes, speed
from .random_cases import NEWER

TABLES = {
    "global": speed.global_risks,
    "surfaces": speed.surfaces,
    "single": speed.one_component,
    "scaling": speed.scaling,
    "limits": speed.optimal_limits,
}
MODULES = ["production", "items", "commands", "explorers", "tables", "fits"]  # each runs alone too


def run(part: str, cases: int, first: int) -> None:
    if part in MODULES:
        subprocess.run([sys.executable, "-m", f"benchmarks.{part}"], check=True)
    elif part == "honesty":
        frames = [honesty.run(cases, first), honesty.run(cases // 3, NEWER + first)]
        print(honesty.summary(pd.concat(frames)))
    elif part == "large":
        print(honesty.summary(honesty_large.run(cases // 15, first)))
    elif part == "modes":
        print(honesty_modes.summary(honesty_modes.run(4 * cases, first)))
    elif rows := list(TABLES[part]()):
        print(pd.DataFrame(rows).to_string(index=False))
    else:
        print("Skipped, as its peer is not installed.")


if __name__ == "__main__":
    parts = [*TABLES, *MODULES, "honesty", "large", "modes"]
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--cases", type=int, default=600, help="random cases for honesty")
    parser.add_argument("--first", type=int, default=0, help="the first of their seeds")
    options = parser.parse_args()
    warnings.simplefilter("ignore", rk.RiskWarning)
    for name in options.only:
        print(f"\n## {name}", flush=True)
        run(name, options.cases, options.first)
