"""Open a form in the browser that leads from a table to a report, and the lessons beside it."""

import argparse
import tempfile

from ..support import disk
from ..support.errors import InputError, collected, listed, warn
from . import terminal

_HIGHEST_PORT = 65535


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", nargs="?", metavar="DIR", help="serve the workbook here, copying what is missing"
    )
    parser.add_argument("--without-solutions", action="store_true", help="the student edition")
    parser.add_argument("--port", type=int, help="by default 8866, or any that is free")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def run(options: argparse.Namespace) -> None:
    """Copy the workbook, and serve it until the user stops the command."""
    from ..app.server import serve
    from ..documents import workbook

    if options.port is not None and not 0 <= options.port <= _HIGHEST_PORT:
        raise InputError(f"--port is {options.port}; give a number up to {_HIGHEST_PORT}.")
    # A lesson may write beside itself, so the installed workbook is never served in place.
    with tempfile.TemporaryDirectory(prefix="riskkit-") as scratch:
        folder = disk.as_path(options.folder or scratch)
        with collected() as notes:
            kept = workbook.copy(folder, solutions=not options.without_solutions)
            if names := listed(each.name for each in kept):
                warn(f"These files differ from the bundled ones and were kept: {names}.")
        for each in notes:  # now, since the command ends only when the user stops it
            terminal.tell(f"Warning: {each}")
        serve(folder.resolve() / "notebooks", options.port, not options.no_browser)
