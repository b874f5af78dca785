"""Figures and sliders for notebooks, with a file for each group of figures."""

import sys
import warnings
from typing import Any

import lazy_loader

from ..support.errors import RiskWarning

# The names are in __init__.pyi. Each loads at first use, so that a report needs no widgets.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

_format_warning = warnings.formatwarning


def _without_file_name(message: Any, category: type[Warning], *place: Any, **more: Any) -> str:
    if issubclass(category, RiskWarning):
        return f"Warning: {message}\n"
    return _format_warning(message, category, *place, **more)


if "ipykernel" in sys.modules:  # in a notebook, leave the cell's temporary file name out
    warnings.formatwarning = _without_file_name
