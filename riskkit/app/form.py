"""All that the user has entered, and the request for results that follows from it."""

from __future__ import annotations

import copy
import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from ..case import Case, load
from ..model.balance import Balance
from ..model.model import members
from ..model.rule import Rule
from ..model.table_options import TableOptions
from ..support import disk
from ..support.errors import whole
from ..tables import notation
from ..tables.headings import split_unit
from ..tables.survey import Proposal
from . import loaded_parts, typed
from .entries import Entry, PriorEntry, Problem, RuleEntry
from .quantities import BalanceEntry, ComponentEntry, QuantityEntry, SumEntry
from .source import TableEntry, TableFile

MOST_PROPOSED = 15  # of a wider table, the user picks the columns


@dataclass(frozen=True)
class Request:
    """A copy of the form to calculate from. A part that is wrong or missing is None."""

    table: TableFile | None
    history: TableFile | None
    arguments: dict[str, Any] | None  # of Case, but for the rule
    columns: dict[str, str]
    description: dict[str, Any]  # the keywords for the results, which are saved with the case
    item: pd.DataFrame | None
    fitting: dict[str, Any] | None  # the keywords of fit, if the priors are to be fitted
    fit_to: str
    rule: Rule | None
    loaded: Case | None
    complete: bool


@dataclass(eq=False)
class Form(Entry):
    mode: str = "table"  # or "item", which is typed
    results: TableEntry = field(default_factory=TableEntry)
    label: str = ""  # of the typed item
    title: str = ""
    replicates: str = "1"
    components: list[ComponentEntry] = field(default_factory=lambda: [ComponentEntry()])
    sums: list[SumEntry] = field(default_factory=list)
    balance: BalanceEntry = field(default_factory=BalanceEntry)
    prior: PriorEntry = field(default_factory=PriorEntry)
    history: TableEntry = field(default_factory=TableEntry)
    rule: RuleEntry = field(default_factory=RuleEntry)
    report: dict[str, str] = field(default_factory=dict)  # the fields of step 4, as typed
    loaded: Case | None = None
    from_example: bool = False
    offered: list[tuple[str, str]] = field(default_factory=list)  # columns, with their units

    @classmethod
    def example(cls) -> Form:
        """Simulated batches of bronze, which also serve as their own history."""
        tables, form = disk.bundled("data") / "tables", cls()
        form.load(load(tables / "bronze.toml"))
        form.results.replace(tables / "simulated-bronze.csv")
        form.prior.choice, form.rule.name = "results", "guarded acceptance"
        form.from_example = True
        return form

    @property
    def has_example_case(self) -> bool:
        """Whether the limits and uncertainties are still the example's, and not the user's."""
        made = tuple(each.made for each in self.active)
        return bool(self.from_example and self.loaded and made == self.loaded.components)

    def copy(self) -> Form:
        shared: list[object] = [self.loaded, *(each.made for each in self.components)]
        shared += [each.made for each in self.sums]
        return copy.deepcopy(self, {id(each): each for each in shared})

    def load(self, case: Case) -> None:
        """Replace steps 2 and 3 by this case. Readings and columns stay with their names."""
        before = {each.name.strip(): each for each in self.components}
        self.loaded, self.title, self.replicates = case, case.title, str(case.replicates)
        self.from_example = False
        self.components = [ComponentEntry.of_component(each) for each in case.components]
        self.sums = [SumEntry.of_sum(each) for each in case.sums]
        for i, each in enumerate(self.components):
            each.in_balance = not case.balance or i in members(case)
            if old := before.get(each.name):
                each.reading, each.column = old.reading, old.column
        described = case.table or TableOptions()
        for each in self.components:
            each.column = described.columns.get(each.name, each.column)
        others = replace(described, columns={}) if case.table else None
        self.results.describe(others)
        self.history.describe(others)
        self.balance = BalanceEntry()
        if given := case.balance:
            rest = next((each for each in self.components if each.name == given.derived), None)
            self.balance = BalanceEntry(given.model, typed.number_text(given.total), rest)
        self.rule = RuleEntry.of_rule(case.rule) if case.rule else RuleEntry()
        if case.report:
            self.report |= {key: text for key, text in vars(case.report).items() if text}
        self.prior = PriorEntry("case" if self.has_loaded_priors else "none")

    @property
    def has_loaded_priors(self) -> bool:
        return bool(self.loaded and any(each.prior for each in self.loaded.components))

    @property
    def _has_every_prior(self) -> bool:
        stated = all(each.prior or each is self.balance.rest for each in self.active)
        return self.prior.choice == "history" or (self.prior.choice == "case" and stated)

    def is_new(self, proposals: Sequence[Proposal]) -> bool:
        return self.offered != [(each.name, each.unit) for each in proposals]

    def propose(self, proposals: Sequence[Proposal]) -> None:
        """Offer a new table's columns. Rows in which anything is typed stay."""
        self.offered = [(each.name, each.unit) for each in proposals]
        self.components = [each for each in self.components if each in self.active or each.edited]
        described = self.loaded.table.columns if self.loaded and self.loaded.table else {}
        offered = [proposal.name for proposal in proposals]
        for each in self.components:
            if each.column not in [*offered, described.get(each.origin)]:
                each.column = ""
        if len(proposals) <= MOST_PROPOSED and not self.loaded:
            for proposal in self.unused(proposals):
                self.add_component(proposal)

    def unused(self, proposals: Sequence[Proposal]) -> list[Proposal]:
        used = {each.column or each.name.strip() for each in self.components}
        return [each for each in proposals if each.name not in used]

    def add_component(self, proposal: Proposal | None = None) -> None:
        entry = ComponentEntry()
        if proposal:
            name = split_unit(proposal.name)[0] if proposal.values.empty else proposal.name
            entry.name, entry.unit = entry.proposed = name, proposal.unit
            entry.column = proposal.name
        self.components.append(entry)

    def add_sum(self) -> None:
        """Add the plain total of the components that share the first one's unit."""
        unit = self.active[0].unit if self.active else ""
        names = [each.name.strip() for each in self.active if each.unit == unit]
        self.sums.append(SumEntry(unit=unit, expression=" + ".join(filter(None, names))))

    def remove(self, entry: QuantityEntry) -> None:
        self.components = [each for each in self.components if each is not entry]
        self.sums = [each for each in self.sums if each is not entry]
        if self.balance.derived is entry:
            self.balance.derived = None

    @property
    def active(self) -> list[ComponentEntry]:
        return [each for each in self.components if each.begun or each is self.balance.rest]

    @property
    def quantities(self) -> list[QuantityEntry]:
        return [*self.active, *self.sums]

    def _entries(self) -> dict[int, list[Entry]]:
        """The entries, by the step in which they stand."""
        return {
            1: [self.results],
            2: [self, *self.components, *self.sums, self.balance],
            3: [self.prior, self.history, self.rule],
        }

    def all_problems(self) -> list[tuple[int, Problem]]:
        return [
            (step, problem)
            for step, entries in self._entries().items()
            for each in entries
            for problem in each.problems.values()
        ]

    def request(self) -> Request:
        """Check every field, and leave each problem with its entry."""
        for each in itertools.chain(*self._entries().values()):
            each.problems.clear()
        names = [each.name.strip() for each in self.quantities]
        table = self.results.table(names) if self.mode == "table" else None
        history = self.history.table(names) if self.prior.choice == "history" else None
        arguments, rule, fitting = self._arguments(), self.rule.build(), self._fitting()
        item = self._item() if self.mode == "item" else None
        if self._has_every_prior and not self.results.notice:
            self.results.problems.pop("file", None)  # the global risks need no results
        columns = {
            each.name.strip(): each.column
            for each in self.active
            if each.column not in ("", each.name.strip()) and each.size.strip()
        }
        if self.loaded and self.loaded.table:  # a sum or a difference has no field for its column
            others = set(names) - {each.name.strip() for each in self.active if each.size.strip()}
            columns |= {k: each for k, each in self.loaded.table.columns.items() if k in others}
        description = self.results.options(names) | {"columns": columns}
        return Request(
            table=table,
            history=history,
            arguments=arguments,
            columns=columns,
            description=description,
            item=item,
            fitting=fitting,
            fit_to=self.prior.choice,
            rule=rule,
            loaded=self.loaded,
            complete=not self.all_problems(),
        )

    def _arguments(self) -> dict[str, Any] | None:
        """The arguments of `Case`, without the rule; None while a field has a problem."""
        active, stated = self.active, self.rule.use_stated
        # A fit starts from the loaded priors, since an uncertainty may be a share of their mean.
        with_prior = self.prior.choice != "none"
        for each in self.components:
            each.made = None
        for each in active:
            each.build(derived=each is self.balance.rest, with_prior=with_prior, use_stated=stated)
        sums = [each.build([c.name.strip() for c in active], stated) for each in self.sums]
        self._check_names()
        self._check_limits()
        self.need("replicates", "give a number, such as 1.")
        replicates = self.value("replicates", lambda text: whole("this", typed.number(text)))
        balance = self._balance() if self.balance.model else None
        if any(each.problems for each in (self, self.balance, *self.quantities)):
            return None
        return {
            "components": [each.made for each in active],
            "sums": sums,
            "title": self.title,
            "replicates": replicates,
            "balance": balance,
            **loaded_parts.parts(self.loaded, active),
        }

    def _check_names(self) -> None:
        counts = Counter(each.name.strip() for each in self.quantities)
        for each in self.quantities:
            if counts[each.name.strip()] > 1:
                each.problems.setdefault("name", Problem("two rows have this name."))

    def _check_limits(self) -> None:
        if not any((each.lower + each.upper).strip() for each in self.quantities):
            request = "give a limit and an uncertainty for at least one component."
            self.problems["components"] = Problem(request, pending=True)

    def _balance(self) -> Balance | None:
        """The balance that the fields state; None while one has a problem."""
        entry, total = self.balance, self.balance.checked_total()
        if entry.model != "closure" and not entry.derived:
            entry.problems["derived"] = Problem("choose the component.", pending=True)
        inside = [each for each in self.active if each.in_balance or each is entry.rest]
        parts = [
            each.made for each in loaded_parts.in_balance_order(self.loaded, inside) if each.made
        ]
        if total is None or entry.problems or len(parts) < len(inside):
            return None
        names = [each.name for each in parts]
        everyone = names == [each.name.strip() for each in self.active]
        listed = self.loaded and self.loaded.balance and self.loaded.balance.components
        with entry.blaming("members"):
            rest = entry.rest.name.strip() if entry.rest else None
            balance = Balance(entry.model, total, rest, None if everyone and not listed else names)
            balance.check(parts)
            return balance
        return None

    def _fitting(self) -> dict[str, Any] | None:
        prior = self.prior
        if prior.choice == "results" and self.mode == "item":
            prior.problems["choice"] = Problem("one item is no history; choose another table.")
        if not prior.fitted:
            return None
        return {
            "distribution": prior.distribution or None,
            "remove_uncertainty": prior.remove_uncertainty,
        }

    def _item(self) -> pd.DataFrame:
        readings = {}
        for each in self.active:
            if each is not self.balance.rest or each.size.strip():
                each.need("reading", "type the reading, such as 0.42 or <0.01.")
                readings[each.name.strip()] = [each.value("reading", notation.typed)]
        return pd.DataFrame(readings, pd.Index([self.label.strip() or "1"], name="item"))
