import argparse
import warnings

import pandas as pd

import riskkit as rk

from . import explorers, honesty, speed

JOBS = {
    "global": speed.global_risks,
    "surfaces": speed.surfaces,
    "single": speed.one_component,
    "scaling": speed.scaling,
    "explorers": explorers.redraws,
}

if __name__ == "__main__":
    parts = [*JOBS, "honesty"]
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--cases", type=int, default=600, help="random cases for honesty")
    options = parser.parse_args()
    warnings.simplefilter("ignore", rk.RiskWarning)
    for name in options.only:
        if name == "honesty":
            print(honesty.summary(honesty.run(options.cases)))
        elif rows := list(JOBS[name]()):
            print(pd.DataFrame(rows).to_string(index=False), end="\n\n", flush=True)
        else:
            print(f"{name}: skipped, as its peer is not installed.\n")
