"""A button that takes the user's table."""

from __future__ import annotations

from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import ipywidgets as widgets
from IPython.display import publish_display_data

from ..support.errors import InputError
from .saved import show_fallback

if TYPE_CHECKING:
    from .upload_button import Arrival

# The last upload for each default file. It is kept here so that "Run All" does not forget it.
_UPLOADED: dict[str, Arrival] = {}
_STYLE = """<style>
.riskkit-upload { flex: none; margin-right: 8px; }
.riskkit-upload input { position: absolute; width: 1px; height: 1px; opacity: 0; }
.riskkit-upload label { display: block; padding: 5px 24px; border: 1px solid #aab4c0; }
.riskkit-upload label:is(:hover, :focus-within) { outline: 2px solid #7fb0dd; cursor: pointer; }
</style>"""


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
        # Imported here, so that a lesson without an upload loads neither anywidget nor `tables`.
        from .upload_button import ENDINGS, UploadButton

        self._default = default
        self._button = UploadButton("Upload a table", ENDINGS, self._arrived)
        self._button.add_class("riskkit-upload")
        self._notice = widgets.HTML(escape(self._status()))

    def _arrived(self, arrival: Arrival) -> None:
        _UPLOADED[self._default] = arrival
        if arrival.path or arrival.refusal:
            self._notice.value = escape(self._status(": now run the cells below."))
        else:
            self._notice.value = escape(f"Uploading {arrival.name}: {arrival.share:.0%}")

    def _status(self, advice: str = "") -> str:
        try:
            return f"Using {Path(self.path).name}{advice}"
        except InputError as error:
            return str(error)

    @property
    def path(self) -> str:
        last = _UPLOADED.get(self._default)
        if last is None:
            return str(self._default)
        if last.path:
            return str(last.path)
        raise InputError(
            last.refusal
            or f"{last.name} has not arrived. Wait for the upload to end, or choose the file again."
        )

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        row = widgets.HBox([self._button, self._notice, widgets.HTML(_STYLE)])
        bundle = row._repr_mimebundle_(**options)
        text = f"{self._status()} (in JupyterLab, a button uploads a table)."
        return bundle | {"text/plain": text}

    def _ipython_display_(self) -> None:
        publish_display_data(self._repr_mimebundle_())
        show_fallback("upload button")
