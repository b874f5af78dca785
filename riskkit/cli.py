"""The `riskkit` command."""

import argparse
import importlib
import os
import pkgutil
import subprocess
import sys
from collections.abc import Sequence

from . import __version__, commands
from .commands import terminal
from .support.errors import InputError, collected
from .support.messages import merged

# As a newcomer needs them: the two ways in, then the way from a table to a report.
COMMANDS = ("app", "lab", "read", "fit", "assess", "report", "book")
BAD_INPUT, INTERRUPTED = 2, 130  # exit statuses


def _parser() -> argparse.ArgumentParser:
    """The parser for all commands."""
    parser = argparse.ArgumentParser(
        prog="riskkit",
        description="Risks of false decisions in conformity assessment.",
        epilog="`riskkit COMMAND --help` gives a command's options.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"riskkit {__version__}")
    choices = parser.add_subparsers(required=True, metavar="COMMAND", dest="command")
    for name in COMMANDS:
        module = importlib.import_module(f"{commands.__name__}.{name}")
        purpose = module.__doc__
        own = choices.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        own.set_defaults(run=module.run, passes_on=getattr(module, "PASSES_ON", None))
        module.add_options(own)
    return parser


def _options(arguments: list[str]) -> argparse.Namespace:
    """`rest` holds the options that the command passes on to a Jupyter application."""
    parser = _parser()
    options, rest = parser.parse_known_args(arguments)
    if rest and not options.passes_on:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if rest:
        options, rest = parser.parse_known_args(_joined(arguments, rest, options.passes_on))
    options.rest = rest
    return options


def _joined(arguments: list[str], unknown: list[str], application: str) -> list[str]:
    """Write `--port 8899` as `--port=8899`, or argparse takes 8899 for the command's own DIR.

    Only the application knows which of its options, like `--no-browser`, take no value.
    """
    joined: list[str] = []
    for word in arguments:
        last = joined[-1] if joined else ""
        may_take_value = last in unknown and last.startswith("-") and "=" not in last
        if may_take_value and not word.startswith("-") and not _is_flag(last, application):
            joined[-1] = f"{last}={word}"
        else:
            joined.append(word)
    return joined


def _is_flag(option: str, application: str) -> bool:
    flags = pkgutil.resolve_name(application).flags
    spellings = [(each,) if isinstance(each, str) else each for each in flags]
    return any(option.lstrip("-") in each for each in spellings)


def _run(arguments: list[str]) -> int:
    options = _options(arguments)
    with collected() as notes:
        then = options.run(options)
    sys.stdout.flush()
    for each in merged(notes):
        terminal.tell(f"Warning: {terminal.worded(each)}")
    if then and os.name == "posix":  # so that signals reach the server itself
        os.execv(then[0], then)
    return subprocess.call(then) if then else 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    try:
        with terminal.session():
            return _run(list(sys.argv[1:] if arguments is None else arguments))
    except InputError as error:
        terminal.tell(f"riskkit: {terminal.worded(error)}")
    except OSError as error:  # such as a folder that cannot be entered, or a full disk
        place = f"{error.filename}: " if error.filename else ""
        terminal.tell(f"riskkit: {place}{error.strerror or error}.")
    except KeyboardInterrupt:
        terminal.tell("riskkit: interrupted.")
        return INTERRUPTED
    return BAD_INPUT
