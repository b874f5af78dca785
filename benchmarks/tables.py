"""Time and memory of reading simulated tables, beside pandas reading the same file as text."""

import argparse
import multiprocessing
import resource
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import xlsxwriter

import riskkit as rk
from riskkit.case import standard_frame

NAMES = ["Pb", "Cd", "As", "Hg", "Ni"]
CASE = rk.Case([rk.Component(name, "mg/kg", tolerance=(None, 10), uncertainty=1) for name in NAMES])
MEMORY_CAP = 2 * 2**30


def wide(items):
    values = np.random.default_rng(0).lognormal(size=(items, len(NAMES))).round(4)
    return pd.DataFrame(values, pd.Index([f"S{k}" for k in range(items)], name="Sample"), NAMES)


def write_wide(path, items):
    wide(items).to_csv(path)


def write_long(path, items):
    rows = wide(items).rename_axis(columns="Analyte").stack().rename("Result").reset_index()
    flags = np.where(rows["Result"] < 0.2, "U", "")
    rows.assign(Flag=flags, Unit="µg/kg", MDL=0.2, u=0.1).to_csv(path, index=False)


def write_xlsx(path, items, far=False):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for r, row in enumerate([["Sample", *NAMES], *wide(items).itertuples()]):
            sheet.write_row(r, 0, row)
        if far:
            sheet.write(1_048_575, 16_383, "x")


def write_too_many(path, _):
    header = ",".join([*NAMES, *(f"c{k}" for k in range(16))])
    path.write_text(header + "\n" + ("1.5," * 20 + "1\n") * 960_000, encoding="utf-8")


FILES = {
    "wide CSV": ("csv", write_wide, pd.read_csv),
    "long CSV with flags, units and u": ("csv", write_long, pd.read_csv),
    "wide xlsx": ("xlsx", write_xlsx, pd.read_excel),
    "3 rows and a cell at XFD1048576": ("xlsx", lambda path, _: write_xlsx(path, 3, True), None),
    "CSV past the limit of cells": ("csv", write_too_many, None),
}


def seconds(call):
    start = time.process_time()
    call()
    return time.process_time() - start


def measure(path, peer):
    """In a process of its own, so that its peak of memory is this file's."""
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    found = {"items": "refused"}

    def read():
        with suppress(rk.InputError):
            found["items"] = len(rk.inspect_results(path, CASE).frame)

    found["seconds"] = round(seconds(read), 2)
    found["peak MB"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    ratio = peer and found["seconds"] / seconds(lambda: peer(path, dtype=str))
    return found | {"times pandas": f"{ratio:.1f}" if ratio else ""}


def files(items):
    with tempfile.TemporaryDirectory() as folder:
        for name, (suffix, write, peer) in FILES.items():
            write(path := Path(folder) / f"table.{suffix}", items)
            with multiprocessing.get_context("forkserver").Pool(1) as pool:
                yield {"file": name} | pool.apply(measure, (path, peer))


def frames(items=100_000):
    plain = wide(items)
    censored = plain.astype(object).mask(plain < 0.2, "<0.2")
    for name, frame in {"numbers": plain, "numbers and <x": censored}.items():
        standard_frame(frame, CASE)
        took = seconds(lambda frame=frame: standard_frame(frame, CASE))
        yield {f"DataFrame of {items:,} rows": name, "ms to check": round(1000 * took, 1)}


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.tables")
    parser.add_argument("--items", type=int, default=50_000, help="of five components each")
    for rows in (files(parser.parse_args().items), frames()):
        print(pd.DataFrame(rows).to_string(index=False), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
