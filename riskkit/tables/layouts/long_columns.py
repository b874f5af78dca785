"""The role of each column of a long or a transposed table."""

from collections import Counter
from collections.abc import Mapping, Sequence

from ...support.errors import listed
from .. import cells, notation, units
from ..headings import Heading, Match, describe, split_unit
from ..options import Unsettled
from ..sheets import letter
from ..vocabulary import Role
from . import attribute_columns, flag_columns, labels
from .item_columns import ItemColumns
from .layout import Column, Job, with_role
from .long_headers import Header, analyte_columns, is_id_word, key_and_value
from .row_words import Certainty, row_word

# These are not samples even with other words beside them, as in `EU limit`.
_NEVER_ITEMS = (Role.LIMIT, Role.SPECIFICATION, Role.UNCERTAINTY, Role.COVERAGE)
_SIGNS = {"<", ">", "<=", ">=", "≤", "≥"}  # alone in a cell, they qualify the cell beside it


def from_header(job: Job, head: Header, rows: Sequence[int]) -> list[Column]:
    sheet = job.sheet
    indices = sorted(set().union(*(sheet.rows[r] for r in [*head.roles, *rows])))
    # Of several rows of words, the one that tells most columns apart has the labels.
    by_detail = sorted(head.roles, key=lambda row: -len(set(sheet.rows[row].values())))
    return [_column(job, head.roles, by_detail, index) for index in indices]


def _column(job: Job, rows: list[int], by_detail: list[int], index: int) -> Column:
    """One column, with the role and the unit that its headings give."""
    column = Column(index)
    texts = {row: cells.normalised(job.sheet.shown(row, index)) for row in rows}
    said = {row: _described(job, text) for row, text in texts.items()}
    for row in (row for row in rows if said[row].unit):
        column.add_unit(said[row].unit, row)
        column.title = texts[row]
    roles = [row for row in rows if said[row].plain_role]
    others = [row for row in by_detail if said[row].words and row not in roles]
    if row := (roles[-1:] or others or [0])[0]:
        column.title, column.heading, column.role = texts[row], said[row], said[row].role
    if above := [each for each in others if roles and each < row]:
        column.item = texts[above[0]]
    elif len(roles) > 1 and said[roles[0]].number:  # such as `Sample 1` over `Result`
        column.item = texts[roles[0]]
    return column


def _described(job: Job, text: str) -> Heading:
    heading = describe(text, job.names.known)
    if text == "k":
        return Heading(Role.COVERAGE)
    word = row_word(text) if heading.role is None else None
    is_statistic = text == "n" or (word and word.certainty >= Certainty.LIKELY)
    return Heading(Role.SUMMARY, words=heading.words) if is_statistic else heading


def choose_analytes(
    job: Job, head: Header, columns: list[Column], found: Mapping[str, Match]
) -> Column:
    """The column that lists the analytes."""
    if given := labels.named(job, columns, job.options.analyte or None, "analyte"):
        chosen = given[0]
    else:
        readings = {text: each for text, each in found.items() if each.is_reading}
        order = analyte_columns(job.sheet, head.body, readings)
        named = [each for index in order for each in columns if each.index == index]
        chosen = (with_role(named, Role.ANALYTE) or named)[0]
    for other in with_role(columns, Role.ANALYTE):
        other.role = None if other.heading.number or other.heading.unknown else Role.OTHER
    chosen.role = Role.ANALYTE
    return chosen


def choose_results(
    job: Job, head: Header, columns: list[Column], rows: Sequence[int]
) -> list[Column]:
    """The columns of results: one in a long table, one per item in a transposed one."""
    numeric = [
        each
        for each in columns
        if each.role != Role.ANALYTE
        and any(map(notation.is_result, set(attribute_columns.filled(job, each, rows)) - _SIGNS))
    ]
    chosen = labels.named(job, columns, job.options.result or None, "result")[:1]
    chosen = chosen or _headed_as_results(columns, numeric) or _samples(job, columns, numeric, rows)
    if job.options.items:  # the others stay for now, since columns of flags may belong to them
        given = [c for each in job.options.items for c in labels.with_heading(columns, each)]
        chosen = [c for c in columns if c in chosen + given and c.role != Role.ANALYTE]
    for column in columns:
        names_one_sample = column.role == Role.LABEL and not labels.is_plain(column)
        if column in chosen:
            column.role = Role.READING
        elif column.role == Role.READING or names_one_sample:
            column.role = None
    _name_items(job, head, columns, chosen)
    return chosen


def _headed_as_results(columns: list[Column], numeric: list[Column]) -> list[Column]:
    said = [c for c in columns if c.heading.plain_role == Role.READING and c.role != Role.ANALYTE]
    if plain := [each for each in said if each in numeric or each.item] or said:
        after = [c for c in numeric if c.role == Role.REPLICATE and c.index > plain[0].index]
        # One column headed "Replicates" holds their number.
        return plain + [c for c in after if len(after) > 1 or c.heading.words != "replicates"]
    return []


