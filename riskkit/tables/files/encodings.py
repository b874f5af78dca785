"""Bytes as text, where the file does not say how it is encoded."""

import codecs
import re
from contextlib import suppress

from ...support import disk
from ..options import Unsettled

LATIN = ["cp1252", "mac_roman", "cp850", "cp1250"]
OTHER_SCRIPTS = ["cp1251", "cp1253", "cp932", "gb18030", "big5", "cp949", "cp1255", "cp1256"]
_SAMPLE = 200_000  # bytes, of the lines that are not ASCII
# Accented Latin letters mostly stand alone; a character of Chinese alone takes two such bytes.
_LEAST_RUN = 1.6
_LATIN_WORD = re.compile(rb"(?<![\x80-\xff])[A-Za-z][\x80-\xff]{1,3}[a-z](?![\x80-\xff])")
# Signs of a wrong code page in a word: a symbol in it, or a capital after a small letter.
_GARBLED = re.compile(
    r"[A-Za-z][^\w\x00-\x7f\xa0°±·’–—…®™‰†”»][A-Za-z]|[A-Za-z][À-ÖØ-ÞŠŽŸŒ³¹][a-z]"
)


def decode(data: bytes, encoding: str | None, expected: list[str]) -> tuple[str, str]:
    """The text, and the code page if that was guessed. `expected` are the case's own words."""
    try:
        return data.decode(encoding or disk.unicode_encoding(data)), ""
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise Unsettled(
                f"it cannot be read as {encoding!r} ({error}).",
                "Try another {encoding}.",
                ["utf-8", *LATIN, *OTHER_SCRIPTS],
            ) from None
    first = re.search(rb"[\x80-\xff]", data)
    start = data.rfind(b"\n", 0, first.start()) + 1 if first else 0
    sample = b"\n".join(each for each in data[start:][:_SAMPLE].splitlines() if not each.isascii())
    for name in _likeliest_first(sample, expected):
        with suppress(UnicodeError):
            return data.decode(name), name
    raise AssertionError("mac_roman decodes any bytes")


def _likeliest_first(sample: bytes, expected: list[str]) -> list[str]:
    """The code pages to try, in the order of how well they fit the sample."""
    texts = {name: sample.decode(name, "replace") for name in LATIN + OTHER_SCRIPTS}
    order = sorted(LATIN, key=lambda name: len(_GARBLED.findall(texts[name])))
    runs = re.findall(rb"(?:[\x80-\xff][@-~]?(?=[\x80-\xff]))*[\x80-\xff]", sample)
    if sum(map(len, runs)) > _LEAST_RUN * len(runs) and not _LATIN_WORD.search(sample):
        order = _other_scripts(sample) + order
    order = list(dict.fromkeys(order + OTHER_SCRIPTS))
    wanted = [word.casefold() for word in [*expected, "µg", "°C"] if not word.isascii()]
    found = {name: sum(word in text.casefold() for word in wanted) for name, text in texts.items()}
    return sorted(order, key=lambda name: -found[name])


def _other_scripts(sample: bytes) -> list[str]:
    import chardet

    guesses = chardet.detect_all(
        sample, ignore_threshold=True, include_encodings=OTHER_SCRIPTS, no_match_encoding="cp1251"
    )
    names = [codecs.lookup(each["encoding"]).name for each in guesses if each["encoding"]]
    return [name for name in names if name in OTHER_SCRIPTS]
