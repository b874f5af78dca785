"""Fonts for names that Matplotlib's own cannot write, such as Chinese or Japanese ones."""

import contextlib
from collections.abc import Iterator
from functools import cache

from matplotlib import font_manager

from ..support.errors import warn
from ..support.messages import Message

USUAL = "DejaVu Sans"


def _has(path: str, letter: str) -> bool:
    try:
        return font_manager.get_font(path).get_char_index(ord(letter)) > 0
    except (OSError, RuntimeError):  # a font that was removed, or that FreeType cannot read
        return False


def _installed() -> Iterator[font_manager.FontEntry]:
    """Upright fonts of ordinary weight come first, and those that Matplotlib has missed last."""
    manager = font_manager.fontManager
    known = sorted(
        manager.ttflist, key=lambda font: (font.style != "normal", font.weight != 400, font.name)
    )
    yield from known
    for path in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in known}):
        count = len(manager.ttflist)
        with contextlib.suppress(OSError, RuntimeError, NotImplementedError):
            manager.addfont(path)
        yield from manager.ttflist[count:]


@cache
def _family_with(letter: str) -> str | None:
    if _has(font_manager.findfont(USUAL), letter):
        return USUAL
    for font in _installed():
        # Skip the font "Last Resort", which draws a box for every letter.
        if not font.name.startswith("Last Resort") and _has(font.fname, letter):
            return font.name
    return None


def families_for(text: str) -> tuple[str, ...]:
    """The usual font, and after it those that have the letters which it lacks."""
    letters = sorted(each for each in set(text) if not each.isascii() and each.isprintable())
    found = {letter: _family_with(letter) for letter in letters}
    if missing := "".join(letter for letter in letters if not found[letter]):
        fact = f"No installed font has {missing[:12]}, so the figure shows boxes."
        remedy = "Install one that has, such as a Noto font, and start again."
        warn(Message(fact, remedy, kind="output"))
    return tuple(dict.fromkeys([USUAL, *filter(None, found.values())]))
