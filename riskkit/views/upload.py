"""A button that takes the user's table."""

from __future__ import annotations

import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import ipywidgets as widgets

# By default file. It outlives the button, so that "Run All" does not fall back on the default.
_UPLOADED: dict[str, Path] = {}


@cache
def _folder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory()


class Upload:
    """`path` is the file uploaded since the kernel started, or else the default."""

    def __init__(self, default: str) -> None:
        self._default = default
        self._button = widgets.FileUpload(
            accept=".csv,.tsv,.txt,.xlsx,.xls,.ods",
            description="Upload a table",
            layout={"width": "200px"},
        )
        self._label = widgets.Label(f"Using {Path(self.path).name}")
        self._button.observe(self._received, "value")

    def _received(self, _: Any) -> None:
        for given in self._button.value:
            target = Path(_folder().name) / (Path(given["name"]).name or "table")
            target.write_bytes(given["content"])
            _UPLOADED[self._default] = target
            self._label.value = f"Using {target.name}: now run all cells."

    @property
    def path(self) -> str:
        return str(_UPLOADED.get(self._default, self._default))

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        bundle = widgets.HBox([self._button, self._label])._repr_mimebundle_(**options)
        plain = f"Using {Path(self.path).name} (in JupyterLab, a button here uploads a table)."
        return bundle | {"text/plain": plain}
