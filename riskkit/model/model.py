"""The model of a case: everything that is assumed about a material and its measurement."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..support.arrays import Array
from ..support.display import Displayed, Section
from ..support.errors import InputError, at, check_keys, choice, listed, number, text, warn, whole
from ..support.messages import Message
from .balance import Balance
from .component import Component
from .correlation import Correlation
from .history import History, history_of
from .interval import NO_LIMITS, Interval, Ruled
from .parts import Table, build, names, store
from .report_fields import ReportFields
from .rule import Rule
from .sums import Sum
from .table_options import TableOptions

MOST_COMPONENTS = 1000
Kind = TypeVar("Kind", Component, Sum)


@dataclass(frozen=True, repr=False, init=False)
class Model(Displayed):
    """The checked data of a `Case`, without its calculations."""

    components: tuple[Component, ...]
    title: str = ""
    source: str = ""
    replicates: int = 1
    correlation: Correlation | None = None
    balance: Balance | None = None
    sums: tuple[Sum, ...] = ()
    rule: Rule | None = None
    history: History | None = None
    report: ReportFields | None = None
    table: TableOptions | None = None
    messages: list[str] = field(init=False, compare=False)  # what is doubtful about the data

    def __init__(
        self,
        components: Component | Table | Iterable[Component | Table],
        *,
        title: str = "",
        source: str = "",
        replicates: int = 1,
        correlation: Correlation | Table | None = None,
        balance: Balance | Table | None = None,
        sums: Sum | Table | Iterable[Sum | Table] = (),
        rule: Rule | Table | None = None,
        history: History | Table | None = None,
        report: ReportFields | Table | None = None,
        table: TableOptions | Table | None = None,
    ) -> None:
        """Build and check every part, and then give the case's warnings."""
        store(self, components=_several(Component, components), messages=[])
        store(self, title=text("title", title), source=text("source", source))
        store(self, replicates=whole("replicates", replicates))
        if correlation is not None:
            store(self, correlation=build(Correlation, correlation, "correlation"))
        store(self, balance=None if balance is None else build(Balance, balance, "balance"))
        store(self, sums=_several(Sum, () if sums is None else sums))
        store(self, rule=None if rule is None else build(Rule, rule, "rule"))
        if report is not None:
            with at("report"):
                store(self, report=build(ReportFields, report))
        with at("table"):
            store(self, table=_description(table, self.all_names))
        store(self, history=history_of(history, self.components, self.messages))
        self._check()
        for note in self.messages:
            warn(note)

    def _check(self) -> None:
        """Check the parts against each other."""
        if not 0 < len(self.components) <= MOST_COMPONENTS:
            raise InputError(
                f"a case needs 1 to {MOST_COMPONENTS} components, not {len(self.components)}."
            )
        names("the list of components", self.names)
        names("the list of components and sums", self.all_names)
        if self.correlation:
            self.messages.extend(self.correlation._messages)
        if self.balance:
            with at("balance"):
                self.balance.check([self.components[i] for i in members(self)])
        for each in self.sums:
            with at(f"sum {each.name!r}: weights"):
                self.messages.extend(each.check(self.components))
        for component in self.components:
            self.messages.extend(component.warnings())

    @property
    def notes(self) -> list[str]:
        """The warnings that were given when the case was made."""
        return list(map(str, self.messages))

    @property
    def names(self) -> list[str]:
        """The components' names."""
        return [each.name for each in self.components]

    @property
    def quantities(self) -> tuple[Component | Sum, ...]:
        """All that may have limits: the components, and then the sums."""
        return (*self.components, *self.sums)

    @property
    def all_names(self) -> list[str]:
        return [each.name for each in self.quantities]

    def __getitem__(self, name: str) -> Component | Any:
        """A component, or a `Sum`."""
        known = {each.name: each for each in self.quantities}
        return known[choice("component", name, known)]

    def replace(self, **changes: Any) -> Self:
        """A new case with other arguments.

        Parameters
        ----------
        **changes
            Any arguments of `Case`.

        Returns
        -------
        Case

        Examples
        --------
        >>> rk.load("alcohols").replace(replicates=3).replicates
        3
        """
        check_keys(changes, [each.name for each in dataclasses.fields(self) if each.init])
        return dataclasses.replace(self, **changes)

    def with_quantities(self, quantities: Iterable[Component | Sum], **changes: Any) -> Self:
        """`replace`, for components and sums in one list."""
        quantities = list(quantities)
        components = [each for each in quantities if isinstance(each, Component)]
        sums = [each for each in quantities if isinstance(each, Sum)]
        return self.replace(components=components, sums=sums, **changes)

    def vary(self, name: str | None = None, /, **changes: Any) -> Self:
        """A new case with one component or sum changed, or all components.

        Parameters
        ----------
        name : str
            The component or sum to change; without it, every component.
        **changes
            Fields (`tolerance=`), parameters of the prior (`mean=`), or keys of the uncertainty
            (`of=`). Acceptance limits given here take the place of a rule's.

        Returns
        -------
        Case

        Examples
        --------
        >>> print(rk.load("ptrh").vary("Rh", mean=7.5)["Rh"].prior)
        normal: mean 7.5, sd 0.073
        """
        chosen = [self[name]] if name is not None else self.components
        of_limits = {"tolerance", "acceptance", "range", "unit", "decimals"} & set(changes)
        if name is None and not of_limits:
            chosen = [each for each in chosen if each.uncertainty]  # not one read by difference
        changed = {each.name: _varied(each, changes) for each in chosen}
        correlation = self.correlation
        if correlation and "prior" in changes:  # the default list of names follows the priors
            correlation = dataclasses.replace(correlation, components=correlated(self))
        quantities = (changed.get(each.name, each) for each in self.quantities)
        return self.with_quantities(quantities, correlation=correlation)

    def with_correlation(self, r: ArrayLike, *, errors: str | ArrayLike | None = None) -> Self:
        """A new case with another correlation of true values.

        Parameters
        ----------
        r : float or matrix
            One number stands for every pair.
        errors : "same", "independent" or matrix
            How the errors correlate; needed if the case has no correlation yet.

        Returns
        -------
        Case

        Examples
        --------
        >>> rk.load("alcohols").with_correlation(0.5, errors="independent").correlation.true_values
        ((1.0, 0.5, 0.5), (0.5, 1.0, 0.5), (0.5, 0.5, 1.0))
        """
        if errors is None:
            if not self.correlation:
                raise InputError(
                    'say how the errors correlate: errors="same", "independent" or a matrix.'
                )
            errors = self.correlation.errors
        chosen = correlated(self)
        if np.isscalar(r):
            r = np.where(np.eye(len(chosen)), 1.0, number("r", r))
        return self.replace(
            correlation=Correlation(components=chosen, true_values=r, errors=errors)
        )

    def select(self, *controlled: str) -> Self:
        """A new case that controls only some components and sums.

        Parameters
        ----------
        *controlled : str
            Their names. Other members of these sums, and of a balance, stay without limits.

        Returns
        -------
        Case

        Examples
        --------
        >>> rk.load("alcohols").select("DB", "IPA").names
        ['DB', 'IPA']
        """
        chosen = [self[name] for name in names("the selection", controlled)]
        in_balance = [self.names[i] for i in members(self)]
        in_sums = [name for each in chosen if isinstance(each, Sum) for name in each.weights]
        stay = dict.fromkeys([*controlled, *in_balance, *in_sums])
        free = {"tolerance": None, "acceptance": None}
        chosen += [self[name].vary(**free) for name in stay if name not in controlled]
        balance = self.balance and dataclasses.replace(self.balance, components=in_balance)
        correlation, old = None, correlated(self)
        keep = [k for k, name in enumerate(old) if name in stay]
        if self.correlation and len(keep) > 1:
            cut: Any = {key: m[np.ix_(keep, keep)] for key, m in self.correlation._valid.items()}
            correlation = dataclasses.replace(
                self.correlation, components=[old[k] for k in keep], **cut
            )
        return self.with_quantities(chosen, correlation=correlation, balance=balance)

    def to_frame(self) -> pd.DataFrame:
        """The case as a table of text.

        Returns
        -------
        DataFrame
            A row for each component and sum: unit, tolerance, acceptance, prior, uncertainty.

        Examples
        --------
        >>> rk.load("alcohols").to_frame().loc["DB", "tolerance"]
        '≥ 1'
        """
        rows = {}
        for each in self.quantities:
            row = {"unit": each.unit, "tolerance": str(each.tolerance)}
            row["acceptance"] = each.acceptance_text
            if each.decimals is not None:
                row["acceptance"] += f", read to {10.0**-each.decimals:g}"
            if isinstance(each, Sum):
                stated = str(each.uncertainty or "as a sum")
                rows[each.name] = row | {"prior": "as a sum", "uncertainty": stated}
                continue
            if each.maximum_uncertainty:
                row["acceptance"] += f", with U ≤ {each.maximum_uncertainty:g}"
            derived = self.balance and self.balance.derived == each.name
            row["prior"] = str(each.prior or ("by difference" if derived else "none"))
            row["prior"] += f"; range {each.range}" if each.range != NO_LIMITS else ""
            rows[each.name] = row | {"uncertainty": str(each.uncertainty or "by difference")}
        return pd.DataFrame.from_dict(rows, orient="index")

    @property
    def coverage_factor(self) -> float:
        """The k of an expanded uncertainty in a decision or a report."""
        return self.rule.k if self.rule else Rule.k

    @property
    def rule_text(self) -> str:
        """The decision rule in words."""
        stated = [
            each.name
            for each in self.quantities
            if not isinstance(each.acceptance, Ruled) and each.acceptance != NO_LIMITS
        ]
        if not self.rule:
            parts = ["the stated acceptance limits" if stated else str(Rule("simple"))]
        elif stated:
            parts = [str(self.rule), f"stated acceptance limits for {listed(stated)}"]
        else:
            parts = [str(self.rule)]
        limited = [each for each in self.components if each.maximum_uncertainty]
        if maxima := listed(f"{each.maximum_uncertainty:g} for {each.name}" for each in limited):
            parts.append(f"U (k = {self.coverage_factor:g}) may be at most {maxima}")
        return "; ".join(parts)

    def _sections(self) -> list[Section]:
        """The case as a table, and a sentence or a table for each further part."""
        sections: list[Section] = [(self.title or "Case", self.to_frame())]
        sections += [each.definition for each in self.sums]
        if self.rule:
            sections.append(f"Decision rule: {self.rule_text}.")
        if self.history:
            sections.append(f"The priors were fitted to {self.history.batches} batches.")
        if self.replicates > 1:
            sections.append(f"Each result is the mean of {self.replicates} readings.")
        if self.correlation:
            labels, errors = correlated(self), self.correlation.errors
            for key, matrix in self.correlation._valid.items():
                frame = pd.DataFrame(matrix, labels, labels).map("{:.3f}".format)
                sections.append((f"Correlation of {key.replace('_', ' ')}", frame))
            if isinstance(errors, str):
                how = "correlated as the true values are" if errors == "same" else errors
                sections.append(f"Errors are {how}.")
        if self.balance:
            terms = " + ".join(self.names[i] for i in members(self))
            sections.append(
                f"Mass balance ({self.balance.model} model): {terms} = {self.balance.total:g}."
            )
        return sections


