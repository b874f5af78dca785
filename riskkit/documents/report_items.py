"""The assessed items as a reader needs them: counted, with the cause of each verdict."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
import pandas as pd

from ..case import Case
from ..model.interval import Interval
from ..risks.measurand import measurands_of
from ..risks.readings import arrange, extreme_inputs
from ..risks.results import SpecificRisks
from ..risks.verdicts import PASS, STATEMENTS, decide, excess, own_limits
from ..support.arrays import Array
from ..support.errors import collected, listed
from . import report_words as words

HIGH_RISK = 0.05  # of a passing item; the action level of `control_limits`
IN_GUARD_BAND, OUTSIDE = "fail, in guard band", "pass, out of tolerance"
DOUBTFUL, NO_RISK, REJECTED = "pass, at high risk", "pass, risk unknown", "pass, but rejected"
# Why an item needs attention, the gravest first.
CONCERNS = (
    "fail",
    "conditional fail",
    OUTSIDE,
    IN_GUARD_BAND,
    "undecided",
    "conditional pass",
    REJECTED,
    NO_RISK,
    DOUBTFUL,
)
_TO_RANK = 0.1  # the rtol that tells which of an item's particular risks is the greatest
MOST_CAUSES = 3  # listed for one item; the table of results marks them all


@dataclass(frozen=True)
class Cause:
    """One reading behind an item's verdict."""

    name: str
    reading: str
    own_u: str
    tolerance: str
    acceptance: str
    mark: str


@dataclass(frozen=True)
class Attention:
    """One item that needs attention."""

    label: str
    concern: str
    mark: str
    causes: list[Cause]
    more_causes: int
    chance: str

    def lines(self) -> int:
        return max(len(self.causes) + bool(self.more_causes), 1)


def _in_turn(queues: Iterable[list[int]]) -> list[int]:
    turns = itertools.chain.from_iterable(itertools.zip_longest(*queues))
    return [row for row in turns if row is not None]


