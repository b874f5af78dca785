"""Keep the parts of a loaded case for which the form has no field, while the user edits."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..case import Case
from ..model.correlation import Correlation
from ..model.history import History
from ..model.model import matrices, members
from .quantities import ComponentEntry


def parts(loaded: Case | None, entries: list[ComponentEntry]) -> dict[str, Any]:
    """The further arguments of `Case`. All the entries must have been built."""
    if not loaded:
        return {}
    made = [each.made for each in entries if each.made]
    intact = [each.origin for each in entries] == loaded.names and [
        (each.name, each.prior, not each.uncertainty) for each in made
    ] == [(each.name, each.prior, not each.uncertainty) for each in loaded.components]
    return {
        "source": loaded.source,
        "report": loaded.report,
        "correlation": loaded.correlation if intact else _correlation(loaded, entries),
        "history": _history(loaded, entries),
    }


def _history(loaded: Case, entries: list[ComponentEntry]) -> History | None:
    """The history under the present names. A case drops it if the priors have changed."""
    if not (history := loaded.history):
        return None
    names = {each.origin: each.name.strip() for each in entries}
    kept = [
        replace(each, name=names[each.name]) for each in history.component if each.name in names
    ]
    return replace(history, component=kept) if kept else None


def _correlation(loaded: Case, entries: list[ComponentEntry]) -> Correlation | None:
    """The correlation among the components that remain, under their present names."""
    kept = {
        loaded.names.index(each.origin): each.made
        for each in entries
        if each.origin and each.made and each.made.uncertainty
    }
    if not loaded.correlation or len(kept) < 2:
        return None
    true, errors = (each[np.ix_(list(kept), list(kept))] for each in matrices(loaded))
    has_prior, unit = [bool(each.prior) for each in kept.values()], np.eye(len(kept))
    true = np.where(np.outer(has_prior, has_prior), true, unit)
    names = [each.name for each in kept.values()]
    if (errors != unit).any():
        same = loaded.correlation.errors == "same" and (true == errors).all()
        return Correlation(
            components=names,
            true_values=true if (true != unit).any() else None,
            errors="same" if same else errors,
        )
    if (true != unit).any():
        return Correlation(components=names, true_values=true, errors="independent")
    return None


def in_balance_order(loaded: Case | None, entries: list[ComponentEntry]) -> list[ComponentEntry]:
    """The entries in the loaded case's order, on which a sequential balance depends."""
    order = [loaded.names[i] for i in members(loaded)] if loaded else []
    return sorted(entries, key=lambda e: order.index(e.origin) if e.origin in order else len(order))
