"""Cases and results as tidy tables, in a terminal and in Jupyter."""

from collections.abc import Iterable
from html import escape
from typing import ClassVar

import pandas as pd

from .messages import Message, Wording, in_python, merged

Section = str | tuple[str, pd.DataFrame]  # a sentence, or a heading and its table
MOST_ROWS = 30


def warning_lines(warnings: Iterable[str]) -> list[Section]:
    return [each.at("Warning") for each in merged(warnings)]


def as_text(
    sections: list[Section], most_rows: int | None = MOST_ROWS, wording: Wording = in_python
) -> str:
    return "\n\n".join(
        Message.of(each).worded(wording)
        if isinstance(each, str)
        else f"{each[0]}\n{_plain(each[1]).to_string(max_rows=most_rows)}"
        for each in sections
    )


def as_html(sections: list[Section], most_rows: int | None = MOST_ROWS) -> str:
    parts = []
    for each in sections:
        if isinstance(each, str):
            parts.append(f"<p>{escape(each)}</p>")
            continue
        with pd.option_context("display.max_colwidth", None):
            table = _plain(each[1]).to_html(max_rows=most_rows, border=0)
        parts.append(f"<p><b>{escape(each[0])}</b></p>\n{table}")
    # The classes keep MathJax from reading a user's dollar signs as formulas.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _plain(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.astype(object).map(str)


class Displayed:
    _most_rows: ClassVar[int | None] = MOST_ROWS

    def _sections(self) -> list[Section]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return as_text(self._sections(), self._most_rows)

    def _repr_html_(self) -> str:
        return as_html(self._sections(), self._most_rows)


def sections_of(shown: Displayed) -> list[Section]:
    """What the object displays, for a page or a command to arrange."""
    return shown._sections()
