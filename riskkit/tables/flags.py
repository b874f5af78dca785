"""Qualifiers: the letters, signs and words with which a laboratory marks a result.

The letters are those of common practice in environmental laboratories: U is not detected at the
limit given, J is estimated, and R is rejected.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from . import cells, notation

YES, NO = {"y", "yes", "true", "t", "1"}, {"n", "no", "false", "f", "0"}
_NEUTRAL = {"=", "==", "eq", "ok", "detected", "detect", "valid"}
VERDICTS = {"pass", "passed", "fail", "failed"}
_SIGNS = {"<": "<", "<=": "<", "lt": "<", "less than": "<", "below": "<", "left": "<"}
_SIGNS |= {">": ">", ">=": ">", "gt": ">", "greater than": ">", "above": ">", "right": ">"}
_ABOVE_LOWER_LIMIT = re.compile(r">=? ?(l?lo[dqr]|m?dl|[mp]ql|rl)")  # ">LOQ" censors nothing


@dataclass(frozen=True)
class Flag:
    sign: str = ""
    level: str = ""  # the limit that it speaks of, if any
    rejected: bool = False
    warning: str = ""  # for a flag that is not known, the flag itself
    known: bool = True


@lru_cache(1024)
def meaning(given: str, yes_means: str = "") -> Flag:
    """What a flag says of its reading.

    `yes_means` is "detected" or "censored" for a column of yes and no with such a heading.
    """
    text = cells.normalised(given)
    word = text.casefold()
    if yes_means and word in YES | NO:
        below = (word in YES) == (yes_means == "censored")
        return Flag("<", notation.DETECTION) if below else Flag()
    if word in notation.MISSING | _NEUTRAL | VERDICTS | NO - {"n", "f"}:
        return Flag()
    if _ABOVE_LOWER_LIMIT.fullmatch(word):
        return Flag(warning=f"it is flagged {text}, and was used as it stands")
    if word in _SIGNS or word.startswith(">"):
        return Flag(_SIGNS.get(word, ">"))
    if level := notation.below_limit(text) or _said_below(word):
        return Flag("<", level)
    if not re.fullmatch(r"(?:[A-Z]{1,2}\d?[-+*]?[ ,;/]*|[*†‡] ?){1,4}|[uj]|uj", text):
        return _unknown(text)
    codes = re.findall("[A-Z]+", text.upper())
    if "R" in codes:
        return Flag(rejected=True, warning="the flag R (rejected) made it a missing reading")
    if any(re.fullmatch("[JBDH]*U[JBDHQ]*", each) for each in codes):
        return Flag("<", notation.DETECTION)
    if any("J" in each for each in codes):
        return Flag(warning="it is flagged J (estimated), and was used as it stands")
    return _unknown(text)


def _said_below(word: str) -> str:
    if re.search(r"\bbelow\b.*\b(quanti|report)|not quantif", word):
        return notation.QUANTIFICATION
    return notation.DETECTION if re.search(r"\bbelow\b.*\bdetect|no[nt].?detect", word) else ""


def _unknown(text: str) -> Flag:
    return Flag(warning=repr(text[:60]), known=False)


def meaning_in(described: Mapping[str, str], given: str) -> Flag:
    """What a word means in a column that the user has described."""
    word = cells.normalised(given)
    if (said := described.get(word.casefold())) is None:
        return meaning(given)
    if said == "missing":
        return Flag(rejected=True)
    # A word such as LOQ also tells which limit is meant, for a result that has no number.
    level = meaning(word).level or notation.below_limit(f"<{word}")
    return Flag(said, level if said == "<" else "")


def is_flag(text: str) -> bool:
    """Whether a text is certainly a qualifier, whatever the heading of its column."""
    word = cells.normalised(text)
    return word in ("<", ">", "=", "<=", ">=", "U", "J", "UJ") or bool(notation.below_limit(word))
