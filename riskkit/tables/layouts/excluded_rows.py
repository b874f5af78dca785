"""Rows that the user skips, and a laboratory's own controls."""

import re
from collections.abc import Sequence

from ...support.errors import listed
from .. import cells, notation, vocabulary
from ..log import MOST_QUESTIONS
from ..options import Unsettled
from ..vocabulary import ATTRIBUTES, Role
from .filters import is_described
from .layout import Column, Job, with_role
from .row_words import RowWord

# A quick look at a label, before the exact test.
_CONTROL_HINT = re.compile(
    r"bl|c[vb]|lcs|lf|lrb|m[sb]|rm|q[ca]|spik|cal|st[da]|ref|con|rins|wash", re.I
)


def chosen_rows(
    job: Job, patterns: Sequence[str], columns: list[Column], rows: Sequence[int]
) -> set[int]:
    """The rows that `skip` or `keep` names by number, by label, or by a word in another column."""
    if not patterns:
        return set()
    found = {r for r in rows if job.is_named(f"row {r}", patterns)}
    for column in columns:
        if column.role != Role.READING and column.role not in ATTRIBUTES:
            texts = job.sheet.column(column.index, rows)
            words = set(filter(None, texts))
            if column.role != Role.LABEL:
                words = {text for text in words if not notation.is_number(text)}
            named = {text for text in words if job.is_named(text, patterns)}
            found.update(r for r, text in zip(rows, texts, strict=True) if text in named)
    return found


def declared_controls(job: Job, columns: list[Column], rows: Sequence[int]) -> set[int]:
    """The rows that a column of sample types sets apart from the routine samples."""
    found = set[int]()
    for column in with_role(columns, Role.KIND):
        if is_described(job, column, columns):
            continue
        texts = job.sheet.column(column.index, rows)
        kinds = {t: "" if notation.is_missing(t) else cells.words(t) for t in set(texts)}
        controls = {text for text, words in kinds.items() if vocabulary.CONTROL.search(words)}
        rest = [kinds[text] for text in kinds.keys() - controls]
        # Beside `Premium` or nothing, `Standard` may be a grade and `Control` a treatment.
        plain = any(kinds[text] not in ("standard", "std", "control") for text in controls)
        if any(map(vocabulary.ROUTINE.search, rest)) or (plain and "" in rest):
            found.update(r for r, text in zip(rows, texts, strict=True) if text in controls)
    return found


def warn_of_controls(job: Job, labels: Sequence[str]) -> None:
    """Warn of labels such as "Blank". The rows stay, since a label is no proof."""
    hinted = filter(_CONTROL_HINT.search, dict.fromkeys(labels))
    like = [label for label in hinted if vocabulary.CONTROL.search(cells.words(label))]
    like = [label for label in like if not job.is_named(label, job.options.keep)]
    if like and len(like) < len(set(labels)):
        job.log.warn(
            f"{listed(map(repr, like))} may be blanks, standards or other controls. Such rows were "
            "read as items.",
            "Leave them out with {skip}.",
            like,
        )


def warn_of_label(job: Job, row: int, column: int, word: RowWord) -> None:
    """Warn of a row that stays an item, although its label may name a statistic."""
    job.log.warn(
        f"{job.sheet.place(row, column)}: this was read as an item.",
        "If it is not one, name it in {skip}; if it is, name it in {keep}.",
        [word.text],
    )


def check_shape(job: Job, head: list[int], rows: Sequence[int]) -> None:
    """Refuse or warn of the rows of a text file that have too many or too few cells."""
    sheet = job.sheet
    if not sheet.lengths or not head:
        return
    header = max(head, key=lambda row: sheet.lengths[row - 1])
    width, headed = sheet.lengths[header - 1], len(sheet.rows[header])
    by_spaces, short, faults = not sheet.separator.strip(" "), [], 0
    for r in (r for r in rows if sheet.lengths[r - 1] != width):
        count = sheet.lengths[r - 1]
        if by_spaces or max(sheet.rows[r]) >= width:
            if (faults := faults + 1) > MOST_QUESTIONS:
                break
            line = sheet.separator.join(sheet.rows[r].values())
            fact = f"row {r} has {count} cells and the header {width}: {line[:80]!r}."
            remedy = "Is a decimal comma also the separator, or a heading missing?"
            job.log.ask(Unsettled(fact, remedy))
        if count < headed:
            short.append(r)
    if short:
        fact = f"Rows {listed(short)} have fewer cells than the header."
        job.log.warn(fact, "Check that none has moved.")
