"""The chemical elements, to recognise analytes and to suggest that `Lead` may be `Pb`."""

import re

_LISTED = """H hydrogen He helium Li lithium Be beryllium B boron C carbon N nitrogen O oxygen
F fluorine Ne neon Na sodium Mg magnesium Al aluminium Si silicon P phosphorus S sulfur Cl chlorine
Ar argon K potassium Ca calcium Sc scandium Ti titanium V vanadium Cr chromium Mn manganese Fe iron
Co cobalt Ni nickel Cu copper Zn zinc Ga gallium Ge germanium As arsenic Se selenium Br bromine
Kr krypton Rb rubidium Sr strontium Y yttrium Zr zirconium Nb niobium Mo molybdenum Tc technetium
Ru ruthenium Rh rhodium Pd palladium Ag silver Cd cadmium In indium Sn tin Sb antimony Te tellurium
I iodine Xe xenon Cs caesium Ba barium La lanthanum Ce cerium Pr praseodymium Nd neodymium
Pm promethium Sm samarium Eu europium Gd gadolinium Tb terbium Dy dysprosium Ho holmium Er erbium
Tm thulium Yb ytterbium Lu lutetium Hf hafnium Ta tantalum W tungsten Re rhenium Os osmium
Ir iridium Pt platinum Au gold Hg mercury Tl thallium Pb lead Bi bismuth Po polonium At astatine
Rn radon Fr francium Ra radium Ac actinium Th thorium Pa protactinium U uranium"""
NAMES = dict(re.findall(r"(\w+) (\w+)", _LISTED))
_SYMBOLS = {name: symbol for symbol, name in NAMES.items()}
_NUMBERS = {symbol: k for k, symbol in enumerate(NAMES, 1)}


def other_name(name: str) -> str:
    """The name of a symbol, or the symbol of a name; none if it is no element."""
    return NAMES.get(name) or _SYMBOLS.get(name.casefold(), "")


def names(component: str, symbol: str) -> bool:
    """Whether a component's name says that it is this element, as F, Fluoride and NO3-N do."""
    element = NAMES.get(symbol, symbol).casefold()
    spellings = {symbol.casefold(), element, re.sub("ine$", "ide", element)}
    return not spellings.isdisjoint(re.findall(r"\w+", component.casefold()))


def is_isotope(symbol: str, mass: str) -> bool:
    """Whether an element can have this mass number: 2 to 2.6 times its atomic number."""
    protons = _NUMBERS.get(symbol, 0)
    return mass.isdecimal() and protons > 2 and 2 * protons <= int(mass) <= 2.6 * protons


def is_chemical(text: str) -> bool:
    """Whether the first word is an element or a formula. A single capital does not count."""
    word = re.split(r"[\s_,(\[]", text)[0]
    parts = re.findall(r"([A-Z][a-z]?)(\d?)", word)
    formula = "".join(map("".join, parts)) == word and all(part in NAMES for part, _ in parts)
    return word.casefold() in _SYMBOLS or (formula and len(word.rstrip("0123456789")) > 1)
