"""Show what is understood of a table of results, and save its description with the case."""

import argparse

from ..support import disk
from ..support.errors import collected
from . import terminal
from .output_options import add_output, spare_results
from .table_options import add_table, reading


def add_options(parser: argparse.ArgumentParser) -> None:
    add_table(parser, required=True)
    add_output(parser, "FILE.toml", required=False, help="write the case, with these options in it")


def run(options: argparse.Namespace) -> None:
    """Read the table, write the described case if asked, and print the account."""
    from ..case import load
    from ..case_files import with_table
    from ..support.display import as_text, sections_of
    from ..tables.account import MOST_LINES
    from ..tables.options import chosen
    from ..tables.results import inspect_results

    if options.output:
        spare_results(options)
        disk.check_target(options.output, options.force, "pass --force")
    case = load(options.case)
    account = inspect_results(options.results, case, **reading(options))
    if options.output:  # before anything is printed, since the reader of a pipe may leave early
        with collected():  # the case has given its warnings already
            described = with_table(case, chosen(case.table, reading(options)))
        described.save(options.output, overwrite=options.force)
    print(as_text(sections_of(account), MOST_LINES, terminal.on_command_line))
    if options.output:
        print(f"\nWrote {options.output}")
