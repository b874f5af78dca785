"""Words that mark a row as something other than an item, and how certain each is.

`Mean` is never a sample, but `SD` may be South Dakota. The numbers can tell: a true summary is
that statistic of the rows above it.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

import numpy as np

from ...support.arrays import Array
from .. import cells, vocabulary
from ..headings import Heading, describe
from ..vocabulary import ATTRIBUTES, Role


class Certainty(IntEnum):
    WEAK = 0  # the row is an item, unless its numbers or its neighbours show otherwise
    SHORT = 1  # an abbreviation: the same as WEAK, but with a warning
    LIKELY = 2  # the row is no item, if it stands before or after all the items
    SURE = 3


@dataclass(frozen=True)
class RowWord:
    role: Role
    certainty: Certainty
    heading: Heading
    text: str


def _sd(values: Array) -> list[float]:
    return [values.std(ddof=1), values.std()]


_MEAN = (
    r"mean|average|avg|mittelwert|durchschnitt|moyenne|promedio|gemiddelde|srednia|среднее|平均\w?"
)
_STATISTICS: dict[str, Callable[[Array], list[float]]] = {
    rf"{_MEAN}|media|mw|av|ave|x|< x >|x bar": lambda x: [x.mean()],
    r"median|mediana?e?": lambda x: [float(np.median(x))],
    r"rsd|cv|vk|coeff\w* of variation|rel\w* (?:sd|st\w* ?dev\w*)": lambda x: [
        scale * sd / x.mean() for sd in _sd(x) for scale in (1, 100)
    ],
    r"sem?|st\w* err\w*": lambda x: [sd / len(x) ** 0.5 for sd in _sd(x)],
    r"s|sd|std|st\w* ?dev\w*|sigma|σ|stabw|standardabweichung|ecart type|desviacion \w+": _sd,
    r"var|variance": lambda x: [sd**2 for sd in _sd(x)],
    r"min|minimum": lambda x: [x.min()],
    r"max|maximum": lambda x: [x.max()],
    r"r|range|spannweite": lambda x: [float(np.ptp(x))],
    r"(?:grand |sub ?)?totals?|sum|summe": lambda x: [x.sum()],
    r"n|count|number|anzahl|(?:number|no) of \w+": lambda x: [len(x)],
}
_STATISTIC = "|".join(_STATISTICS)
_WHOLE = re.compile(
    rf"(?:(?:overall|grand|arithmetic|geometric|geo|weighted|batch|sample) ?)?(?:{_STATISTIC})"
    r"(?: values?| results?)?|\d+ (?:th )?percentile"
)
_PART = re.compile(rf"^(?:{_STATISTIC}) (?<=\w\w )| (?=\w\w)(?:{_STATISTIC})$")
_SURE = re.compile(
    rf"\b(?:{_MEAN}|median|rsd|st\w* ?dev\w*|stabw|standardabweichung|ecart type|variance"
    r"|percentile|l?lo[dq]s?|mdl|limits?|spec|specifications?|tolerance|[lu]sl|uncertainty|units?)\b"
)
_OF_LIMITS = re.compile(r"\b(?:limits?|specifications?|guidelines?|criteri\w+|grenzwert)\b")
_COMMON = re.compile(r"\w|upper|lower|area|height|client|project|pass|typical|media|mw|av|ave|rec")
_NOT_ITEMS = {*ATTRIBUTES, Role.SPECIFICATION, Role.SUMMARY, Role.OTHER, Role.TIME, Role.DILUTION}
_NOT_ITEMS |= {Role.REMARK}
_VAGUE = (Role.OTHER, Role.TIME, Role.REMARK, Role.QUALIFIER)  # neither statistics nor limits
_OF_ITEMS = (Role.ANALYTE, Role.LABEL, Role.REPLICATE)
# A row with numbers under such a label describes the columns. Under "Laboratory" it is a sample.
_OF_COLUMNS = re.compile(
    r"\b(wavelength|retention|rt|cas|method\w*|technique|intensity|absorbance)"
)
_ANY_WORD = re.compile(
    "|".join([_WHOLE.pattern + "$", _PART.pattern, *(p.pattern for _, p in vocabulary.HEADINGS)])
)
_CODE = re.compile(r"[^\s=%]*\d[^\s=%]*(?<!mean)(?<!avg)(?<!sd)", re.I)  # such as B-017


@lru_cache(4096)
def row_word(text: str) -> RowWord | None:
    """The role that a row's label names, such as a statistic or a limit; or None."""
    if len(text) > 80 or (_CODE.fullmatch(text) and not text.startswith(("U95", "2s", "2S"))):
        return None
    bare = re.sub(r"(?i)\(? ?\bn ?= ?\d+ ?\)?", "", cells.normalised(text))
    if not _ANY_WORD.search(cells.words(bare)):
        return None
    heading = describe(bare)
    words = heading.words
    if _WHOLE.fullmatch(words):
        role = Role.MEAN if re.search(_MEAN, words) else Role.SUMMARY
    elif describe(words.rpartition(" ")[2]).role in _OF_ITEMS:
        return None  # such as "Tolerance test"
    elif heading.plain_role in _NOT_ITEMS and heading.role and not heading.number:
        role = heading.role
    elif _OF_LIMITS.search(words) and not heading.number:  # such as WHO guideline
        return RowWord(Role.SPECIFICATION, Certainty.LIKELY, heading, text)
    elif _PART.search(words) and not re.match(r"(std|mw) \d", words):
        return RowWord(Role.SUMMARY, Certainty.WEAK, heading, text)
    else:
        return None
    return RowWord(role, _certainty(words, heading), heading, text)


def _certainty(words: str, heading: Heading) -> Certainty:
    if _SURE.search(words) or heading.k or heading.unit or words in ("±", "< x >"):
        return Certainty.SURE
    vague = heading.role in _VAGUE and not _OF_COLUMNS.search(words)
    if vague or _COMMON.fullmatch(vocabulary.FILLERS.sub("", words).strip()) or words == "nd":
        return Certainty.WEAK
    is_abbreviation = len(words) <= 3 and words not in ("min", "max", "sum", "aim")
    may_be_a_name = is_abbreviation or words == "sigma"  # Sigma is also a supplier
    return Certainty.SHORT if may_be_a_name else Certainty.LIKELY


def number(text: str) -> float:
    plain = re.fullmatch(r"(-?\d+(?:[.,]\d+)?) ?%?", text)
    return float(plain[1].replace(",", ".")) if plain else np.nan


def is_statistic(words: str, said: Sequence[str], above: Sequence[Sequence[str]]) -> bool:
    """Whether these cells equal that statistic of the columns above, within their digits."""
    named = [f for name, f in _STATISTICS.items() if re.search(rf"\b(?:{name})\b", words)]
    checks = []
    for text, column in zip(said, above, strict=True):
        values = np.array([number(each) for each in column])
        values = values[~np.isnan(values)]
        if np.isnan(value := number(text)) or len(values) < 2:
            continue
        places = len(re.sub(r"^[^.,]*[.,]?|\D", "", text))
        slack = 0.51 * 10.0**-places + 1e-9 * abs(value)
        with np.errstate(all="ignore"):
            checks.append(any(abs(each - value) <= slack for f in named for each in f(values)))
    return bool(checks) and all(checks)
