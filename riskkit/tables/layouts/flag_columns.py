"""Columns whose words censor a reading: those that `flags` describes, and those that need it."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from ...support.errors import InputError, listed
from .. import cells, flags, notation
from ..options import Unsettled
from ..vocabulary import ATTRIBUTES, Role
from . import labels
from .filters import FEW_WORDS, OF_WORDS, is_described
from .layout import Column, Job

_LIMIT = re.compile(r"l?lo[dqr]|mdl|[pm]ql", re.I)
_ABOVE_RANGE = re.compile(r"\b(above|over|exceed\w*)\b.*\b(quantif|quantit|range|calibr)", re.I)


def apply_description(job: Job, columns: list[Column], rows: Sequence[int]) -> None:
    """Make qualifiers of the columns that `flags` describes, and ask about their other words."""
    for heading, meanings in job.options.flags.items():
        for column in labels.named(job, columns, heading, "flags"):
            if column.role in (Role.READING, Role.ANALYTE):
                raise InputError(f"flags names column {column}, which holds the {column.role}s.")
            match = job.names.match(column.title)
            column.role, column.name = Role.QUALIFIER, column.name or (match.name if match else "")
            column.meanings = {cells.normalised(w).casefold(): each for w, each in meanings.items()}
            words = dict.fromkeys(job.sheet.column(column.index, rows))
            if new := [w for w in words if not flags.meaning_in(column.meanings, w).known]:
                fact = f"column {column} has {listed(map(repr, new))}, and no meaning is given."
                _ask(job, heading, fact, {**meanings, **dict.fromkeys(new, "")}, example=False)


def ask_about_words(job: Job, columns: list[Column], rows: Sequence[int], wide: bool) -> None:
    """Ask for `flags` if a word may censor a reading that is not otherwise censored."""

    def below(word: str) -> bool:
        # In a wide table, "not detected" may be the result of a test that the case does not have.
        phrase = not wide and len(word) > 2 and notation.below_limit(cells.normalised(word))
        return bool(phrase or _LIMIT.fullmatch(word))

    for column in (each for each in columns if not is_described(job, each, columns)):
        if column.role == Role.QUALIFIER:
            _ask_if(job, column, columns, rows, {">": _ABOVE_RANGE.search})
        elif column.role in OF_WORDS and column.heading.role not in ATTRIBUTES:
            _ask_if(job, column, columns, rows, {"<": below, ">": _ABOVE_RANGE.search})


def _ask_if(
    job: Job,
    column: Column,
    columns: list[Column],
    rows: Sequence[int],
    tests: dict[str, Callable[[str], object]],
) -> None:
    """`tests` tell, for each sign, the words that may mean it."""
    texts = job.sheet.column(column.index, rows)
    words = list(dict.fromkeys(texts))
    if len(words) > FEW_WORDS or any(map(notation.is_number, words)):
        return
    signs = {word: sign for word in words for sign, test in tests.items() if test(word)}
    # A column with a limit's name in every row says which limit is quoted.
    if not signs or all(map(_LIMIT.fullmatch, words)):
        return
    marked = (row for row, text in zip(rows, texts, strict=True) if text in signs)
    if any(_is_uncensored(job, columns, row) for row in marked):
        fact = f"column {column} has {listed(map(repr, signs))}, which may censor a result."
        others = {word: flags.meaning(word) for word in words if word}
        meanings = {w: "missing" if each.rejected else each.sign for w, each in others.items()}
        _ask(job, column.name_among(columns), fact, meanings | signs)


def _is_uncensored(job: Job, columns: list[Column], row: int) -> bool:
    def texts(role: Role) -> list[str]:
        return [job.sheet.shown(row, each.index) for each in columns if each.role == role]

    if any(flags.meaning(each).sign for each in texts(Role.QUALIFIER)):
        return False
    written = (notation.parse(each) for each in texts(Role.READING))
    return any(not each or (each.digits and not (each.sign or each.flags)) for each in written)


def _ask(job: Job, heading: str, fact: str, meanings: dict[str, str], example: bool = True) -> None:
    remedy = 'Say what each word means with {flags}. A meaning is "<", ">", "missing" or nothing.'
    described = {**job.options.flags, heading: meanings} if example else None
    job.log.ask(Unsettled(fact, remedy, meanings, heading, flags=described))