def _samples(
    job: Job, columns: list[Column], numeric: list[Column], rows: Sequence[int]
) -> list[Column]:
    """The columns of numbers whose headings are labels of samples, and name no role."""
    analyte = with_role(columns, Role.ANALYTE)[0].index
    right = [each for each in columns if each.index > analyte]
    titles = Counter(each.title for each in numeric)
    lettered = sum(len(title) == 1 for title in titles) > 2  # as in A, B, … Q, U

    def is_sample(column: Column) -> bool:
        heading, texts = column.heading, attribute_columns.filled(job, column, rows)
        is_letter = len(column.title) == 1 and column.title != "±"
        if column.role is None or (lettered and is_letter and titles[column.title] == 1):
            junk = attribute_columns.mostly(lambda text: not notation.is_result(text), texts)
            return (column in numeric and not junk) or bool(column.title and not texts)
        if column.role in _NEVER_ITEMS:
            return column in numeric and heading.number != "" and len(heading.words) < 7
        coded = heading.unknown or heading.number or column.role in (Role.REPLICATE, Role.MEAN)
        return bool(coded) and column in numeric

    chosen = list(filter(is_sample, right)) or list(filter(is_sample, numeric))
    means = [each for each in chosen if each.heading.plain_role == Role.MEAN]
    singles = [each for each in chosen if each not in means]
    of_replicates = any(each.heading.plain_role == Role.REPLICATE for each in singles)
    return (means if of_replicates and not job.options.average else singles) or singles or means


def _name_items(job: Job, head: Header, columns: list[Column], chosen: list[Column]) -> None:
    """Label the columns by a row of labels, by words above `Result`, or by their headings."""
    said = _row_of_labels(job, head, chosen) or _spanning(columns, chosen)
    for position, column in enumerate(chosen):
        generic = column.heading.plain_role in (Role.READING, Role.REPLICATE, Role.MEAN)
        own = "" if generic else split_unit(column.title, job.names.known)[0]
        if len(said) == len(chosen):
            column.item = list(said.values())[position]
        elif said:
            nearest = max((index for index in said if index <= column.index), default=min(said))
            column.item = ", ".join(filter(None, [said[nearest], own]))
        elif column.title or len(chosen) == 1:
            column.item = own
        else:
            column.item = f"column {letter(column.index)}"


def _row_of_labels(job: Job, head: Header, chosen: list[Column]) -> dict[int, str]:
    """By column, the labels in a row such as `Sample, A, B` or `Lot: 17`."""
    if head.labels is None or not chosen:
        return {}
    texts = job.sheet.rows[head.labels]
    for index, text in texts.items():
        if len(texts) == 1 and (pair := key_and_value(text, alone=True)):
            return {index: pair[1]}
        if pair := key_and_value(text):
            pairs = {c: key_and_value(t) for c, t in texts.items()}
            return {c: each[1] for c, each in pairs.items() if each and each[0] == pair[0]}
        if is_id_word(text):
            after = {c: t for c, t in texts.items() if c > index}
            over = {c.index: t for c in chosen if (t := job.sheet.shown(head.labels, c.index))}
            if len(chosen) == 1 or (text.endswith(":") and len(over) < 2):
                return dict(list(after.items())[:1])
            return over if len(over) == len(chosen) else after
    return {}


def _spanning(columns: list[Column], chosen: list[Column]) -> dict[int, str]:
    """By column, the labels that are written once over `Result` and `Flag`."""
    over = {each.index: each.item for each in columns if each.item}
    own = {each.index: each.item for each in chosen if each.item}
    return own if len(own) == len(chosen) else over


def settle_items(job: Job, head: Header, columns: list[Column], has_labels: bool) -> list[Column]:
    """The columns of results that are to be read, each with what it adds to the label."""
    results = with_role(columns, Role.READING)
    is_long = has_labels and not any(each.item for each in results if each.heading.plain_role)
    # Where a column names the samples, a label above the results is that of the order or batch.
    if has_labels and len({each.item for each in results}) == 1:
        for column in results:
            column.item = ""
    if job.options.items:
        results = ItemColumns(job, head, columns).named()
    elif _are_rivals(job, results, is_long):
        results = [_ask_for_result(job, results, columns)]
    else:
        results = ItemColumns(job, head, columns).alike()
    skipped = [each for each in results if each.item and job.is_named(each.item, job.options.skip)]
    return [each for each in results if each not in skipped]


def _are_rivals(job: Job, chosen: list[Column], is_long: bool) -> bool:
    """Whether there are several columns of results for one item, which are not its replicates."""
    counted = [each.heading.number or each.heading.role == Role.REPLICATE for each in chosen]
    generic = [each.heading.plain_role in (Role.READING, Role.MEAN) for each in chosen]
    if len(chosen) < 2 or (any(counted) and all(map(any, zip(counted, generic, strict=True)))):
        return False
    distinct = len({(c.item, c.title) for c in chosen}) > len({c.item for c in chosen})
    return distinct or (is_long and job.options.layout != "transposed")


def _ask_for_result(job: Job, chosen: list[Column], columns: list[Column]) -> Column:
    """Ask which column holds the results, and return the likeliest."""
    names = [each.name_among(columns) for each in chosen]
    headed = [each for each in chosen if each.heading.role == Role.READING]
    example = headed[0].name_among(columns) if len(headed) == 1 else None
    fact = f"the columns {listed(chosen)} may all hold results."
    remedy = "Choose one with {result}. If several are samples, name them with {items}."
    job.log.ask(Unsettled(fact, remedy, names, result=example))
    return (headed or chosen)[0]


def attach(job: Job, columns: list[Column], rows: Sequence[int]) -> None:
    others = [each for each in columns if each.role not in (Role.READING, Role.ANALYTE, Role.LABEL)]
    attribute_columns.check_by_content(job, others, rows)
    for column in with_role(others, Role.UNIT):
        texts = attribute_columns.filled(job, column, rows)
        if column.heading.unknown and not attribute_columns.mostly(units.kind_of, texts):
            column.role = Role.OTHER  # such as the unit of a depth
    flag_columns.apply_description(job, columns, rows)
    attribute_columns.attach_unnamed(job, columns, rows, wide=False)
    flag_columns.ask_about_words(job, columns, rows, wide=False)
