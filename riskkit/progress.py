"""A progress bar for work that turns out to be long."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sized
from typing import Any


def progress(steps: Iterable[Any] | None, label: str, total: int | None = None) -> Any:
    """Shown after a second, in a notebook or a terminal, and gone when the work ends."""
    if isinstance(steps, Sized) and len(steps) < 2:
        return steps
    from tqdm.auto import tqdm

    watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    return tqdm(steps, desc=label, total=total, delay=1, leave=False, disable=not watched)
