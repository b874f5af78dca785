"""A button that takes the user's table."""

from __future__ import annotations

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import ipywidgets as widgets
from IPython.display import publish_display_data
from traitlets import List

from ..support.errors import InputError
from .saved import show_fallback


@dataclass
class _Files:
    """What the user chose last, and what arrived last, each as (name, size)."""

    path: Path | None = None
    chosen: tuple[str, int] | None = None
    arrived: tuple[str, int] | None = None


# The uploads, by their default file. They are kept here so that "Run All" does not forget them.
_UPLOADED: dict[str, _Files] = {}


@cache
def _folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory()


class _Notice(widgets.Label):
    """A label to which the browser copies a chosen file's name and size, as `chosen`.

    The server silently drops a file that is too large, but this small message still arrives.
    """

    chosen: List[Mapping[str, Any]] = List().tag(sync=True)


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
        self._default, self._files = default, _UPLOADED.setdefault(default, _Files())
        self._button = widgets.FileUpload(
            accept=".csv,.tsv,.txt,.xlsx,.xls,.ods",
            description="Upload a table",
            layout={"width": "200px", "flex": "none"},
        )
        self._notice = _Notice(self._status(), layout={"height": "auto"})
        self._link = widgets.jsdlink((self._button, "value"), (self._notice, "chosen"))
        self._notice.observe(self._announced, "chosen")
        self._button.observe(self._received, "value")

    def _announced(self, _: Any) -> None:
        for given in self._notice.chosen:
            self._files.chosen = given["name"], given["size"]
            self._notice.value = self._status(": now run the cells below.")

    def _received(self, _: Any) -> None:
        for given in self._button.value:
            self._files.path = Path(_folder().name) / (Path(given["name"]).name or "table")
            self._files.path.write_bytes(given["content"])
            self._files.chosen = self._files.arrived = given["name"], given["size"]
            self._notice.value = self._status(": now run the cells below.")

    def _missing(self) -> str:
        if self._files.chosen is None or self._files.chosen == self._files.arrived:
            return ""
        name, size = self._files.chosen
        return f"{name} ({size / 1e6:.3g} MB) has not arrived"

    def _status(self, advice: str = "") -> str:
        if missing := self._missing():
            return f"{missing}. If this stays, it is too large to upload."
        return f"Using {Path(self.path).name}{advice}"

    @property
    def path(self) -> str:
        if missing := self._missing():
            raise InputError(
                f"{missing}, and may be too large for this server. Upload a smaller file; or copy "
                "it beside the notebook and write its name in Upload(...)."
            )
        return str(self._files.path or self._default)

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        bundle = widgets.HBox([self._button, self._notice])._repr_mimebundle_(**options)
        text = f"{self._status()} (in JupyterLab, a button uploads a table)."
        return bundle | {"text/plain": text}

    def _ipython_display_(self) -> None:
        publish_display_data(self._repr_mimebundle_())
        show_fallback("upload button")
