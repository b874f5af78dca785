"""The options that name a file to write, and say how exact its numbers are."""

import argparse
import os

from ..support import disk
from ..support.errors import InputError


def add_output(
    parser: argparse.ArgumentParser, metavar: str, required: bool = True, help: str | None = None
) -> None:
    parser.add_argument("-o", "--output", metavar=metavar, required=required, help=help)
    parser.add_argument("--force", action="store_true", help="replace a file of your own")


def add_rtol(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--rtol", type=float, default=1e-3, help="relative numerical error (0.001)")


def spare_results(options: argparse.Namespace) -> None:
    """Refuse to write over the table that is being read, even with --force."""
    paths = [disk.as_path(each) for each in (options.output, options.results) if each]
    if len(paths) == 2 and all(map(os.path.exists, paths)) and os.path.samefile(*paths):
        raise InputError(f"{options.output} is the table of results itself; choose another name.")
