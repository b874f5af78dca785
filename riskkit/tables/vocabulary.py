"""The roles that a cell may have, and the words by which laboratories head them.

Patterns are matched against `cells.words`: lower case, without accents or punctuation.
"""

import re
from enum import StrEnum


class Role(StrEnum):
    TITLE = "title"
    HEADING = "heading"
    NOTE = "note"
    LABEL = "label"
    ANALYTE = "analyte"
    READING = "reading"
    UNIT = "unit"
    QUALIFIER = "qualifier"
    LIMIT = "detection limit"
    UNCERTAINTY = "uncertainty"
    COVERAGE = "coverage factor"
    LIMIT_UNIT = "unit of the detection limit"
    UNCERTAINTY_UNIT = "unit of the uncertainty"
    SPECIFICATION = "specification"
    SUMMARY = "summary"
    MEAN = "mean"
    REPLICATE = "replicate"
    KIND = "sample type"
    CONTROL = "quality control"
    TIME = "date or time"
    DILUTION = "dilution"
    REMARK = "remark"
    SKIPPED = "skipped"
    EMPTY = "empty section"
    FILTERED = "not chosen"
    OTHER_ANALYTE = "other analyte"
    OTHER_TABLE = "other table"
    OTHER = "other"


# What may qualify a reading, and so must be used or reported.
ATTRIBUTES = {Role.UNIT, Role.QUALIFIER, Role.LIMIT, Role.UNCERTAINTY, Role.COVERAGE}
ATTRIBUTES |= {Role.LIMIT_UNIT, Role.UNCERTAINTY_UNIT}
# Rows that have results, which are not to be judged.
LEFT_OUT = (Role.CONTROL, Role.SKIPPED, Role.FILTERED)


def _any(*alternatives: str) -> re.Pattern[str]:
    return re.compile(rf"(?<!\S)(?:{'|'.join(alternatives)})(?!\S)")


QUANTIFICATION = _any(
    r"l?loqs?|lor|[mpel]?[qr]l|rdl|crql|lq|bg|bestimmungsgrenze|ldq",
    r"(?:quanti\w+|report\w*)(?: detection)? (?:limits?|level)",
    r"limits? of (?:quanti\w+|report\w*)",
)
DETECTED = _any(r"detect(?:ed|ion)?(?: flag| yn)?|hit")
CENSORED = _any(
    "less than|lt|<",
    r"censor\w*|cen|non ?detect(?:ed)?|nd|bdl|below (?:lo[dq]|dl|detection)|< ?lo[dq]",
)
SAMPLE = _any(r"samples?|samp|specimen|probe\w*|echantillon|muestra|amostra|campione")
BATCH = _any(r"batch|lot|lote|lotto|charge|heat|melt|cast|serial|cylinder|schmelze|bottle|drum")
PLACE = _any(r"site|station|location|loc|well|borehole|hole|point|messstelle")
SERIAL = _any(r"item|id|identifier|identification|code|name|label|no|nr|num|number|#")
RELATIVE = _any(r"rel|relative|urel|ur")
EXPANDED = _any(r"expanded|exp|erweiterte|elargie|expandida")
STANDARD = _any(r"standard|std|combined|uc|1 (?:s|σ|sigma)")

