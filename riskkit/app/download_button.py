"""Send a file to the browser."""

from collections.abc import Callable
from pathlib import Path

import anywidget
import traitlets

from ..views.upload_button import plain_name

STATIC = Path(__file__).with_name("static")


class DownloadButton(anywidget.AnyWidget):
    """A button that makes its file at each click, so that the file is never outdated."""

    _esm = (STATIC / "download.js").read_text(encoding="utf-8")
    label = traitlets.Unicode().tag(sync=True)
    disabled = traitlets.Bool(True).tag(sync=True)

    def __init__(self, label: str, clicked: Callable[[], None]) -> None:
        super().__init__(label=label)
        self.click = clicked
        self.on_msg(lambda *_: clicked())

    def deliver(self, name: str, data: bytes) -> None:
        self.send({"name": plain_name(name)}, [data])
