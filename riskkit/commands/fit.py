"""Fit priors and correlations to past results."""

import argparse
from dataclasses import replace
from pathlib import Path

from ..support import disk
from ..support.errors import collected, whole
from . import terminal
from .output_options import add_output
from .table_options import add_table, reading


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add the options of `riskkit fit`."""
    add_table(parser, required=True)
    add_output(parser, "FILE.toml", required=False)
    parser.add_argument("--distribution", help="normal, lognormal, gamma, weibull or mixture")
    parser.add_argument(
        "--remove-uncertainty",
        action="store_true",
        help="take the measurement variance out of the spread",
    )
    parser.add_argument(
        "--bootstrap",
        type=int,
        metavar="N",
        help="also intervals from N resamples, which keep the chosen families",
    )


def run(options: argparse.Namespace) -> None:
    """Fit, write the fitted case if asked, and print the fit."""
    from ..case import load
    from ..fitting.fit import fit
    from ..support.digits import probability_text
    from ..support.display import as_text, sections_of
    from ..tables.results import read_results

    if options.bootstrap is not None:
        whole("--bootstrap", options.bootstrap, 20)
    if options.output:
        disk.check_target(options.output, options.force, "pass --force")
    case = load(options.case)
    table = read_results(options.results, case, **reading(options))
    with collected():  # the fit prints its own
        fitted = fit(
            case,
            table,
            distribution=options.distribution,
            remove_uncertainty=options.remove_uncertainty,
        )
    if options.output:  # before anything is printed, since the reader of a pipe may leave early
        assert fitted.case.history
        history = replace(fitted.case.history, source=Path(options.results).name)
        with collected():
            fitted.case.replace(history=history).save(options.output, overwrite=options.force)
    print(as_text(sections_of(fitted), None, terminal.on_command_line))
    if options.bootstrap is not None:
        resampled = fitted.bootstrap(options.bootstrap).drop(columns="error").map(probability_text)
        print(f"\nGlobal risks, with 95 % bootstrap intervals\n{resampled}")
    if options.output:
        print(f"\nWrote {options.output}")
    else:
        print("\nTo save the fitted case, add -o FILE.toml")
