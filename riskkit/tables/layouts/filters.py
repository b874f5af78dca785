"""The rows that `where` keeps, and the columns of words that should have a `where`."""

import re
from collections import Counter
from collections.abc import Sequence

from ...support.errors import listed
from .. import cells, flags, notation, vocabulary
from ..headings import describe
from ..options import Unsettled, pattern
from ..vocabulary import Role
from . import labels, row_words
from .layout import Column, Job, with_role

FEW_WORDS = 12  # different ones in a column
OF_WORDS = (None, Role.OTHER, Role.REMARK, Role.KIND)  # the roles of columns that are not used
# "Rejected" alone is not taken so, since it is as often the verdict on a batch.
WITHDRAWN = re.compile(
    r"(\w+ )?((retract|withdr[ae]w|cancel|supersed|delet|invalid)\w*|voided)"
    r"|((result|test|sample) )?(void|excluded?)"
)
_VALID = re.compile(r"(?:is )?(?:valid|reportable)")  # a heading over yes and no
# These are controls in some tables, and grades, colours or places in others.
_NOT_ONLY_CONTROLS = re.compile(r"\w\w|blanco?|standard|std|control|wash|rinse|cal")
_AROUND_A_CONTROL = re.compile(r"\b(method|field|trip|lab|sample|duplicate|dup|\d+)\b")


def left_out_by_where(job: Job, columns: list[Column], rows: Sequence[int]) -> set[int]:
    """The rows that lack a value which `where` asks for."""
    found = set[int]()
    for heading, values in job.options.where.items():
        named = labels.named(job, columns, heading, "where")
        if len(named) > 1 and len({tuple(job.sheet.column(c.index, rows)) for c in named}) > 1:
            fact = f"the columns {listed(named)} have the heading that where names."
            job.log.ask(Unsettled(fact, 'Name each by its letter in {where}, as in "column B".'))
        for column in named[:1]:
            texts = cells_of(job, column, columns, rows)
            kept = set[str]()
            for value in values:
                if own := matching(value, set(texts)):
                    job.log.used.add((heading, value))
                    kept |= own
            found.update(row for row, text in zip(rows, texts, strict=True) if text not in kept)
            if "" not in kept:
                _warn_of_empty_cells(job, column, dict(zip(rows, texts, strict=True)), kept)
    return found


def _warn_of_empty_cells(job: Job, column: Column, texts: dict[int, str], kept: set[str]) -> None:
    """Warn of empty cells under a kept value, which may be written once for several rows."""
    below = [row for row, text in texts.items() if not text and texts.get(row - 1) in kept]
    if below := [r for r in below if any(map(notation.is_result, job.sheet.rows[r].values()))]:
        fact = f"Row {listed(below)} is empty in column {column}, and so was left out."
        job.log.warn(fact, "If the value above applies to this row too, write it in the cell.")


def matching(value: str, texts: set[str]) -> set[str]:
    """The cells with this text. If there is none, those with this number or that fit its *."""
    wanted, size = cells.normalised(value).casefold(), row_words.number(value)
    same = {text for text in texts if cells.normalised(text).casefold() == wanted}
    fits = pattern(value).match
    return same or {t for t in texts if row_words.number(t) == size or fits(cells.normalised(t))}


def cells_of(job: Job, column: Column, columns: list[Column], rows: Sequence[int]) -> list[str]:
    """A column's cells. What is written once, beside a sample's label, holds for all its rows."""
    texts = job.sheet.column(column.index, rows)
    continues = any(each.role in (Role.ANALYTE, Role.REPLICATE) for each in columns)
    of_labels = with_role(columns, Role.LABEL)
    if all(texts) or not (continues and of_labels):
        return texts
    labelled = [any(job.sheet.shown(row, each.index) for each in of_labels) for row in rows]
    if any(text and not has_label for text, has_label in zip(texts, labelled, strict=True)):
        return texts
    for k in range(1, len(texts)):
        texts[k] = texts[k] if labelled[k] else texts[k - 1]
    return texts