# A heading takes the first role here for which it has a word: "result unit" is a unit.
HEADINGS: list[tuple[Role, re.Pattern[str]]] = [
    (Role.COVERAGE, _any(r"coverage(?: factor)?|k factor")),
    (Role.QUALIFIER, _any(r"below (?:lo[dq]|dl|detection)|< lo[dq]|detection condition")),
    (Role.SPECIFICATION, _any(r"upper (?:detection|quanti\w+) limit|uloq|udl")),
    (Role.LIMIT, QUANTIFICATION),
    (
        Role.LIMIT,
        _any(
            r"lods?|lld|[mies]?dl|ld|ldd|nwg|nachweisgrenze|mda",
            r"(?:method |lower )?det\w* (?:limits?|lim|level)",
            r"limite?s? (?:of|de) (?:dete|quant)\w*",
        ),
    ),
    (
        Role.UNCERTAINTY,
        _any(r"u|uc|ur|urel|mu|unc|uncert\w*|±|\w*unsicherheit|incert\w+|onzekerheid"),
    ),
    (
        Role.QUALIFIER,
        _any(
            r"q|quals?|qualifiers?|flags?|sign|operator symbol|prefix|modifier|letter|rmk|vq|lq",
            r"remark (?:code|cd)|censor\w*|cen|non ?detect(?:ed)?|nd|bdl|detect(?:ed)?|hit|<|>",
            r"less than|lt|greater than|gt|over ?range",
        ),
    ),
    (
        Role.SPECIFICATION,
        _any(
            r"specs?|specifications?|limits?|lower|upper|min|max|minimum|maximum|[lu][sc]l|mcl|mrl",
            r"toleran\w+|requirements?|criteri\w+|guidelines?|target|aim|nominal|acceptance|range",
            r"threshold|permissible|typical|norm|grenzwert|sollwert|spezifikation|limite|certified",
        ),
    ),
    (Role.UNIT, _any(r"units?(?: of measure\w*)?|uom|\w*einheit|unites?|unidad\w*|unita|eenheid")),
    (
        Role.SUMMARY,
        _any(
            r"sd|st ?dev|std ?dev|std|(?:standard|std) (?:deviation|error)|rsd|cv|sem|sigma|σ",
            r"error|err|variance|median|count|rpd|recovery|rec",
        ),
    ),
    (Role.MEAN, _any(r"mean|average|avg|ave|mittelwert|moyenne|promedio")),
    (Role.DILUTION, _any(r"(?:dilution|dil)(?: factor| fac)?|df")),
    (Role.KIND, _any(r"(?:sample|samp|qc|solution) (?:type|typ)|type|typ|qc|probenart")),
    (Role.TIME, _any(r"date|time|datetime|year|month|day|week|datum|fecha|sampled|collected")),
    (Role.REMARK, _any(r"comments?|remarks?|notes?|observations?|bemerkung\w*|status")),
    (
        Role.OTHER,
        _any(
            r"methods?|methode|technique|instrument|analyst|operator|cas(?: rn)?|matrix|wavelength",
            r"intensity|cps|area|height|rt|retention|absorbance|verdict|conclusion|pass|basis",
            r"accredit\w*|laboratory|client$|project|description|package|procedure",
        ),
    ),
    (
        Role.REPLICATE,
        _any(r"rep|repl|replicates?|repeat|run|trial|dup|duplicate|retest|injection|inj|burn"),
    ),
    (
        Role.READING,
        _any(
            r"results?|values?|val|va|conc|concn|concentrations?|content|found|reading|amount",
            r"measured|measurement|observed|actual|\w*ergebnis|\w*wert|gehalt|resultat\w*|valeur",
            r"resultados?|valor|risultato|konzentration|teneur|waarde|wynik",
        ),
    ),
    (
        Role.ANALYTE,
        _any(
            r"analyte?s?|parameters?|param|parametre|parametro|elements?|elemento|determinands?",
            r"variable|compounds?|components?|constituents?|characteristics?|chemical|substance",
            r"species|oxides?|tests?|analysis|determination|property|measurand|pollutant|attribute",
        ),
    ),
    (Role.LABEL, SAMPLE),
    (Role.LABEL, BATCH),
    (Role.LABEL, PLACE),
    (Role.LABEL, SERIAL),
]

# Words that add nothing to a role.
FILLERS = _any(
    r"of|in|as|the|for|de|du|lab|client|field|sys|final|reported|measure|text|numeric|data|yn",
    r"mass fraction|symbol|interpreted|validator|monitoring|activity",
)
OF_UNCERTAINTY = _any(RELATIVE.pattern, EXPANDED.pattern, STANDARD.pattern)

# A label or a sample type that marks a laboratory's own controls.
CONTROL = _any(
    r"\w*blanks?|\w*blk|blindwert|blanco?|[ic]c[vb]|lcsd?|lf[bm]|lrb|ms|msd|mb|crm|srm|qc|qa",
    r"(?:matrix )?spiked?|cal|calib\w*|cal ?std|std|standard|reference material|rinse|wash",
    r"(?<!official )control|surr|surrogate",
)
ROUTINE = _any(r"samples?|samp|smp|sa|unknown|unk|n|normal|regular|reg|routine|field|trg|probe")
