"""Count a workbook's values before parsing any, so that a refusal for its size is quick."""

import re
import zipfile

_CHUNK = 2**24  # bytes; a tag that is cut between two goes uncounted, which does no harm


def count_values(
    archive: zipfile.ZipFile, path: str, ends_value: bytes, row: bytes
) -> tuple[int, int]:
    """The filled rows and cells of an XML part. `ends_value` is a pattern, and `row` a tag."""
    rows = values = 0
    value = re.compile(ends_value)
    # The last value of a row: only empty cells come between it and the row's end.
    last = re.compile(rb"%s(?:<[^<>]*/>)*+</(?:\w+:)?%s>" % (ends_value, row))
    with archive.open(path) as part:
        while chunk := part.read(_CHUNK):
            values += len(value.findall(chunk))
            rows += len(last.findall(chunk))
    return rows, values
