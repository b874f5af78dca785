"""Write the workbook as static pages."""

import argparse

from .output_options import add_output


def add_options(parser: argparse.ArgumentParser) -> None:
    add_output(parser, "DIR", help="the folder for the pages")
    parser.add_argument(
        "--live", action="store_true", help="with sliders that need no Python (a few minutes)"
    )
    parser.add_argument("--pdf", action="store_true", help="also as one PDF")
    parser.add_argument("--hide-code", action="store_true", help="until a reader asks for it")


def run(options: argparse.Namespace) -> None:
    from ..documents import book

    book.write(
        options.output,
        code=not options.hide_code,
        pdf=options.pdf,
        live=options.live,
        overwrite=options.force,
    )
    print(f"Wrote the workbook to {options.output}; open index.html there.")
