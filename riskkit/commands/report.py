"""Write a report to sign, as a page or a PDF."""

import argparse

from .output_options import add_output, add_rtol, spare_results
from .table_options import add_table, reading

_FIELDS = {
    "laboratory": "its name",
    "address": "the laboratory's address",
    "customer": "for whom the items were tested",
    "number": "the report's number",
    "signatory": "the name and function of who signs",
    "specification": "the document that the limits come from",
    "method": "the test method",
    "sample": "a description of the items",
    "sampled": "the date of sampling",
    "received": "the date of receipt",
    "tested": "the dates of testing",
    "remarks": "such as deviations from the method",
}


def add_options(parser: argparse.ArgumentParser) -> None:
    add_table(parser)
    add_output(parser, "FILE", help="the report, ending in .html or .pdf")
    add_rtol(parser)
    group = parser.add_argument_group("fields", "One left out is taken from the case's [report].")
    for name, purpose in _FIELDS.items():
        group.add_argument(f"--{name}", metavar="TEXT", default="", help=purpose)


def run(options: argparse.Namespace) -> None:
    """Write the report."""
    from ..documents.report import report

    spare_results(options)
    report(
        options.case,
        options.results,
        output=options.output,
        overwrite=options.force,
        rtol=options.rtol,
        **{name: getattr(options, name) for name in _FIELDS},
        **reading(options),
    )
    print(f"Wrote {options.output}")
