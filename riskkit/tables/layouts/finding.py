"""Find a sheet's layout, and the sheet that has the results."""

import difflib
from bisect import bisect_right
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from itertools import islice

from ...model.table_options import TableOptions
from ...support.errors import InputError, at, listed, suggest
from .. import elements, notation
from ..files.opening import Book
from ..headings import Match, Names, describe
from ..options import Unsettled
from ..sheets import HEADER_ROWS, Sheet
from ..vocabulary import Role
from . import added_headings, filters, footnotes, labels, long, wide
from .layout import Job, Layout, with_role

_CLOSE = 0.75  # this similarity admits a typing error, but not another element
_TWO_SUBSTANCES = ("co", "no", "hf")
_REMOVERS = {"skip": Role.SKIPPED, "where": Role.FILTERED}


def of_sheet(sheet: Sheet, names: Names, options: TableOptions) -> Layout:
    """The layout of one sheet. Any open questions are in the log of its job."""
    sheet = added_headings.with_names_over_letters(sheet, names, options)
    texts = set[str]().union(*(row.values() for row in sheet.rows.values()))
    names, options = _as_long_table(sheet, texts, names, options)
    sheet, found = added_headings.with_names_in_headers(sheet, names, names.among(texts))
    job = Job(sheet, names, options)
    if not any(each.is_reading for each in found.values()):
        return Layout(job, "wide", [])
    try:
        layout = _of_named_cells(job, found)
    except InputError as error:
        job.log.ask(error)
        return Layout(job, "wide", [])
    footnotes.add_units(layout)
    _check_options(layout)
    _warn_of_letter_case(job, found)
    return layout


def _of_named_cells(job: Job, found: Mapping[str, Match]) -> Layout:
    if _is_wide(job, found):
        layout = Layout(job, "wide", wide.subtables(job, found))
        if job.options.layout is None:
            wide.check_not_long(job, layout.subtables)
        return layout
    subtables = long.subtables(job, found)
    by_column = any(column.item for subtable in subtables for column in subtable.columns)
    return Layout(job, "transposed" if by_column else "long", subtables)


def _check_options(layout: Layout) -> None:
    """Say what `where` did, and name any value of `where` or `items` that the sheet lacks."""
    job, log = layout.job, layout.job.log
    columns = layout.columns
    for given in (each for each in job.options.items if ("items", each) not in log.used):
        known = [c.name_among(columns) for c in columns if c.role in (Role.READING, Role.SKIPPED)]
        fact = f"no column of results is headed {given!r}, which items names. "
        fact += suggest(given, known) if known else "Only a transposed table has such columns."
        log.ask(Unsettled(fact, "Correct {items}.", known))
    for heading in job.options.where:
        for column in labels.with_heading(columns, heading)[:1]:
            _check_where(layout, heading, column.name_among(columns))


def _check_where(layout: Layout, heading: str, name: str) -> None:
    """Say which values of one column were read and left out, and which were not found."""
    log, values = layout.job.log, layout.job.options.where[heading]
    present = layout.words_by_heading().get(name, [])
    step = f"Only rows with {listed(map(repr, values))} under {heading!r} were read."
    kept = set[str]().union(*(filters.matching(value, set(present)) for value in values))
    if others := [each for each in present if each not in kept]:
        step += f" Rows with {listed(map(repr, others))} were left out."
    log.step(step)
    absent = [each for each in values if (heading, each) not in log.used]
    fact = f"row has {listed(map(repr, absent))} under {heading!r}, which where asks for."
    if len(absent) == len(values):
        fact = f"no {fact} {suggest(absent[0], present)}"
        log.ask(Unsettled(fact, "Correct {where}.", present, heading))
    elif absent:
        log.step(f"No {fact}")


def _warn_of_letter_case(job: Job, found: Mapping[str, Match]) -> None:
    """Warn if CO was read for Co. Other names match in any letter case."""
    for name in (each for each in job.names.units if each.casefold() in _TWO_SUBSTANCES):
        texts = [text for text, match in found.items() if match.name == name and match.is_reading]
        if texts and name not in job.options.columns and not any(name in each for each in texts):
            fact = f"{min(texts)!r} was read as {name}, but may be another substance."
            job.log.warn(fact, "If it is {subject}, confirm that with {columns}.", (), name)


def _as_long_table(
    sheet: Sheet, texts: set[str], names: Names, options: TableOptions
) -> tuple[Names, TableOptions]:
    """Take `columns={name: "Result"}` as `result="Result"`, if the table lists the name."""
    generic = {
        n: h for n, h in names.mapped.items() if h in texts and describe(h).role == Role.READING
    }
    if options.layout == "wide" or len(set(generic.values())) != 1:
        return names, options
    plain = Names(names.units, {n: h for n, h in options.columns.items() if n not in generic})
    found = {text: each for text, each in plain.among(texts).items() if each.name in generic}
    if not _evidence(sheet, found)[1]:
        return names, options
    return plain, replace(options, result=options.result or next(iter(generic.values())))


def _is_wide(job: Job, found: Mapping[str, Match]) -> bool:
    if job.options.layout or job.options.analyte or job.options.result or job.options.items:
        return job.options.layout == "wide"
    if any(labels.letter_in(each) is not None for each in job.options.columns.values()):
        return True
    across, down = _evidence(job.sheet, found)
    if across or down:
        return len(across) >= len(down)
    top = islice(job.sheet.rows.values(), HEADER_ROWS)  # with no result that can be read
    return not any(describe(t).plain_role == Role.ANALYTE for row in top for t in row.values())


