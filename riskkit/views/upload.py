"""A button that takes the user's table."""

from __future__ import annotations

from functools import cache
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import ipywidgets as widgets
from IPython.display import publish_display_data

from ..support.errors import InputError
from .saved import show_fallback

if TYPE_CHECKING:
    from .upload_button import Arrival

_STYLE = """<style>
.riskkit-upload { flex: none; margin-right: 8px; }
.riskkit-upload input { position: absolute; width: 1px; height: 1px; opacity: 0; }
.riskkit-upload label { display: block; padding: 5px 24px; border: 1px solid #aab4c0; }
.riskkit-upload label:is(:hover, :focus-within) { outline: 2px solid #7fb0dd; cursor: pointer; }
</style>"""


class _Receiver:
    """The button, the notice beside it, and the file that the user chose last."""

    def __init__(self, default: str) -> None:
        # Imported here, so that a lesson without an upload loads neither anywidget nor `tables`.
        from .upload_button import TABLE_ENDINGS, UploadButton

        self._default = default
        self._last: Arrival | None = None
        self.button = UploadButton("Upload a table", TABLE_ENDINGS, self._arrived)
        self.button.add_class("riskkit-upload")
        self.notice = widgets.HTML(escape(self.status()))
        self.box = widgets.HBox([self.button, self.notice, widgets.HTML(_STYLE)])

    def _arrived(self, arrival: Arrival) -> None:
        self._last = arrival
        if arrival.path or arrival.refusal:
            self.notice.value = escape(self.status(": now run the cells below."))
        else:
            self.notice.value = escape(f"Uploading {arrival.name}: {arrival.share:.0%}")

    def status(self, advice: str = "") -> str:
        try:
            return f"Using {Path(self.path()).name}{advice}"
        except InputError as error:
            return str(error)

    def path(self) -> str:
        if self._last is None:
            return str(self._default)
        if self._last.path:
            return str(self._last.path)
        raise InputError(
            self._last.refusal
            or f"The upload of {self._last.name} is not complete. "
            "Wait for it to finish, and then run the cells again. "
            "If the percentage beside the button does not rise, choose the file again."
        )


@cache
def _receiver_for(default: str) -> _Receiver:
    """One receiver for each default file, so that "Run All" keeps an upload."""
    return _Receiver(default)


class Upload:
    """A button in a notebook that takes a table from the reader's computer.

    Parameters
    ----------
    default : str
        The file to use until one is uploaded.

    Attributes
    ----------
    path : str
        The file uploaded since the kernel started, or else the default. If the last one chosen
        has not arrived, it raises an `InputError` and does not fall back on an earlier one.

    Examples
    --------
    >>> views.Upload("batches.csv").path
    'batches.csv'
    """

    def __init__(self, default: str) -> None:
        self._receiver = _receiver_for(default)

    @property
    def path(self) -> str:
        return self._receiver.path()

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        bundle = self._receiver.box._repr_mimebundle_(**options)
        text = f"{self._receiver.status()} (in JupyterLab, a button uploads a table)."
        return bundle | {"text/plain": text}

    def _ipython_display_(self) -> None:
        publish_display_data(self._repr_mimebundle_())
        show_fallback("upload button")
