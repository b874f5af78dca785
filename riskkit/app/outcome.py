"""The verdicts and the fit as the screen shows them, in the report's own words."""

import base64
from dataclasses import dataclass
from pathlib import Path

import jinja2
import numpy as np

from ..documents import report_words as words
from ..documents.assessment import Assessment
from ..documents.report_items import AssessedItems
from ..engine.estimate import Estimate
from ..fitting.fit import Fit
from ..support.messages import merged
from ..views import fit_plots, style
from .wording import plain

_MOST_ATTENTION = 8  # lines
_MOST_ITEMS = 200  # on the screen; the downloads have all
_COLOURS = {"consumer": style.CONSUMER, "producer": style.PRODUCER}
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
)


@dataclass(frozen=True)
class _Tile:
    """One of the two risks."""

    bearer: str
    title: str
    value: str
    meaning: str
    interval: str = ""


def _global_tiles(found: Assessment, with_interval: bool) -> list[_Tile]:
    """The tiles for the global consumer's and producer's risk."""
    fates = {
        "consumer": "accepted though it does not conform",
        "producer": "rejected though it conforms",
    }
    tiles = []
    for bearer, fate in fates.items():
        risk: Estimate = getattr(found.overall, bearer)
        interval = "95 % interval: …" if found.case.history and not with_interval else ""
        if with_interval and found.interval is not None:
            ends = (words.risk_text(found.interval.loc[bearer, end]) for end in ("lower", "upper"))
            interval = f"95 % interval: {' to '.join(ends)}"
        meaning = f"Of all items produced, {words.in_words(risk)} is {fate}."
        value = words.risk_text(float(risk.value), float(risk.error))
        tiles.append(_Tile(bearer, f"Global {bearer}'s risk", value, meaning, interval))
    return tiles


def _specific_tiles(items: AssessedItems) -> list[_Tile]:
    """The tiles for the highest specific consumer's and producer's risk."""
    tiles, risk = [], items.risks.risk
    for bearer, decision in (("consumer", "accepted"), ("producer", "rejected")):
        title = f"Highest {bearer}'s risk" if len(items) > 1 else f"{bearer.title()}'s risk"
        if (rows := np.flatnonzero(items.decisions == decision)).size:
            row = rows[np.argmax(np.nan_to_num(risk.value[rows], nan=-1.0))]
            subject = f"Item {items.labels[row]}:" if len(items) > 1 else "Chance:"
            meaning = f"{subject} {items.chance(row)}."
            if 0 < (unknown := int(np.isnan(risk.value[rows]).sum())) < rows.size:
                title = f"Highest known {bearer}'s risk"
                others = "1 other" if unknown == 1 else f"{unknown} others"
                meaning += f" That of {others} cannot be calculated."
            value = words.risk_text(risk.value[row], risk.error[row])
            tiles.append(_Tile(bearer, title, value, meaning))
        elif len(items) > 1:
            tiles.append(_Tile(bearer, title, "–", f"No item is {decision}."))
    return tiles


def of_assessment(found: Assessment | None, with_interval: bool, fitted_here: bool) -> str:
    """The verdicts and risks. The warnings of a fit that the page shows are not repeated."""
    if found is None:
        return ""
    items, tiles = found.items, []
    if items and (len(items) == 1 or not found.overall):
        tiles += _specific_tiles(items)
    if found.overall:
        tiles += _global_tiles(found, with_interval)
    warnings = found.all_warnings if with_interval else found.warnings
    shown_elsewhere = found.account.warnings if found.account else []
    own = [each for each in warnings if each not in shown_elsewhere]
    return _TEMPLATES.get_template("outcome.html").render(
        case=found.case,
        items=items,
        tiles=tiles,
        colours=_COLOURS,
        warnings=[plain(each) for each in merged(own) if each.kind != "fit" or not fitted_here],
        most_attention=_MOST_ATTENTION,
        most_items=_MOST_ITEMS,
    )


def of_fit(fitted: Fit) -> str:
    return _TEMPLATES.get_template("fit.html").render(
        components=[each for each in fitted.case.components if each.prior],
        warnings=[plain(each) for each in merged(fitted.messages) if each.kind == "fit"],
        picture=base64.b64encode(fit_plots(fitted)._repr_png_()).decode(),
    )