def is_described(job: Job, column: Column, columns: list[Column]) -> bool:
    """Whether the user has said what to do with this column's words."""
    headings = [*job.options.where, *job.options.flags]
    return any(column in labels.with_heading(columns, each) for each in headings)


def ask_about_words(
    job: Job, columns: list[Column], rows: Sequence[int], keys: Sequence[object]
) -> set[int]:
    """Ask for a `where` if a column's words mark rows that are no results to be judged.

    Rows with equal `keys` have the same label and analyte. Returns the rows that the suggested
    answers leave out.
    """
    found = set[int]()
    for column in (each for each in columns if each.role in OF_WORDS):
        texts = job.sheet.column(column.index, rows)
        words = list(dict.fromkeys(texts))
        if len(words) > FEW_WORDS or is_described(job, column, columns):
            continue
        what, odd = _odd_words(column, words, _differ_within(keys, texts))
        if not odd:
            continue
        kept = [word for word in words if word not in odd]
        name = column.name_among(columns)
        proposed = kept or _word_of_every_key(keys, texts)
        where = job.options.to_table().get("where", {}) | {name: proposed} if proposed else None
        fact = f"column {column} has {listed(map(repr, odd))}, which may mark {what}."
        remedy = "Name the rows to keep with {where}. To keep them all, list every value there."
        job.log.ask(Unsettled(fact, remedy, words, name, where=where))
        found.update(row for row, text in zip(rows, texts, strict=True) if kept and text in odd)
    return found


def _odd_words(column: Column, words: list[str], within_items: bool) -> tuple[str, list[str]]:
    """What some of a column's words may mark, and those words."""
    plain = {word: cells.words(word) for word in words}
    if odd := [word for word in words if WITHDRAWN.fullmatch(plain[word])]:
        return "withdrawn results", odd + [word for word in words if plain[word] == "rejected"]
    if WITHDRAWN.fullmatch(column.heading.words):
        return "withdrawn results", [word for word in words if plain[word] in flags.YES]
    if _VALID.fullmatch(column.heading.words):
        return "withdrawn results", [word for word in words if plain[word] in flags.NO]
    if len(words) < 2 or set(plain.values()) <= flags.VERDICTS:
        return "", []
    if odd := [word for word in words if _is_control(plain[word], column)]:
        return "blanks, spikes or other controls", odd
    roles = {word: describe(word).role for word in words}
    if within_items and any(role in (Role.MEAN, Role.SUMMARY) for role in roles.values()):
        means = [word for word in words if roles[word] == Role.MEAN][:1]
        kept = means or [word for word in words if roles[word] != Role.SUMMARY]
        return "other kinds of row about the same samples", [w for w in words if w not in kept]
    if within_items and "status" in column.heading.words:
        return "results that replace others", words
    return "", []


def _is_control(words: str, column: Column) -> bool:
    word = " ".join(_AROUND_A_CONTROL.sub("", words).split())
    of_samples = column.role == Role.KIND and re.search("qc|samp", column.heading.words)
    certain = not _NOT_ONLY_CONTROLS.fullmatch(word) or (of_samples and len(word) == 2)
    return bool(certain and vocabulary.CONTROL.fullmatch(word))


def _word_of_every_key(keys: Sequence[object], texts: list[str]) -> list[str]:
    """The one word that occurs with every key. Empty if there is none, several, or no other."""
    counts = Counter(text for _, text in set(zip(keys, texts, strict=True)))
    words = [word for word, count in counts.items() if count == len(set(keys))]
    return words if len(words) == 1 and len(counts) > 1 else []


def _differ_within(keys: Sequence[object], texts: list[str]) -> bool:
    """Whether some rows with one key have different texts."""
    return len(set(zip(keys, texts, strict=True))) > len(set(keys))
