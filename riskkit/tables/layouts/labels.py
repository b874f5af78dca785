"""Which columns say what item a row is about."""

import re
from collections.abc import Iterable, Sequence

from ...support.errors import listed, suggest
from .. import cells, notation, units, vocabulary
from ..headings import unpinned
from ..options import Unsettled
from ..sheets import FAR_RIGHT
from ..vocabulary import Role
from .attribute_columns import filled, mostly
from .layout import Column, Job, with_role
from .row_words import number

_NAMED = re.compile(
    r"(item|batch|lot|sample|specimen|charge|serial|heat|cylinder)(id|no|nr|number|name|code|#)?"
)
_SERIAL = re.compile(r"id|code|name|label|no|nr|#")
_BY_PREFERENCE = (vocabulary.SAMPLE, vocabulary.BATCH, vocabulary.PLACE)


def letter_in(given: str) -> int | None:
    """The index of the column that a text such as "column B" names."""
    return unpinned(given)[1]


def with_heading(columns: list[Column], given: str) -> list[Column]:
    """The columns with this heading, the exact spelling first; or the one with this letter."""
    heading, index = unpinned(given)
    alike = [each for each in columns if given and cells.key(each.title) == cells.key(given)]
    if not alike and index is not None:
        key = cells.key(heading)
        alike = [c for c in columns if c.index == index and key in ("", cells.key(c.title))]
    return sorted(alike, key=lambda each: each.title != heading)


def named(job: Job, columns: list[Column], given: str | None, option: str) -> list[Column]:
    """The columns that an option names. If there is none, the user is asked."""
    if given is None:
        return []
    if not (found := with_heading(columns, given)):
        titles = [each.name_among(columns) for each in columns]
        lacks = f"no column is headed {given!r}" if unpinned(given)[0] else f"{given} is empty"
        fact = f"{lacks}, which {option} names. {suggest(given, titles)}"
        job.log.ask(Unsettled(fact, f"Correct {{{option}}}, or the table.", titles))
    return found


def given_labels(job: Job, columns: list[Column]) -> list[Column]:
    """The columns that `id` names."""
    return [column for each in job.options.id for column in named(job, columns, each, "id")[:1]]


def is_plain(column: Column) -> bool:
    """Whether it heads labels, as `Lot` does. `Lot 2` and `Lot B` are labels themselves."""
    return column.heading.plain_role == Role.LABEL and not column.heading.number


def names_an_item(column: Column) -> bool:
    """Whether it is headed Sample, Batch, Site or the like, and not only No. or Code."""
    return is_plain(column) and any(map(column.heading.has, _BY_PREFERENCE))


def of_wide(job: Job, columns: list[Column], rows: Sequence[int]) -> list[Column]:
    """The columns that label the items of a wide table."""
    if given := given_labels(job, columns):
        if readings := with_role(given, Role.READING):
            fact = f"id names column {readings[0]}, which holds readings."
            raise Unsettled(fact, "Correct {id}.")
        return given
    first = min(each.index for each in columns if each.role == Role.READING)
    others = [each for each in columns if not each.name]
    of_items = [each for each in others if _NAMED.fullmatch(cells.key(each.title))]
    if job.options.average and (items := of_items or list(filter(names_an_item, others))):
        return items  # a running number would make every replicate an item
    for column in others:
        if column in of_items or _SERIAL.fullmatch(cells.key(column.title)):
            return [column]
    for column in (each for each in others if each.index < first):
        texts = filled(job, column, rows)
        if mostly(_is_text, texts) and not mostly(_qualifies, texts):
            return [column]
    return []


def _is_text(cell: str) -> bool:
    written = notation.parse(cell)
    return not written or bool(written.unit or written.flags)


def _qualifies(cell: str) -> bool:
    return cell in ("<", ">", "=") or bool(units.kind_of(cell))


def of_long(
    job: Job, columns: list[Column], rows: Sequence[int], analytes: list[str]
) -> list[Column]:
    """The column that names the samples, and as many more as tell their results apart."""
    if given := given_labels(job, columns):
        return given
    texts = {
        each: filled_down(job.sheet.column(each.index, rows))
        for each in _possible(columns, len(set(analytes)) > 1)
    }
    texts = {column: own for column, own in texts.items() if any(own)}
    chosen = _first_label(texts, analytes)
    replicates = [job.sheet.column(c.index, rows) for c in columns if c.role == Role.REPLICATE]
    # Such a column may hold the replicates' signals, which are not labels.
    counting = [each for each in replicates if not any(number(t) > len(rows) for t in set(each))]
    results = _numbered(analytes, *counting)
    labels = _numbered([""] * len(rows), *(texts[each] for each in chosen))
    apart = _count(labels, results)
    for column in (each for each in texts if each not in chosen):
        if apart == len(rows):
            break
        finer = _numbered(labels, texts[column])
        if _count(finer, results) > apart and _keeps_together(labels, finer, analytes):
            chosen, labels, apart = [*chosen, column], finer, _count(finer, results)
    if len(chosen) > 1:
        titles = listed(repr(each.title) for each in chosen)
        fact = f"The columns {titles} together label the items, since the first alone repeats."
        if job.options.average:
            job.log.warn(fact, "Choose other columns with {id}.")
        else:
            job.log.step(fact)
    return chosen


def _possible(columns: list[Column], several_analytes: bool) -> list[Column]:
    """The columns that may hold labels. With one analyte, only those left of its results."""
    first = FAR_RIGHT if several_analytes else with_role(columns, Role.READING)[0].index
    roles = (Role.LABEL, Role.TIME, Role.KIND)
    return [c for c in columns if c.role in roles or (c.role is None and c.index < first)]


def _first_label(texts: dict[Column, list[str]], analytes: list[str]) -> list[Column]:
    naming = list(filter(names_an_item, texts))
    of_items = [each for words in _BY_PREFERENCE for each in naming if each.heading.has(words)]
    serial = [each for each in texts if each.heading.plain_role == Role.LABEL]
    for column in of_items + serial:
        together = _count(texts[column], analytes) > len(set(texts[column]))
        if together or len(set(analytes)) == 1:
            return [column]
    return of_items[:1]


def _keeps_together(labels: list[int], finer: list[int], analytes: list[str]) -> bool:
    """Whether the finer labels still keep a sample's analytes together.

    They share a date of sampling, but not a method or a time of analysis.
    """
    before = _count(labels, analytes) / len(set(labels))
    after = _count(finer, analytes) / len(set(finer))
    return after > 1.1 or before == 1


def _count(*columns: Sequence[object]) -> int:
    return len(set(zip(*columns, strict=True)))


def _numbered(*columns: Sequence[object]) -> list[int]:
    seen: dict[tuple[object, ...], int] = {}
    return [seen.setdefault(each, len(seen)) for each in zip(*columns, strict=True)]


def filled_down(texts: Iterable[str]) -> list[str]:
    """The texts with each empty one replaced by the one above it."""
    found, last = [], ""
    for text in texts:
        last = " ".join(text.split()) or last
        found.append(last)
    return found


def joined(parts: Sequence[Sequence[str]]) -> list[str]:
    if len(parts) == 1:
        return list(parts[0])
    return [", ".join(filter(None, each)) for each in zip(*parts, strict=True)]
