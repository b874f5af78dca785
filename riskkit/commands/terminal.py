"""Output to a terminal, which may lack a character, stop reading, or send Ctrl-C."""

import codecs
import io
import os
import re
import shlex
import signal
import sys
import threading
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any, TextIO

from ..support.messages import Message

_FLAGS = {"columns": "--column", "units": "--unit", "detection_limits": "--detection-limit"}
_PLAIN_WORD = re.compile(r"[\w.=-]+")
_IN_ASCII = {
    **{"≤": "<=", "≥": ">=", "±": "+/-", "≈": "~", "×": "x", "÷": "/", "·": "*", "→": "->"},
    **{"−": "-", "–": "-", "—": "-", "‘": "'", "’": "'", "“": '"', "”": '"', "…": "..."},
    **{"µ": "u", "μ": "u", "°": "deg", "§": "sec. ", "‰": "per mille", "\u00a0": " "},
    **{"⁻": "-", "¹": "1", "²": "2", "³": "3", "∞": "inf"},
}
# An item's label must not move the cursor or recolour the screen.
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_SPELLING = "riskkit.spelling"  # the name of an error handler for codecs


def _escape(text: str) -> str:
    return text.encode("unicode_escape").decode()


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return "".join(_IN_ASCII.get(each) or _escape(each) for each in lacking), error.end


codecs.register_error(_SPELLING, _spell)


def shown(text: str, stream: TextIO) -> str:
    """The text as this stream can show it."""
    encoding = stream.encoding or "utf-8"
    inert = _CONTROLS.sub(lambda found: _escape(found[0]), text)
    return inert.encode(encoding, _SPELLING).decode(encoding)


def _padded(text: str, width: int) -> str:
    return text + " " * (width - _width(text))


def _width(text: str) -> int:
    """The columns that a text takes. A Chinese character takes two, and an accent none."""
    if text.isascii():
        return len(text)
    spacing = [each for each in text if not unicodedata.combining(each)]
    return sum(2 if unicodedata.east_asian_width(each) in "WF" else 1 for each in spacing)


def table(rows: Iterable[Sequence[str]]) -> str:
    """Columns that line up on standard output, with one line to a row."""
    cells = [[shown(" ".join(each.split()), sys.stdout) for each in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    lines = ("  ".join(map(_padded, row, widths)) for row in cells)
    return "\n".join(each.rstrip() for each in lines)


class _Output(io.TextIOBase):
    """A stream whose reader may leave, as `head` does. The command still writes its files."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream or io.StringIO()  # there is none after `>&-`
        self.failure: OSError | None = None

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return self._stream.encoding

    def isatty(self) -> bool:
        return self._stream.isatty()

    def write(self, text: str) -> int:
        self._attempt(lambda: self._stream.write(shown(text, self._stream)))
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def close(self) -> None:
        """The stream is not ours to close."""

    def _attempt(self, action: Callable[[], object]) -> None:
        try:
            action()
        except OSError as error:
            # Otherwise Python writes the rest of the buffer again at exit, with a traceback.
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
            if not isinstance(error, BrokenPipeError):
                self.failure = OSError(error.errno, error.strerror, "the output")


def flag_of(keyword: str) -> str:
    return _FLAGS.get(keyword, "--" + keyword.replace("_", "-"))


def on_command_line(keyword: str, value: Any) -> str:
    """A setting as the options that give it, for the remedy of a message."""
    flag = flag_of(keyword)
    if value is None or value is True:
        return flag
    quoted = (each if _PLAIN_WORD.fullmatch(each) else _quoted(each) for each in _words(value))
    return " ".join(f"{flag}={each}" if each[0] == "-" else f"{flag} {each}" for each in quoted)


def _quoted(word: str) -> str:
    """In double quotes, which Windows knows too, unless a shell would expand something in them."""
    return shlex.quote(word) if set(word) & set('$`\\!"') else f'"{word}"'


def _words(value: Any) -> list[str]:
    """What follows a flag, once for each time that the flag is given."""
    if isinstance(value, Mapping):
        return [f"{key}={word}" for key, each in value.items() for word in _words(each)]
    return [str(each) for each in value] if isinstance(value, list) else [str(value)]


def worded(said: object) -> str:
    """A warning or an error, with its remedy in terms of the command's options."""
    return Message.of(said).worded(on_command_line)


def tell(message: str) -> None:
    """One line on standard error."""
    print(message, file=_Output(sys.stderr), flush=True)


@contextmanager
def _interruptible() -> Iterator[None]:
    """Ctrl-C ends in KeyboardInterrupt, also where an import makes another error of it."""
    pressed, usual = [], signal.default_int_handler
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGINT) is not usual:
        yield
        return

    def interrupt(*where: Any) -> None:
        pressed.append(True)
        usual(*where)

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    except Exception:
        if pressed:
            raise KeyboardInterrupt from None
        raise
    finally:
        signal.signal(signal.SIGINT, usual)


@contextmanager
def session() -> Iterator[None]:
    """Run a command inside this context, and it can simply print."""
    if isinstance(sys.stderr, io.TextIOWrapper):  # for argparse's messages and progress bars
        sys.stderr.reconfigure(errors=_SPELLING)
    output: Any = _Output(sys.stdout)
    with _interruptible(), redirect_stdout(output):
        try:
            yield
        finally:
            output.flush()
            if output.failure:
                raise output.failure
