"""Units of concentration: how laboratories spell them, and the power of ten between two."""

import re
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

from . import cells

MASS_FRACTION = "mass fraction"
AMOUNT_FRACTION = "amount fraction"
VOLUME_FRACTION = "volume fraction"
_KINDS = {
    ("g", "g"): MASS_FRACTION,
    ("mol", "mol"): AMOUNT_FRACTION,
    ("l", "l"): VOLUME_FRACTION,
    ("g", "l"): "mass concentration",
    ("mol", "l"): "amount concentration",
    ("mol", "g"): "amount content",
    ("l", "g"): "volume content",
}
_PREFIXES = {"k": 3, "h": 2, "": 0, "d": -1, "c": -2, "m": -3, "µ": -6, "u": -6, "mc": -6}
_PREFIXES |= {"n": -9, "p": -12, "f": -15, "kilo": 3, "milli": -3, "micro": -6, "nano": -9}
_BASES = {"g": "g", "gram": "g", "mol": "mol", "mole": "mol", "l": "l", "litre": "l", "liter": "l"}
# Each spelling of an amount, as a base and a power of ten. t and m3 occur only as a denominator.
_AMOUNTS = {p + b: (base, n) for p, n in _PREFIXES.items() for b, base in _BASES.items()}
_DIVISORS = _AMOUNTS | {"t": ("g", 6), "m3": ("l", 3), "dm3": ("l", 0), "cm3": ("l", -3)}
del _AMOUNTS["hg"], _AMOUNTS["cl"], _AMOUNTS["pl"]  # mercury and chlorine; but see cL/L below
_RATIOS = {"%": -2, "percent": -2, "per cent": -2, "pct": -2, "‰": -3, "ppm": -6, "ppb": -9}
_MOLAR = {"M": 0, "mM": -3, "µM": -6, "uM": -6, "nM": -9, "pM": -12}

_BY = {  # what a ratio such as % is of
    MASS_FRACTION: r"wt|weight|mass|masse|gew|ma|m ?/ ?m|w ?/ ?w|w",
    AMOUNT_FRACTION: r"mol ?/ ?mol|molar|mole?|atom|at",
    VOLUME_FRACTION: r"volume|vol|v ?/ ?v|v",
    "mass concentration": r"[wm] ?/ ?v",
}
_ANY_BY = "|".join(_BY.values())
_AMOUNT = "|".join([*sorted(_AMOUNTS, key=len, reverse=True), "(?-i:cL)"])
_DIVISOR = "|".join(sorted(_DIVISORS, key=len, reverse=True))
_SPECIES = r"(?:[ -](?!(?:%s)\b)(?P<species>(?-i:[A-Z][A-Za-z0-9-]{0,6})))?" % _AMOUNT  # noqa: UP031
_QUOTIENT = (
    rf"(?<![^\W_])(?<![?\ufffd/])(?P<top>{_AMOUNT})s?{_SPECIES}"
    rf"(?: ?/ ?| per |[_.]|[ ·*.](?=\w+\^?-[13]))(?P<many>10+ ?)?"
    rf"(?:(?P<cubed>[cd]?m)\^?-?3|(?P<bottom>{_DIVISOR}))(?:\^?-1)?"
    rf"(?![^\W_]| ?/|[_.](?:{_DIVISOR})\b)"
)
_RATIO = (
    rf"(?:(?<![^\W_])(?P<before>{_ANY_BY})[ ._-]{{0,2}})?"
    r"(?P<ratio>%|‰|(?<![^\W\d_])(?:percent|per cent|pct|ppm|ppb))"
    rf"(?:(?: by | ?[(-]?)(?P<after>{_ANY_BY})(?![^\W_]|/)(?:(?<=[mwvl])\)|\.)?"
    r"|(?<=[%‰])|(?![^\W_]))"
)
_CONCENTRATION = re.compile(f"{_QUOTIENT}|{_RATIO}", re.I)
_JOINED = re.compile(r"(?<![^\W_])([mµun]g)(kg|l)(?![^\W_])", re.I)  # as in Pb_mgkg
_DRY = r"d\.? ?[wm]\.?|dry(?:[ -](?:weight|wt\.?|matter|mass|basis))?|ts|tm|ms|ds"
_WET = r"[wf]\.? ?w\.?|(?:wet|fresh)(?:[ -](?:weight|wt\.?|mass|basis))?|as received"
_BASIS = re.compile(rf"[ ,_-]*\(?(?:(?P<dry>{_DRY})|(?P<wet>{_WET})|as (?P<of>\w+))\)?(?!\w)", re.I)
# Other units are not converted. They are told from words so that a wrong one is refused.
_OTHER = re.compile(
    r"[^\s/]{1,10}(?: \w+)? ?/ ?(?:100 ?)?[^\W\d_]{1,4}\d?(?:/\w+)?(?: \w+)?"
    r"|\S{0,6} ?[%‰°Ωω] ?[\w/. ]{0,16}|(?:deg )?[CF]"
    r"|[kmµunp]?g|[kcmµun]m|[mµu]?l|[mµun]?mol|[mµun]?eq|mv|[kmgh]?pa(?:[ .·]?s)?|m?bar|psi|cp|cst"
    r"|ppt|ppq|cps|counts?|c/s|[nf][tn]u|cfu|mpn|bq|iu|abs|au|s\.?u\.?|ph(?: units?)?|k?ohms?|k?n"
    r"|sec|oz|lbs?|opt|ratio|fraction|units?|none",
    re.I,
)
_NO_UNIT = {"", "-", "--", "---", "1", "/", "none", "n/a", "na", "unitless", "dimensionless"}


