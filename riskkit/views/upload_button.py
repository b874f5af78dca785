"""Receive a file from the browser, in pieces, and save it in a temporary folder.

The FileUpload of ipywidgets sends a file as one message. A server that finds this message too large
closes the connection, and the kernel may never learn that the user chose another file.
"""

import os
import re
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from ..tables.sheets import MOST_MEGABYTES

TABLE_ENDINGS = ".csv,.tsv,.txt,.xlsx,.xlsm,.xls,.ods"
PIECE = 4 * 10**6  # bytes; well below the 10 MiB that a Jupyter server takes in one message
_LONGEST_STEM = 60  # characters; each can take 4 bytes, and a file name may have 255 bytes


@cache
def _root() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="riskkit-", dir=os.environ.get("RISKKIT_UPLOADS"))


def plain_name(name: str) -> str:
    """Return a file name that is valid on every system and has no folder in it."""
    stem, dot, ending = re.sub(r'[\\/:*?"<>|\x00-\x1f]', "_", name).strip(". ").rpartition(".")
    return f"{stem[:_LONGEST_STEM]}{dot}{ending[: 10 if dot else _LONGEST_STEM]}" or "file"


@dataclass(frozen=True)
class Arrival:
    """The progress of an upload. A finished upload has a `path` or a `refusal`."""

    name: str
    share: float = 0.0
    path: Path | None = None
    refusal: str = ""


@dataclass
class _Incoming:
    id: str
    name: str
    size: int
    data: bytearray = field(default_factory=bytearray)


class UploadButton(anywidget.AnyWidget):
    _esm = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
    label = traitlets.Unicode().tag(sync=True)
    accept = traitlets.Unicode().tag(sync=True)

    def __init__(self, label: str, accept: str, report: Callable[[Arrival], None]) -> None:
        super().__init__(label=label, accept=accept)
        self._report, self._incoming = report, _Incoming("", "", 0)
        self.on_msg(lambda _, message, buffers: self.receive(message, buffers))

    def receive(self, message: dict[str, Any], buffers: list[Any]) -> None:
        """Handle one message from the browser: the offer of a file, or a piece of it."""
        if message["event"] == "offer":
            self._incoming = _Incoming(message["id"], message["name"], message["size"])
        file = self._incoming
        if message["id"] != file.id:  # another file has been chosen since
            return
        if message["event"] == "unreadable":
            self._refuse("the browser could not read it. Close it in other programs and try again.")
        elif file.size > MOST_MEGABYTES * 10**6:
            self._refuse(
                f"it has {file.size / 10**6:.1f} MB, and riskkit reads at most {MOST_MEGABYTES} MB."
                " Split it, or leave out columns that are not assessed."
            )
        else:
            file.data += b"".join(buffers)
            self._continue()

    def _refuse(self, reason: str) -> None:
        name = self._incoming.name
        self._report(Arrival(name, refusal=f"“{name}” was not loaded: {reason}"))

    def _continue(self) -> None:
        """Ask for the next piece, or save the file if it is complete."""
        file, have = self._incoming, len(self._incoming.data)
        if have < file.size:
            self._report(Arrival(file.name, have / file.size))
            self.send({"id": file.id, "start": have, "end": have + PIECE})
            return
        try:
            path = Path(tempfile.mkdtemp(dir=_root().name)) / plain_name(file.name)
            path.write_bytes(file.data)
        except OSError as error:
            self._refuse(f"it could not be saved in the temporary folder ({error.strerror}).")
        else:
            self._report(Arrival(file.name, 1.0, path))
        file.data.clear()