def _evidence(sheet: Sheet, found: Mapping[str, Match]) -> tuple[set[str], set[str]]:
    """The components whose names head columns of results, and those that head rows of them."""
    numbers, across, down = list(sheet.rows), set[str](), set[str]()
    names = {text for text, match in found.items() if match.is_reading}
    named = (r for r, row in sheet.rows.items() if not names.isdisjoint(row.values()))
    for row in islice(named, HEADER_ROWS):
        texts, start = sheet.rows[row], bisect_right(numbers, row)
        has_results = any(notation.is_result(t) for t in texts.values() if t not in names)
        for column, text in texts.items():
            if text not in names:
                continue
            below = iter(numbers[start : start + HEADER_ROWS])
            if wide.heads_results(sheet, below, column, found):
                across.add(found[text].name)
            elif has_results:
                down.add(found[text].name)
    return across, down


def of_book(book: Book, names: Names, options: TableOptions, needed: list[str]) -> Layout:
    """The layout of the one sheet that has results of all the needed components."""
    layouts = [of_sheet(each, names, options) for each in book.sheets if each.rows]
    if not layouts:
        raise InputError(f"it is empty.{_of_hidden(book)}")
    whole = [each for each in layouts if each.groups and each.found >= set(needed)]
    # A sheet that lists the analytes beside a table of results is most often one of limits.
    best = [each for each in whole if each.kind == "wide" or len(each.groups[0].rows) > 1] or whole
    best += [each for each in layouts if not each.subtables and each.job.log.questions]
    if len(best) > 1:
        rivals = sorted((each.job.sheet.name for each in best), key=book.titles.index)
        fact = f"the sheets {listed(map(repr, rivals))} all have these columns."
        raise Unsettled(fact, "Choose one with {sheet}.", rivals)
    chosen = max(best or layouts, key=lambda each: (len(each.found), len(each.subtables)))
    log = chosen.job.log
    if not best and (chosen.groups or not log.questions):
        log.ask(_not_found(chosen, needed, _of_hidden(book)))
    if not chosen.groups:
        with in_sheet(chosen.job.sheet):
            log.refuse_if_unsettled()
    if others := [each.job.sheet.name for each in layouts if each.groups and each is not chosen]:
        chosen.job.log.warn(
            f"The sheets {listed(map(repr, others))} name components too, and were not read.",
            "To read one of them, use {sheet}.",
            book.titles,
        )
    return chosen


def in_sheet(sheet: Sheet) -> AbstractContextManager[None]:
    return at(f"sheet {sheet.name!r}") if sheet.name else nullcontext()


def _of_hidden(book: Book) -> str:
    unread = [each for each in book.hidden if each not in [sheet.name for sheet in book.sheets]]
    names = listed(map(repr, unread))
    return f" A hidden sheet ({names}) is read only if you name it as the sheet." if unread else ""


def _not_found(layout: Layout, needed: list[str], more: str) -> InputError:
    """The error for components without results, with the likeliest cause."""
    job = layout.job
    headed = {
        c.name for subtable in layout.subtables for c in subtable.columns if c.role == Role.READING
    }
    roles = {role for subtable in layout.subtables for role in subtable.others.values()}
    roles |= {column.role for column in layout.columns if column.role}
    removers = [key for key in _REMOVERS if _REMOVERS[key] in roles and getattr(job.options, key)]
    if removers and not layout.groups:
        fact = f"{' and '.join(removers)} removed every row that has a result."
        return Unsettled(fact, f"Correct {{{removers[0]}}}.")
    if not layout.groups and headed >= set(needed):
        header = layout.subtables[-1].header[0]
        return InputError(f"there are no results below the header in row {header}.")
    missing = [name for name in needed if name not in layout.found] or needed or [*job.names.units]
    wanted, seen = job.names.headings[missing[0]], _candidates(layout)
    seen = [t for t in seen if not (match := job.names.match(t)) or match.name in missing]
    if removers and wanted in seen:
        fact = f"{' and '.join(removers)} removed every row of {wanted!r}."
        return Unsettled(fact, f"Correct {{{removers[0]}}}.")
    other = elements.other_name(wanted).casefold()
    near = [t for t in seen if job.names.match(t) or (other and other in describe(t).words.split())]
    near = [t for t in near if (match := job.names.match(t)) is None or match.name == missing[0]]
    near = near or difflib.get_close_matches(wanted, seen, n=1, cutoff=_CLOSE)
    advice = f" It has {listed(map(repr, seen), 12)}." if seen else ""
    if near:
        advice = f" Did you mean {' or '.join(map(repr, near[:3]))}?"
    where = "column is headed" if layout.kind == "wide" else "row is of"
    return Unsettled(
        f"no {where} {listed(repr(job.names.headings[name]) for name in missing)}.{advice}{more}",
        "If the table calls a component otherwise, give that name with {columns}.",
        [*near, *(each for each in seen if each not in near)],
        missing,
    )


def _candidates(layout: Layout) -> list[str]:
    """The texts that may name components: a list of analytes, or else the headings."""
    sheet = layout.job.sheet
    for subtable in layout.subtables if layout.kind != "wide" else ():
        for column in with_role(subtable.columns, Role.ANALYTE):
            rows = sorted({*subtable.rows, *subtable.others})
            return list(filter(None, dict.fromkeys(sheet.column(column.index, rows))))
    head = list(islice(sheet.rows, HEADER_ROWS))
    words = {r: [t for t in sheet.rows[r].values() if not notation.is_result(t)] for r in head}
    wordiest = max(head, key=lambda row: len(words[row]))
    header = layout.subtables[0].header[0] if layout.subtables else wordiest
    for index, text in sheet.rows[header].items():
        if describe(text).plain_role == Role.ANALYTE:
            below = sheet.column(index, (r for r in sheet.rows if r > header))
            if any(below):
                return list(filter(None, dict.fromkeys(below)))
    return words.get(header) or list(sheet.rows[header].values())
