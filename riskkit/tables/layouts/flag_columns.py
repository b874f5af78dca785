"""Columns whose words censor a reading: those that `flags` describes, and those that need it."""

import re
from collections.abc import Sequence

from ...support.errors import InputError, listed
from .. import cells, elements, flags, notation
from ..options import Unsettled
from ..vocabulary import ATTRIBUTES, Role
from . import labels
from .attribute_columns import of_other_analyte
from .filters import FEW_WORDS, OF_WORDS
from .layout import Column, Job, with_role

LIMIT_NAME = re.compile(r"l?lo[dqr]|mdl|[pm]ql", re.I)
_BELOW_LIMIT = re.compile(r"bl?lo[dq]|blq|bql")  # a heading over yes and no
_OPERATOR = re.compile(r"[lg]t|(less|greater) than", re.I)
_ABOVE_RANGE = re.compile(r"\b(above|over|exceed\w*)\b.*\b(quantif|quantit|range|calibr)", re.I)
_DILUTED = re.compile(r"(?<!not )\bdiluted", re.I)


def apply_description(job: Job, columns: list[Column], rows: Sequence[int]) -> None:
    """Make qualifiers of the columns that `flags` describes, and ask about their other words."""
    for heading, meanings in job.options.flags.items():
        for column in labels.named(job, columns, heading, "flags"):
            if column.role in (Role.READING, Role.ANALYTE):
                raise InputError(f"flags names column {column}, which holds the {column.role}s.")
            if elements.is_chemical(column.title) and of_other_analyte(column, columns, job):
                job.log.warn(f"The flags in column {column} are for no component of the case.")
                continue
            match = job.names.match(column.title)
            column.role, column.name = Role.QUALIFIER, column.name or (match.name if match else "")
            column.meanings = {cells.normalised(w).casefold(): each for w, each in meanings.items()}
            words = dict.fromkeys(job.sheet.column(column.index, rows))
            if new := [w for w in words if not flags.meaning_in(column.meanings, w).known]:
                fact = f"column {column} has {listed(map(repr, new))}, and no meaning is given."
                _ask(job, heading, fact, {**meanings, **dict.fromkeys(new, "")}, example=False)


def ask_about_words(job: Job, columns: list[Column], rows: Sequence[int], wide: bool) -> None:
    """Ask for `flags` if a word may censor a reading that is not otherwise censored."""
    for column in columns:
        if column.meanings is not None or (wide and of_other_analyte(column, columns, job)):
            continue
        texts = job.sheet.column(column.index, rows)
        words = list(dict.fromkeys(texts))
        if len(words) > FEW_WORDS or any(map(notation.is_number, words)):
            continue
        signs = _possible_signs(column, words, wide)
        # Beside a specification, "<=" belongs to its limit and not to the result.
        if column.role == Role.OTHER and not with_role(columns, Role.SPECIFICATION):
            signs |= {word: word[0] for word in words if word in ("<", ">", "<=", ">=")}
        if not signs and not wide:
            _warn_of_yes_and_no(job, column, words)
        marked = (row for row, text in zip(rows, texts, strict=True) if text in signs)
        if not any(_is_uncensored(job, columns, row) for row in marked):
            continue
        known = {word: flags.meaning(word) for word in words if word}
        meanings = {w: "missing" if each.rejected else each.sign for w, each in known.items()}
        fact = f"column {column} has {listed(map(repr, signs))}"
        if not _names_limits_only(job, column):
            fact += ", which may censor a result."
            _ask(job, column.name_among(columns), fact, meanings | signs)
        elif not with_role(columns, Role.LIMIT):
            fact = f"The {fact} in every row. The results were read as they stand."
            job.log.warn(fact, "If they are below that limit, say so with {flags}.")


def _warn_of_yes_and_no(job: Job, column: Column, words: list[str]) -> None:
    answers = {word.casefold() for word in words if word}
    mixed = answers & flags.YES and answers & flags.NO and answers <= flags.YES | flags.NO
    if mixed and column.role is None:
        fact = f"Column {column} holds yes and no, and was not applied."
        job.log.warn(fact, "If it censors or withdraws results, say so with {flags}.")


def _possible_signs(column: Column, words: list[str], wide: bool) -> dict[str, str]:
    """The words of a column that may mean "<" or ">", each with that sign."""
    above = {w: ">" for w in words if _ABOVE_RANGE.search(w) and not _DILUTED.search(w)}
    if column.role == Role.QUALIFIER:
        return above
    if column.role not in OF_WORDS or column.heading.role in ATTRIBUTES:
        return {}
    below = [word for word in words if LIMIT_NAME.fullmatch(word)]
    if _BELOW_LIMIT.fullmatch(column.heading.words):
        below += [word for word in words if word.casefold() in flags.YES]
    if not wide:  # in a wide table, "not detected" may be the result of another test
        below += [w for w in words if len(w) > 2 and notation.below_limit(cells.normalised(w))]
    signs = dict.fromkeys(below, "<") | above
    # Beside other pairs of letters, LT may be an analyst's initials.
    if not any(len(word) > 1 and flags.meaning(word).warning for word in words):
        signs |= {word: flags.meaning(word).sign for word in words if _OPERATOR.fullmatch(word)}
    return signs


def _names_limits_only(job: Job, column: Column) -> bool:
    """Whether every row names a limit, the rows left out too. It may say which limit is quoted."""
    rows = [row for row, texts in job.sheet.rows.items() if len(texts) > 2]
    words = set(map(cells.normalised, job.sheet.column(column.index, rows))) - {column.title}
    return all(map(LIMIT_NAME.fullmatch, words))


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
    words = sorted(meanings, key=lambda word: not meanings[word])
    job.log.ask(Unsettled(fact, remedy, words, heading, flags=described))