class AssessedItems:
    """Arrays are (item,) or (item, quantity), in the order of the table and of the case."""

    def __init__(
        self, case: Case, table: pd.DataFrame, risks: SpecificRisks, places: Mapping[str, Array]
    ) -> None:
        """`places` are the decimal places of the readings as they were written, by component."""
        self.case, self.risks, self._table, self._places = case, risks, table, places
        self.readings = arrange(case, table)
        self.labels = self.readings.labels
        self.statements = np.asarray(risks.statement)
        self.decisions = np.select(
            [risks.accepted, risks.rejected], ["accepted", "rejected"], "undecided"
        )
        verdicts = decide(case, self.readings)
        self._grades, self._too_uncertain = verdicts.grade, verdicts.too_uncertain
        self.cell_statements, self._fails = STATEMENTS[verdicts.grade], verdicts.fails
        self.faulty = (verdicts.grade != PASS) | ~verdicts.passes
        # Stated acceptance limits can reject a reading that a four-way statement passes.
        self.marks = np.where(
            self.faulty, np.where(verdicts.grade == PASS, "fail", self.cell_statements), ""
        )
        self.four_way = bool(case.rule and case.rule.statements == 4)
        self.guarded = any(
            each.acceptance_limits != tuple(each.tolerance) for each in case.quantities
        )

    def __len__(self) -> int:
        return len(self.statements)

    @property
    def label_heading(self) -> str:
        names = [str(each) for each in self.risks.labels.names if each is not None]
        return ", ".join(names) or "item"

    @cached_property
    def counts(self) -> dict[str, int]:
        """Of each statement that occurs, and always of "pass" and "fail"."""
        found = Counter(self.statements.tolist())
        order = ("pass", "conditional pass", "conditional fail", "fail", "undecided")
        return {each: found[each] for each in order if found[each] or each in ("pass", "fail")}

    @property
    def headline(self) -> str:
        if len(self) == 1:
            return f"Item {self.labels[0]}: {self.statements[0]}."
        counts = ", ".join(f"{count} {word}" for word, count in self.counts.items())
        return f"{len(self)} items: {counts}."

    @cached_property
    def _excess(self) -> Array:
        """How far each reading is certainly outside its tolerance limits, in u; or else 0."""
        columns = range(len(self.case.quantities))
        return np.column_stack([excess(self.case, self.readings, i) for i in columns])

    @cached_property
    def outside(self) -> Array:
        """For each item, whether a reading is outside its tolerance limits."""
        return np.asarray(self._excess.any(axis=1))

    @property
    def kinds_of_failure(self) -> str:
        """A sentence that counts the two kinds of rejected item; none without guard bands."""
        rejected = self.risks.rejected
        if not (self.guarded and rejected.any()) or len(self) == 1:
            return ""
        return (
            f"Rejected outside the tolerance limits: {np.sum(rejected & self.outside)}. "
            f"Rejected within them, in a guard band: {np.sum(rejected & ~self.outside)}."
        )

    @property
    def decisions_text(self) -> str:
        found = sorted(Counter(self.decisions.tolist()).items())
        return ", ".join(f"{count} {decision}" for decision, count in found)

    @cached_property
    def failures(self) -> dict[str, int]:
        """For each quantity, the readings that fail, outright or conditionally."""
        failing = np.isin(self.marks, ("fail", "conditional fail")).sum(axis=0)
        return dict(zip(self.case.all_names, failing.tolist(), strict=True))

    @cached_property
    def concerns(self) -> Array:
        """One of CONCERNS for each item, or nothing."""
        risk = self.risks.risk.value
        conditions = [
            ((self.statements == "fail") & ~self.outside, IN_GUARD_BAND),
            (self.statements != "pass", self.statements),
            (self.risks.rejected, REJECTED),
            (self.outside, OUTSIDE),
            (np.isnan(risk), NO_RISK),
            (risk >= HIGH_RISK, DOUBTFUL),
        ]
        return np.select(*zip(*conditions, strict=True), "")  # type: ignore[call-overload]

    @cached_property
    def texts(self) -> list[list[str]]:
        """The readings, by quantity and then by item."""
        found = []
        for i, each in enumerate(self.case.quantities):
            measurand = measurands_of(self.case)[i]
            lower, upper = self.readings.lower[:, i], self.readings.upper[:, i]
            # A sum that fails although a member is missing is shown by what the others give.
            if (partial := np.isnan(lower) & (self.marks[:, i] != "undecided")).any():
                least, most = map(measurand.total, extreme_inputs(self.case, self.readings, i))
                lower, upper = np.where(partial, least, lower), np.where(partial, most, upper)
            places = [self._places.get(self.case.names[k], np.nan) for k in measurand.index]
            if np.any(np.abs(measurand.weights) != 1):  # a weight moves the decimal point
                places = [np.nan]
            texts = words.reading_texts(each, lower, upper, reduce(np.maximum, places))
            for row in np.flatnonzero(partial):
                texts[row] = texts[row].replace(">", "≥").replace("<", "≤")
            found.append(texts)
        return found

    def own_u(self, row: int, i: int) -> str:
        """The text that follows a reading with its own uncertainty."""
        u = self.readings.u[row, i]
        return "" if u != u else f" (u {words.uncertainty_text(u)})"

    @cached_property
    def risk_texts(self) -> list[str]:
        return list(map(words.risk_text, self.risks.risk.value, self.risks.risk.error))

    @property
    def risk_marks(self) -> list[str]:
        """The mark of each item's risk. It shows a doubtful pass, whose readings have no mark."""
        return ["doubtful" if c in (OUTSIDE, DOUBTFUL, NO_RISK) else "" for c in self.concerns]

    @property
    def marks_used(self) -> list[str]:
        used = {*np.unique(self.marks), *self.risk_marks}
        return [each for each in (*CONCERNS, "doubtful") if each in used]

    def chance(self, row: int) -> str:
        return words.chance(self.decisions[row], self.risks.risk[row], self.risks.conformance[row])

    @cached_property
    def at_fault(self) -> list[str]:
        """For each item, the names of the quantities that do not simply pass."""
        names = self.case.all_names
        return [", ".join(itertools.compress(names, row)) for row in self.faulty.tolist()]

    def reasons(self, row: int) -> str:
        """The names of the quantities that fail. If none fails, those that do not simply pass."""
        failing = itertools.compress(self.case.all_names, self._fails[row])
        return ", ".join(failing) or self.at_fault[row]

    def acceptance(self, row: int, i: int) -> Interval | None:
        """The limits that judged this reading, with its own u; None if they accept nothing."""
        limits = own_limits(self.case, self.readings, row, i)
        return Interval(*limits) if limits and limits[0] < limits[1] else None

    def cause(self, row: int, i: int) -> Cause:
        quantity, limits = self.case.quantities[i], self.acceptance(row, i)
        reading = self.texts[i][row]
        if reading != "missing":
            reading = f"{reading} {quantity.unit}".strip()
        acceptance = limits.text(quantity.tolerance) if limits else "nothing, at this u"
        own_u, mark = self.own_u(row, i), self.marks[row, i]
        if self._too_uncertain[row, i]:
            own_u += " (U above the maximum)"
        return Cause(quantity.name, reading, own_u, str(quantity.tolerance), acceptance, mark)

    def attention(
        self, most_lines: int, height: Callable[[Attention], float] = Attention.lines
    ) -> tuple[list[Attention], str]:
        """As many items as fit, and a sentence on those left out.

        Items outside the tolerance come first, the worst first. Doubtful ones follow by kind.
        """
        by_excess = np.lexsort([-self._excess.max(axis=1), ~self.risks.rejected])
        outside = by_excess[self.outside[by_excess]].tolist()
        candidates = (outside + self._most_in_doubt())[:most_lines]
        explained = self.faulty.any(axis=1) | self.outside
        suspects = self._suspects([row for row in candidates if not explained[row]])
        found: dict[int, Attention] = {}
        used = 0.0
        for row in candidates:
            item = self._attention(row, suspects.get(row))
            if (used := used + height(item)) > most_lines and found:
                break
            found[row] = item
        doubtful = [row for row in found if not self.outside[row]]
        rows = [row for row in found if self.outside[row]]
        rows += sorted(doubtful, key=lambda row: (CONCERNS.index(self.concerns[row]), row))
        rest = Counter(np.delete(self.concerns, rows).tolist())
        counts = "; ".join(f"{rest[each]} {each}" for each in CONCERNS if rest[each])
        return [found[row] for row in rows], f"Not listed: {counts}." if counts else ""

    def _attention(self, row: int, suspects: list[int] | None) -> Attention:
        """One item with its causes, the worst first. `suspects` replace those of a pass."""
        worst_first = np.lexsort([-self._excess[row], -self._grades[row]])
        beyond = self._excess[row] > 0
        columns = suspects or [i for i in worst_first if self.faulty[row, i] or beyond[i]]
        if self.outside[row]:  # leave room for other such items
            columns = [i for i in columns if beyond[i] or self.marks[row, i] == "undecided"]
        causes = [self.cause(row, i) for i in columns[:MOST_CAUSES]]
        concern, more = self.concerns[row], len(columns) - len(causes)
        mark = "doubtful" if self.statements[row] == "pass" else self.statements[row]
        return Attention(self.labels[row], concern, mark, causes, more, self.chance(row))

    def _most_in_doubt(self) -> list[int]:
        """The items within the tolerance that need attention, the highest risks first.

        The kinds of concern are interleaved, and so are their causes, so that each is listed early.
        """
        by_risk = np.argsort(-np.nan_to_num(self.risks.risk.value, nan=1.0), kind="stable")
        queues: dict[str, dict[str, list[int]]] = {each: {} for each in CONCERNS}
        for row in by_risk[((self.concerns != "") & ~self.outside)[by_risk]].tolist():
            queues[self.concerns[row]].setdefault(self.at_fault[row], []).append(row)
        return _in_turn(_in_turn(by_cause.values()) for by_cause in queues.values())

    def _suspects(self, rows: list[int]) -> dict[int, list[int]]:
        """For passing items, the quantity with the greatest particular risk."""
        limited = [
            i for i, each in enumerate(self.case.quantities) if np.isfinite([*each.tolerance]).any()
        ]
        if len(limited) < 2 or not rows:
            return dict.fromkeys(rows, limited)
        with collected():  # these items have given their warnings already
            own = self.case.specific_risks(self._table.iloc[rows], rtol=_TO_RANK).particular
            risks = np.array([own[self.case.all_names[i]].risk.value for i in limited]).T
        # Where only some risks are unknown, the first such reading is why the total is.
        return {
            row: [] if np.isnan(each).all() else [limited[np.argmax(each)]]
            for row, each in zip(rows, risks, strict=True)
        }

    @property
    def failures_text(self) -> str:
        found = Counter({name: count for name, count in self.failures.items() if count})
        return listed((f"{name} ({count})" for name, count in found.most_common()), 8)

    def verdicts(self) -> pd.DataFrame:
        """See `Assessment.verdicts`."""
        risk, conformance = self.risks.risk, self.risks.conformance
        bearers = {"accepted": "consumer", "rejected": "producer", "undecided": ""}
        columns: dict[str, object] = {
            "statement": self.statements,
            "decision": self.decisions,
            "at fault": self.at_fault,
            "risk": risk.value,
            "risk error": risk.error,
            "borne by": [bearers[each] for each in self.decisions],
            "P(conform)": conformance.value,
            "P(conform) error": conformance.error,
        }

        def add(heading: str, values: object) -> None:
            while heading in columns:  # a component may be called "risk"
                heading = f"reading({heading})"
            columns[heading] = values

        lower, upper, u = self.readings.lower, self.readings.upper, self.readings.u
        for i, each in enumerate(self.case.quantities):
            add(each.label, list(map(words.plain_reading, lower[:, i], upper[:, i])))
            if not np.isnan(u[:, i]).all():
                add(f"u({each.name})", u[:, i])
        for i, name in enumerate(self.case.all_names):
            add(f"statement({name})", self.cell_statements[:, i])
        index = self.risks.labels
        if index.nlevels > 1:
            index = pd.Index([", ".join(map(str, each)) for each in index])
        return pd.DataFrame(columns, index.rename(self.label_heading))