def need_case(given: object) -> None:
    if not isinstance(given, Model):
        shown = repr(given) if isinstance(given, str) else f"a {type(given).__name__}"
        raise InputError(f"{shown} stands where a case is needed; get one with load().")


def _several(kind: type[Kind], given: Any) -> tuple[Kind, ...]:
    if isinstance(given, kind | Mapping | str) or not isinstance(given, Iterable):
        given = [given]
    found = []
    for position, each in enumerate(given, 1):
        name = each.get("name") if isinstance(each, Mapping) else None
        found.append(build(kind, each, f"{kind.__name__.lower()} {name or position!r}"))
    return tuple(found)


def _description(given: TableOptions | Table | None, names: list[str]) -> TableOptions | None:
    """The description of the table. A derived case drops the keys of lost components."""
    if isinstance(given, TableOptions):
        options = given.only_for(names)
    else:
        options = build(TableOptions, {} if given is None else given)
        options.check_names(names)
    return options if options.to_table() else None


def _varied(old: Component | Sum, changes: dict[str, Any]) -> Component | Sum:
    """The quantity with these changes. It warns if stated acceptance limits are left behind."""
    ruled = isinstance(old.acceptance, Ruled)
    if ruled and "acceptance" not in changes:  # the rule will set them anew
        return old.vary(acceptance=Ruled(), **changes)
    new = old.vary(**changes)
    if ruled:  # both sides are stated, or the rule would take them back
        return new.vary(acceptance=Interval(*new.acceptance_limits))
    moved = zip(old.tolerance, new.tolerance, old.acceptance, strict=True)
    kept = [np.isfinite(limit) and then != now for then, now, limit in moved]
    if "acceptance" not in changes and any(kept):
        warn(
            Message(
                f"The tolerance of {{subject}} is now {new.tolerance}, but its acceptance limits "
                f"are still {new.acceptance_text}.",
                "Vary {acceptance} too, or set them anew.",
                subject=new.name,
            )
        )
    return new


