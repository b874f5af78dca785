"""Cells that were not used, but may yet bear on a reading. Each gets a warning or a refusal."""

import re
from collections.abc import Callable, Sequence

from ...support.errors import listed
from .. import cells, elements, flags, notation, units
from ..options import Unsettled
from ..vocabulary import ATTRIBUTES, Role
from .attribute_columns import filled, holds_results, mostly, of_other_analyte
from .layout import Column, Job, with_role

_QUALIFYING_WORDS = re.compile(
    r"[<>]|\b(n\.?d|b?dl|lo[dq]|not detected|below|above|over|invalid|reject|estimat|void)", re.I
)
_NOT_READ = (None, Role.OTHER, Role.LABEL, Role.SUMMARY, Role.MEAN, Role.SPECIFICATION, Role.TIME)
_FEW_ELEMENTS = 4  # if the header names more elements, U means uranium
_Test = Callable[[str], bool]


def _warn_of_first(
    job: Job, column: Column, rows: Sequence[int], test: _Test, what: str, remedy: str = ""
) -> None:
    texts = job.sheet.column(column.index, rows)
    if noted := set(filter(test, set(texts) - {""})):
        first = next(row for row, text in zip(rows, texts, strict=True) if text in noted)
        job.log.warn(f"{job.sheet.place(first, column.index, column.title)}: {what}.", remedy)


def in_any_table(job: Job, columns: list[Column], rows: Sequence[int]) -> None:
    """Warn of dilutions, remarks and other cells that were not applied to the readings."""
    for column in columns:
        if column.role == Role.DILUTION:
            what = "the readings were taken as already corrected for dilution"
            _warn_of_first(job, column, rows, _is_not_one, what)
        elif column.role == Role.REMARK:
            what = "this remark may qualify a reading, and was not applied"
            _warn_of_first(job, column, rows, _may_qualify_a_reading, what)
        elif column.role in (None, Role.OTHER) and _may_qualify(job, column, columns, rows):
            what = "this may qualify a reading, and was not applied"
            remedy = "If it does, head it Flag or Unit."
            _warn_of_first(job, column, rows, lambda t: not notation.is_missing(t), what, remedy)


def _is_not_one(text: str) -> bool:
    return bool(re.match(r"\d", text)) and not re.fullmatch(r"1([.,]0*)?[xX]?", text)


def _may_qualify_a_reading(text: str) -> bool:
    return bool(_QUALIFYING_WORDS.search(text) or units.find(cells.normalised(text)))


def _may_qualify(job: Job, column: Column, columns: list[Column], rows: Sequence[int]) -> bool:
    """Whether it holds units, signs or short codes, under a heading that does not say so."""
    texts = filled(job, column, rows)
    if not texts or column.heading.role in ATTRIBUTES or of_other_analyte(column, columns, job):
        return False
    if mostly(units.kind_of, texts) or "<" in texts or ">" in texts:
        return True
    beside = any(c.role == Role.READING and abs(c.index - column.index) == 1 for c in columns)
    letters = all(text.isalpha() and text.isupper() and len(text) < 3 for text in texts)
    has_gaps = len(texts) < min(len(rows), 100)
    return beside and letters and (has_gaps or any(map(flags.is_flag, texts)))


def in_wide_table(job: Job, columns: list[Column], rows: Sequence[int]) -> None:
    """Warn of unused columns that may hold uncertainties, limits or replicates."""
    in_any_table(job, columns, rows)
    symbols = sum(each.title.partition(" ")[0] in elements.NAMES for each in columns)
    readings = {each.index: each for each in columns if each.role == Role.READING}
    for column in columns:
        match = job.names.match(column.title) if column.role is None else None
        before, fact = readings.get(column.index - 1), f"Column {column} was not used"
        if match and match.heading.role in ATTRIBUTES:
            what = f"the {match.heading.role} of {match.name}"
            job.log.warn(f"{fact}: it may hold {what}, but says more than that.")
        elif column.name and column.heading.words in ("err", "error"):
            remedy = "If it is an uncertainty, head it u({subject}) or U({subject})."
            job.log.warn(f"{fact}.", remedy, component=column.name)
        elif before and column.role is None and holds_results(job, column, rows):
            if not column.title:
                remedy = "If it holds replicates, head it {subject} too."
                job.log.warn(f"{fact}: it has no heading.", remedy, component=before.name)
            elif column.title.partition(" ")[0] == "U" and symbols <= _FEW_ELEMENTS:
                remedy = "If it is an uncertainty and not uranium, head it U({subject})."
                job.log.warn(f"{fact}.", remedy, component=before.name)


def in_list(job: Job, columns: list[Column], rows: Sequence[int], has_labels: bool) -> None:
    """Warn of unused columns of a long or a transposed table."""
    in_any_table(job, columns, rows)
    results = with_role(columns, Role.READING)
    if len(results) == 1:
        for column in with_role(columns, None, Role.OTHER):
            _check_repeated_results(job, column, results[0], rows)
    if (len(results) > 1 or not has_labels) and not job.options.items:
        _name_columns(job, columns, results, rows)
    if not has_labels:
        analyte = with_role(columns, Role.ANALYTE)[0].index
        for column in (each for each in columns if each.role is None and each.index < analyte):
            if len(set(filled(job, column, rows))) > 1:
                remedy = "If it tells samples apart, name it in {id}."
                job.log.warn(f"Column {column} was not used.", remedy, [column.title])


def _check_repeated_results(job: Job, column: Column, result: Column, rows: Sequence[int]) -> None:
    """Ask if this column repeats the results, but with signs such as < that they lack."""
    both = (job.sheet.column(each.index, rows) for each in (column, result))
    pairs = [(r, a, b) for r, a, b in zip(rows, *both, strict=True) if notation.is_result(a)]
    lost = [r for r, a, b in pairs if _is_censored(a) and not _is_censored(b)]
    if lost and any(a.lstrip("<> ") == b for _, a, b in pairs):
        question = Unsettled(
            f"{job.sheet.place(lost[0], column.index, column.title)}: this is censored, and the "
            f"result in column {result} is not.",
            "Choose this column with {result}.",
            [column.title],
            result=column.title,
        )
        job.log.ask(question)


def _is_censored(text: str) -> bool:
    return text[:1] in ("<", ">") or bool(notation.below_limit(text))


def _name_columns(
    job: Job, columns: list[Column], results: list[Column], rows: Sequence[int]
) -> None:
    """Warn of the columns that were not taken as items."""
    analyte = with_role(columns, Role.ANALYTE)[0].index
    # If a column is headed `Result`, do not warn of a column of specifications.
    headed = any(each.heading.plain_role == Role.READING for each in results)
    roles = (None, Role.MEAN) if headed else _NOT_READ
    idle = [c for c in columns if c.role in roles and (c.index > analyte or c.role is None)]

    def may_be_an_item(column: Column) -> bool:
        if not headed and column.role is None and column.index > analyte:
            return bool(filled(job, column, rows))
        return holds_results(job, column, rows)

    if unused := list(filter(may_be_an_item, idle)):
        fact = f"The cells in column {listed(unused)} were not taken as items."
        job.log.warn(fact, "" if headed else "If some are, name all the samples with {items}.")