@dataclass(frozen=True)
class Unit:
    text: str
    kind: str = ""  # none if it is no concentration
    power: int = 0  # of ten, in g/g, g/L, mol/L and so on
    basis: str = ""  # dry, wet, or the species as which an amount is expressed


def find(text: str) -> tuple[int, int] | None:
    """Where a normalised text first has a unit of concentration, with any basis after it."""
    if not (match := _CONCENTRATION.search(text) or _JOINED.search(text)):
        return None
    basis = _BASIS.match(text, match.end())
    stop = (basis or match).end()
    found = text[match.start() : stop]
    return match.start(), stop - 1 if found.count(")") > found.count("(") else stop


@lru_cache(4096)
def parse(given: str) -> Unit:
    """The kind, the power of ten and the basis of a unit. Only a concentration has a kind."""
    text = cells.normalised(given)
    if text[:1] + text[-1:] in ("()", "[]"):
        text = text[1:-1].strip()
    if text in _MOLAR:
        return Unit(text, "amount concentration", _MOLAR[text])
    spelled = _JOINED.sub(r"\1/\2", re.sub(r"(?i)^(as|in) ", "", text))
    if not (match := _CONCENTRATION.match(spelled)):
        return Unit(text)
    rest, basis = spelled[match.end() :].strip(), match["species"] or ""
    if stated := _BASIS.fullmatch(rest):
        basis = stated["of"] or ("dry" if stated["dry"] else "wet")
    elif match["top"] and re.fullmatch(r"-?[A-Z][\w-]*", rest):
        basis = rest.lstrip("-")
    elif rest:
        return Unit(text)
    return Unit(text, *(_quotient(match) if match["top"] else _ratio(match)), basis)


def _quotient(match: re.Match[str]) -> tuple[str, int]:
    top, up = _DIVISORS[_lower(match["top"])]
    bottom, down = _DIVISORS[_lower(match["bottom"] or match["cubed"] + "3")]
    return _KINDS.get((top, bottom), ""), up - down - (match["many"] or "").count("0")


def _lower(text: str) -> str:
    return text.lower().replace("\u03bc", "µ")  # the capital of µ is the Greek one


def _ratio(match: re.Match[str]) -> tuple[str, int]:
    by = match["after"] or match["before"] or "w"
    kind = next(kind for kind, pattern in _BY.items() if re.fullmatch(pattern, by, re.I))
    per_litre = 3 if kind == "mass concentration" else 0  # 1 % w/v is 1 g in 100 mL
    return kind, _RATIOS[match["ratio"].lower()] + per_litre


def kind_of(text: str) -> str:
    """The kind of concentration, such as "mass fraction"; "" for any other text."""
    return parse(text).kind


def is_none(text: str) -> bool:
    return cells.normalised(text).strip("()[]").casefold() in _NO_UNIT


@lru_cache(4096)
def is_unit(text: str) -> bool:
    unit = parse(text)
    plain = len(unit.text) < 25 and not unit.text[:1].isdecimal() and not is_none(text)
    return bool(unit.kind or (plain and _OTHER.fullmatch(unit.text)))


def spelled_alike(a: str, b: str) -> bool:
    a, b = (
        re.sub(r"[\s()\[\]^·.]", "", cells.normalised(each)).replace("µ", "u") for each in (a, b)
    )
    # Letter case is free, except where it may tell milli from mega, or metres from molar.
    mega = {a[:1], b[:1]} == {"m", "M"} and a[1:] == b[1:] and a[1:2].isupper()
    return a.casefold() == b.casefold() and not mega and (a in _MOLAR) == (b in _MOLAR)


def power_between(stated: str, wanted: str) -> int | None:
    """The power of ten that turns a value in one unit into the other; None across kinds."""
    source, target = parse(stated), parse(wanted)
    if spelled_alike(stated, wanted) or (source.text == "%" and "%" in target.text):
        return 0  # a bare % does not contradict "% of label" or "mol %"
    clash = source.basis and target.basis and source.basis.casefold() != target.basis.casefold()
    if not source.kind or source.kind != target.kind or clash:
        return None
    return source.power - target.power


def equivalent(stated: str, wanted: str) -> str:
    """What a bare ratio such as ppb may be short for, in the kind of the wanted unit."""
    power = _RATIOS.get(parse(stated).text.lower())
    per = {AMOUNT_FRACTION: ("mol", "mol", 0), VOLUME_FRACTION: ("L", "L", 0)}
    per["mass concentration"] = ("g", "L", 3)  # if a litre weighs a kilogram
    if power is None or parse(wanted).kind not in per:
        return ""
    top, bottom, shift = per[parse(wanted).kind]
    prefix = {0: "", -2: "c", -3: "m", -6: "µ", -9: "n"}.get(power + shift)
    return "g/100 mL" if prefix is None else f"{prefix}{top}/{bottom}"


def shifted(value: float, power: int) -> float:
    """The value times a power of ten, exactly, so that a reading on a limit stays on it."""
    return float(Decimal(repr(value)).scaleb(power)) if power else value
