"""Show what is understood of a table of results."""

from __future__ import annotations

import argparse

from . import terminal
from .table_options import add_table, reading


def add_options(parser: argparse.ArgumentParser) -> None:
    add_table(parser, required=True)


def run(options: argparse.Namespace) -> None:
    from ..case import load
    from ..support.display import as_text, sections_of
    from ..tables.account import MOST_LINES
    from ..tables.results import inspect_results

    account = inspect_results(options.results, load(options.case), **reading(options))
    print(as_text(sections_of(account), MOST_LINES, terminal.on_command_line))
