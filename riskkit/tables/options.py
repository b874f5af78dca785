"""The options with which a table is read, and the error that asks for one."""

import fnmatch
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

from ..model.parts import build
from ..model.table_options import TableOptions
from ..support.errors import InputError
from ..support.messages import Message
from . import cells


class Unsettled(InputError):
    """A table can be read in more ways than one, and a keyword of `read_results` would settle it.

    Attributes
    ----------
    option : str
        The keyword.
    choices : list of str
        Values that it might take; none if the user must type one.
    component : str
        The key, where the keyword takes a dict: a component, or a heading for `where` and `flags`.
    questions : list of Unsettled
        Every question that is open. The attributes above are those of the first.
    """

    def __init__(
        self,
        fact: str,
        remedy: str = "",
        choices: Iterable[str] = (),
        component: str | list[str] = "",
        *,
        cell: str = "",
        **examples: Any,
    ) -> None:
        """The arguments are those of a `Message`, or one whole `Message`."""
        if not isinstance(message := fact, Message):
            subject = component or []
            message = Message(
                fact, remedy, kind="table", subject=subject, examples=examples, cell=cell
            )
        super().__init__(message)
        self.option, self.choices = next(iter(message.keywords), ""), list(choices)
        self.component, self.questions = next(iter(message.subjects), ""), [self]


def in_cell(error: InputError, cell: str) -> Unsettled:
    """The error as one about this cell, unless it names a cell already."""
    message = Message.of(error)
    return Unsettled(message.changed(cell=message.cell or cell), "", getattr(error, "choices", ()))


@lru_cache(256)
def pattern(text: str) -> re.Pattern[str]:
    """Matches a whole normalised cell in any letter case. Only * is special: it means any text."""
    return re.compile(fnmatch.translate(re.sub(r"[?[]", r"[\g<0>]", cells.normalised(text))), re.I)


def chosen(described: TableOptions | None, keywords: Mapping[str, Any]) -> TableOptions:
    """The case's description of its table, with each keyword that is not None in its place."""
    given = {key: value for key, value in keywords.items() if value is not None}
    return build(TableOptions, (vars(described) if described else {}) | given)
