"""What a heading says: a component's name, a role, a unit, a coverage factor."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from . import cells, elements, notation, units, vocabulary
from .sheets import column_of
from .vocabulary import Role

LONGEST = 300  # characters; more is prose
_COVERAGE = re.compile(r"\bk ?= ?(\d+(?:[.,]\d+)?)|\b([123]) ?(?:σ|sigma\b)", re.I)
_CONFIDENCE = re.compile(r"(?<![\d.])95(?:[.,]\d+)? ?%(?: ?(?:CI|confidence))?|(?<=U)_?95", re.I)
_BRACKETS = re.compile(r"\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\]")
_LAST_PART = re.compile(r"(?: / ?|, | in |[ _/])(?=(\S.*))")
_PINNED = re.compile(r"(?:(.*) in )?(?i:column) ([A-Z]{1,3}|[a-z]{1,2})")
_ATOMIC_LINE = re.compile(r"\d{3}[.,]\d+(?: ?nm)?")  # a wavelength, as in Pb 220.353
_MODE = re.compile(r"\[ ?(?:He|H2|O2|NH3|No ?Gas|HEHe) ?\]|\((?:KED|STD|DRC|[LMH]R)\)", re.I)
_AFTER_NAME = re.compile(r" ?[(\[](.+)[)\]]|(?: / |, | in )(.+)")
_SYMBOL = re.compile(r"^[wcxργφ] ?\(([^()]+)\) ?/?")  # of a quantity, as in w(Cd)/%
_NAME_OR_COUNT = re.compile(r"\b(id|identifier|code|name|no)$|^(num|number|no) ")  # of results
EXACT, LOOSE, WORDY, NUMBERED, DOUBTFUL = range(5)  # how well a heading fits a name


@dataclass(frozen=True)
class Heading:
    role: Role | None = None
    unit: str = ""
    unknown: str = ""  # the words that were not understood
    number: str = ""  # as in "Rep 2"
    words: str = ""
    k: float | None = None
    expanded: bool | None = None  # of an uncertainty, if the heading says

    @property
    def plain_role(self) -> Role | None:
        """The role, if the heading says nothing else."""
        return None if self.unknown else self.role

    @cached_property
    def is_relative(self) -> bool:
        return self.has(vocabulary.RELATIVE)

    def has(self, pattern: re.Pattern[str]) -> bool:
        return bool(pattern.search(self.words))


def split_unit(text: str, known: tuple[str, ...] = ()) -> tuple[str, str]:
    """A normalised heading without its unit, and the unit. `known` are the case's own units."""

    def is_unit(part: str) -> bool:
        return units.is_unit(part) or any(units.spelled_alike(part, each) for each in known)

    for match in reversed(list(_BRACKETS.finditer(text))):
        inner, rest = (match[1] or match[2] or "").strip(), _without(text, *match.span())
        span = units.find(inner)
        if units.is_none(inner) and rest:
            return rest, ""
        if span and not units.kind_of(inner) and re.search(r"\d", inner[: span[0]]):
            return rest, inner  # such as 10^-3 %, which must not pass for %
        # In "u(N)" the bracket holds a name, and in "% (m/m)" a part of the unit.
        partial = rest in ("u", "U") and len(inner) < 3 and inner.isalpha()
        if is_unit(inner) and not (partial or rest.endswith("%") or re.search("[,;]", inner)):
            return rest, inner
    for each in known:
        if each and text.endswith((f" {cells.normalised(each)}", f"_{cells.normalised(each)}")):
            return text[: -len(cells.normalised(each))].strip(" _,/"), each
    if span := units.find(text):
        return _without(text, *span), text[slice(*span)]
    for match in _LAST_PART.finditer(text):
        if is_unit(match[1]) and (len(match[0]) > 1 or not match[1].isalpha()):
            return text[: match.start()], match[1]
    return text, ""


def _without(text: str, start: int, stop: int) -> str:
    return " ".join(re.sub(r"\(\s*\)|\[\s*\]", "", f"{text[:start]} {text[stop:]}").split())


def _split_coverage(text: str) -> tuple[str, float | None, bool | None]:
    if match := _COVERAGE.search(text):
        k = float((match[1] or match[2]).replace(",", ".")) or None
        return _CONFIDENCE.sub("", _without(text, *match.span())), k, k != 1
    text, count = _CONFIDENCE.subn("", text)
    return text, None, True if count else None