def members(case: Model) -> list[int]:
    """The balance's members, in the order in which a sequential model draws them."""
    if not case.balance:
        return []
    given = case.balance.components or case.names
    return [case.names.index(choice("component", name, case.names)) for name in given]


def correlated(case: Model) -> list[str]:
    """The components that the correlation matrices speak of."""
    if case.correlation and case.correlation.components:
        return [choice("component", name, case.names) for name in case.correlation.components]
    with_prior = [each.name for each in case.components if each.prior]
    return with_prior or [each.name for each in case.components if each.uncertainty]


def matrices(case: Model) -> tuple[Array, Array]:
    """The correlation of true values, and of errors, over all components."""
    true, errors = np.eye(len(case.names)), np.eye(len(case.names))
    if not case.correlation:
        return true, errors
    index = [case.names.index(name) for name in correlated(case)]
    square = np.ix_(index, index)
    true[square], errors[square] = case.correlation._matrices(len(index))
    for i in index:
        each, tied = case.components[i], np.count_nonzero(errors[i]) > 1
        if tied and not each.uncertainty:
            raise InputError(f"{each.name!r} is not measured, so leave it out of the correlation.")
        if tied and each.uncertainty and each.uncertainty.dof:
            raise InputError(
                f"{each.name!r} has 'dof', which needs independent errors; "
                'set errors = "independent", or remove dof.'
            )
        if case.balance and np.count_nonzero(true[i]) > 1:
            if each.name == case.balance.derived:
                raise InputError(
                    f"the balance fixes the true value of {each.name!r}; "
                    "leave it out of true_values."
                )
            if case.balance.model == "sequential" and i in members(case):
                raise InputError(
                    "the sequential model cannot take a correlation of true values "
                    '(Guide 2023 §3.3); use model = "difference", or remove it.'
                )
    return true, errors