@lru_cache(4096)
def describe(cell: str, known: tuple[str, ...] = ()) -> Heading:
    """What a heading without a component's name says."""
    text, k, expanded = _split_coverage(cells.normalised(cell[:LONGEST]))
    if units.kind_of(text) or any(each and units.spelled_alike(text, each) for each in known):
        return Heading(unit=text, k=k, expanded=expanded)
    return _described(*split_unit(text, known), k, expanded)


def _described(text: str, unit: str, k: float | None, expanded: bool | None) -> Heading:
    """The heading with these words: its role, and the words that are not known."""
    rest = words = cells.words(text)
    roles = []
    for role, pattern in vocabulary.HEADINGS:
        rest, count = pattern.subn("", rest)
        roles += [role] * count
    if words == "mu" and "MU" not in text:
        return Heading(unit=unit, unknown=words, words=words)  # the Greek letter
    if Role.UNCERTAINTY in roles:
        rest = vocabulary.OF_UNCERTAINTY.sub("", rest)
    left = vocabulary.FILLERS.sub("", rest).split()
    number = " ".join(each for each in left if each.isdecimal())
    unknown = " ".join(each for each in left if not each.isdecimal())
    if expanded is None:
        expanded = _is_expanded(text, words)
    return Heading(_main_role(roles, words), unit, unknown, number, words, k, expanded)


def _main_role(roles: list[Role], words: str) -> Role | None:
    if Role.UNIT in roles and roles[0] in (Role.LIMIT, Role.UNCERTAINTY):
        return Role.LIMIT_UNIT if roles[0] == Role.LIMIT else Role.UNCERTAINTY_UNIT
    if roles[:1] == [Role.READING] and _NAME_OR_COUNT.search(words):
        return Role.OTHER
    return roles[0] if roles else None


def _is_expanded(text: str, words: str) -> bool | None:
    if vocabulary.EXPANDED.search(words) or vocabulary.STANDARD.search(words):
        return bool(vocabulary.EXPANDED.search(words))
    symbol = re.search(r"(?<![^\W_])([uU])(?:r|rel)?(?![^\W_])", text)
    return symbol[1] == "U" if symbol else None


@dataclass(frozen=True)
class Match:
    """A heading that has a component's name in it."""

    name: str
    heading: Heading  # what it says besides
    rank: int

    @property
    def is_reading(self) -> bool:
        roles = (None, Role.READING, Role.REPLICATE, Role.MEAN)
        return self.heading.role in roles and self.rank < DOUBTFUL


class Names:
    """Finds the components' names, or the headings that `columns=` gives them, in cells."""

    def __init__(self, own_units: Mapping[str, str], columns: Mapping[str, str]) -> None:
        """Prepare the patterns by which each component's heading is found."""
        self.units, self.known = dict(own_units), tuple(dict.fromkeys(own_units.values()))
        self.mapped, self.pinned = dict[str, str](), dict[str, int]()
        for name, given in columns.items():
            heading, column = unpinned(given)
            if column is not None:
                self.pinned[name] = column
            if heading not in (name, ""):
                self.mapped[name] = heading
        self.headings = {name: self.mapped.get(name, name) for name in own_units}
        self.spellings = [*self.headings.values(), *self.known]
        self._exact = {cells.normalised(text): name for name, text in self.headings.items()}
        self._loose = {cells.key(text): name for name, text in self.headings.items()}
        self._stems = self._stems_of_names()
        stems = "|".join(_spaced(stem) for stem in [*self._stems, *self._loose] if stem)
        self._any = re.compile(stems or "(?!)", re.I)
        self._found: dict[str, Match | None] = {}
        self._patterns = {
            stem: re.compile(rf"(?<![^\W\d_]){_spaced(stem)}(?![^\W\d_])", re.I)
            for stem in self._stems
        }

    def _stems_of_names(self) -> dict[str, str]:
        """What stands for each component in a longer heading, the longest first."""
        stems = {cells.normalised(name): name for name in self.mapped} | self._exact
        for name, heading in self.mapped.items():
            stems.setdefault(split_unit(cells.normalised(heading), self.known)[0], name)
        order = sorted(filter(cells.key, stems), key=len, reverse=True)
        return {stem: stems[stem] for stem in order}

    def among(self, texts: Iterable[str]) -> dict[str, Match]:
        search = self._any.search
        likely = (t for t in texts if search(t if t.isascii() else cells.normalised(t)))
        return {text: match for text in likely if (match := self.match(text))}

    def match(self, cell: str) -> Match | None:
        if cell not in self._found and len(cell) <= LONGEST:
            self._found[cell] = self._match(cells.normalised(cell))
        return self._found.get(cell)

    def _match(self, text: str) -> Match | None:
        """The component that a normalised cell names, and what else the cell says."""
        if text in ("No", "No.") and text not in self._exact:
            return None  # a running number, and not nitric oxide
        if name := self._exact.get(text) or self._loose.get(cells.key(text)):
            unit = split_unit(text, self.known)[1] if name in self.mapped else ""
            return Match(name, Heading(unit=unit), EXACT if text in self._exact else LOOSE)
        if not any(each.search(text) for each in self._patterns.values()):
            return self._joined(text)
        if notation.is_number(text):
            return None
        if (symbol := _SYMBOL.match(text)) and symbol[1] in self._stems:
            text = f"{symbol[1]} {text[symbol.end() :]}"
        text, k, expanded = _split_coverage(_MODE.sub("", text))
        split = split_unit(text, self.known)
        found = []
        for stem, pattern in self._patterns.items():
            has_unit = units.find(stem) or "(" in stem
            for rest, unit in [split, (text, "")] if has_unit else [split]:
                for place in pattern.finditer(rest):
                    found.append(self._around(stem, place, unit, k, expanded))
        # Of names that differ only in letter case, such as CO and Co, the exact one is first.
        found.sort(key=lambda each: (each[0].rank == DOUBTFUL, not each[1]))
        return next((match for match, spelled in found if spelled or match.rank < DOUBTFUL), None)

    def _joined(self, text: str) -> Match | None:
        """The match for a name and a word without a space, as in PbFlag."""
        spaced = re.sub(r"(?<=[a-z\d])(?=[A-Z][a-z]{2}|[A-Z]{2,}$)", " ", text)
        return self._match(spaced) if spaced != text else None

    def _around(
        self, stem: str, place: re.Match[str], unit: str, k: float | None, expanded: bool | None
    ) -> tuple[Match, bool]:
        """What a heading says around a name, and whether it spells the name as the case does."""
        name, text = self._stems[stem], place.string
        before, after = text[: place.start()], text[place.end() :]
        rest = _ATOMIC_LINE.sub("", f"{before} {after}")
        if other := elements.other_name(stem):
            rest = re.sub(rf"\b{other}\b", "", rest, flags=re.I if len(other) > 2 else 0)
        if not unit:
            rest, unit = split_unit(rest, self.known)
        heading = _described(rest, unit, k, expanded)
        if heading.number and all(elements.is_isotope(stem, n) for n in heading.number.split()[:1]):
            heading = replace(heading, number="")
        # If the case has no unit, unknown words after the name may be one.
        may_be_unit = heading.unknown and not (heading.role or before or unit or self.units[name])
        if may_be_unit and (said := _AFTER_NAME.fullmatch(after)):
            heading = Heading(unit=said[1] or said[2], words=heading.words)
        if re.search(r"\w/$", before) or re.match(r"/\w", after):
            heading = Heading(unknown=rest)  # a ratio, such as Th/U
        glued = heading.number and (before[-1:].isdecimal() or after[:1].isdecimal())
        if heading.unknown or (glued and (len(stem) < 2 or before or stem[-1].isdecimal())):
            rank = DOUBTFUL
        elif heading.number or heading.role in (Role.REPLICATE, Role.MEAN):
            rank = NUMBERED
        else:
            rank = WORDY if heading.words else EXACT if place[0] == stem else LOOSE
        match = Match(name, heading, rank)
        if match.is_reading and name in self.mapped and stem != cells.normalised(self.mapped[name]):
            match = replace(match, rank=DOUBTFUL)  # the user has named another heading
        return match, place[0] == stem or len(stem) > 2


def _spaced(name: str) -> str:
    """A pattern for a name with any spacing."""
    return r"[\s_.*†^-]*".join(map(re.escape, cells.key(name)))


def unpinned(heading: str) -> tuple[str, int | None]:
    """The heading and the column in `Pb in column C`, in `column C`, or in a heading alone."""
    match = _PINNED.fullmatch(heading)
    return (match[1] or "", column_of(match[2].upper())) if match else (heading, None)
