"""What the calculations return."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..engine.estimate import Estimate, probability
from ..support.arrays import Array, Values
from ..support.digits import probability_text
from ..support.display import Displayed, Section, warning_lines
from ..support.errors import choice
from ..support.messages import merged

Result = TypeVar("Result")
GLOBAL = {
    "consumer": "consumer's risk",
    "producer": "producer's risk",
    "conformance": "P(conform)",
    "acceptance": "P(accept)",
}


class ByComponent(Mapping[str, Result], Generic[Result]):
    """A result for each component, worked out when first asked for."""

    def __init__(self, names: list[str], compute: Callable[[int], Result]) -> None:
        self._names, self._compute = names, compute
        self._found: dict[str, Result] = {}

    def __getitem__(self, name: str) -> Result:
        if name not in self._found:
            position = self._names.index(choice("component", name, self._names))
            self._found[name] = self._compute(position)
        return self._found[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<particular risks of {', '.join(self._names)}>"


class WithWarnings(Displayed):
    """A result that keeps its warnings as records, and gives them to the user as sentences."""

    messages: list[str]

    @property
    def warnings(self) -> list[str]:
        return list(map(str, merged(self.messages)))


class GlobalRisks(WithWarnings):
    """The risks for an item drawn at random from production.

    Attributes
    ----------
    consumer : Estimate
        P(the item is accepted and does not conform).
    producer : Estimate
        P(the item is rejected and conforms).
    conformance, acceptance : Estimate
        P(the item conforms), and P(it is accepted).
    consumer_given_acceptance : Estimate
        The share of accepted items that do not conform.
    particular : mapping
        The same for each component and sum alone, by name.
    warnings : list of str
        What is doubtful.
    """

    def __init__(
        self,
        compute: Callable[[str], Estimate],
        particular: Mapping[str, GlobalRisks],
        messages: list[str],
    ) -> None:
        self._compute, self.messages, self.particular = compute, messages, particular
        self.consumer, self.producer = compute("consumer"), compute("producer")

    @cached_property
    def conformance(self) -> Estimate:
        return self._compute("conformance")

    @cached_property
    def acceptance(self) -> Estimate:
        return self._compute("acceptance")

    @property
    def consumer_given_acceptance(self) -> Estimate:
        """The share of accepted items that do not conform."""
        return probability(self.consumer / self.acceptance)

    @property
    def warnings(self) -> list[str]:
        for key in GLOBAL:
            getattr(self, key)
        return super().warnings

    def _rows(self) -> tuple[list[str], list[GlobalRisks]]:
        each = self.particular if len(self.particular) > 1 else {}
        labels = ["total (particular)" if name == "total" else name for name in each]
        return ["total", *labels], [self, *each.values()]

    def to_frame(self) -> pd.DataFrame:
        """The total and then each component, with the error beside each probability."""
        labels, rows = self._rows()
        columns = {}
        for key in GLOBAL:
            columns[key] = [getattr(row, key).value for row in rows]
            columns[f"{key}_error"] = [getattr(row, key).error for row in rows]
        return pd.DataFrame(columns, index=labels)

    def _unlimited(self) -> bool:
        """Whether every item conforms and is accepted, as for a component without limits."""
        return not (self.consumer.value or self.producer.value) and float(self.conformance) > 0.5

    def _sections(self) -> list[Section]:
        labels, rows = self._rows()
        shown = [k for k, row in enumerate(rows) if row is self or not row._unlimited()]
        labels, rows = [labels[k] for k in shown], [rows[k] for k in shown]
        table = {title: [getattr(row, key) for row in rows] for key, title in GLOBAL.items()}
        frame = pd.DataFrame({key: list(map(repr, each)) for key, each in table.items()}, labels)
        return [("Global risks", frame), *warning_lines(self.messages)]


@dataclass(frozen=True, repr=False, eq=False)
class SpecificRisks(WithWarnings):
    """The decision on each item and its risk. Arrays have the shape of the readings.

    Attributes
    ----------
    accepted, rejected : bool or array
        Neither holds where a reading is missing, or censored across an acceptance limit.
    statement : str or array
        "pass", "fail" or "undecided"; under a rule with four statements also "conditional pass"
        and "conditional fail". An item takes its worst component's.
    risk : Estimate
        If accepted, the consumer's: P(the item does not conform). If rejected, the producer's:
        P(all that was rejected is within tolerance). NaN if undecided.
    conformance : Estimate
        P(the item conforms), whatever the decision.
    particular : mapping
        The same for each component and sum alone, by name.
    warnings : list of str
        What is doubtful.
    """

    accepted: Values
    rejected: Values
    statement: Values
    risk: Estimate
    conformance: Estimate
    particular: Mapping[str, SpecificRisks]
    messages: list[str]
    labels: pd.Index

    def to_frame(self) -> pd.DataFrame:
        """Columns accepted, risk, error, conformance, each particular risk, and statement."""
        accepted: Any = np.ravel(self.accepted)
        if (undecided := ~(accepted | np.ravel(self.rejected))).any():
            accepted = pd.arrays.BooleanArray(accepted, undecided)
        columns = {"accepted": accepted, "risk": np.ravel(self.risk.value)}
        columns |= {
            "error": np.ravel(self.risk.error),
            "conformance": np.ravel(self.conformance.value),
        }
        for name, each in self.particular.items():
            columns[f"risk({name})" if name in columns else name] = np.ravel(each.risk.value)
        key = "statement(item)" if "statement" in columns else "statement"
        return pd.DataFrame(columns | {key: np.ravel(self.statement)}, index=self.labels)

    def _decisions(self) -> Array:
        return np.ravel(
            np.select([self.accepted, self.rejected], ["accepted", "rejected"], "undecided")
        )

    def table(self, rows: slice | Sequence[int] | Array = slice(None)) -> pd.DataFrame:
        """The displayed table, as text, for these positions among the items; by default all."""

        def shown(each: Estimate) -> list[str]:
            pairs = zip(np.ravel(each.value)[rows], np.ravel(each.error)[rows], strict=True)
            return [probability_text(*pair) for pair in pairs]

        decisions = self._decisions()[rows]
        bearer = {"accepted": "consumer", "rejected": "producer", "undecided": ""}
        columns = {"decision": decisions, "borne by": [bearer[each] for each in decisions]}
        if any("conditional" in each for each in np.unique(self.statement)):
            columns = {"statement": np.ravel(self.statement)[rows], **columns}
        columns |= {"risk": shown(self.risk), "P(conform)": shown(self.conformance)}
        return pd.DataFrame(columns, index=self.labels[rows])

    def _sections(self) -> list[Section]:
        size = len(self.labels)
        more = [f"The first 20 of {size} items; to_frame() has all."] if size > 20 else []
        return [("Specific risks", self.table(slice(20))), *more, *warning_lines(self.messages)]


def correlation_of(covariance: pd.DataFrame) -> pd.DataFrame:
    sd = np.sqrt(np.diag(covariance))
    return covariance / np.outer(sd, sd)


def _moments(mean: pd.Series, covariance: pd.DataFrame) -> pd.DataFrame:
    """The means and sds as text, to the third digit of each sd."""
    sd = np.sqrt(np.diag(covariance))
    pairs = zip(mean, sd, strict=True)
    places = [int(max(0, 2 - np.floor(np.log10(s)))) if s > 0 else 6 for s in sd]
    rows = [[f"{x:.{n}f}" for x in pair] for pair, n in zip(pairs, places, strict=True)]
    return pd.DataFrame(rows, mean.index, ["mean", "sd"])


@dataclass(frozen=True, repr=False, eq=False)
class Posterior(WithWarnings):
    """The true values of one item, given its readings.

    Attributes
    ----------
    mean : Series
        By component and sum.
    covariance : DataFrame
    warnings : list of str
        What is doubtful.
    """

    mean: pd.Series
    covariance: pd.DataFrame
    messages: list[str]
    _density: Callable[[str, Array], Array]

    def density(self, name: str, values: ArrayLike) -> Array:
        """The marginal density of the component or sum `name`, at these true `values`."""
        return self._density(choice("component", name, self.mean.index), np.asarray(values, float))

    def _sections(self) -> list[Section]:
        return [("Posterior", _moments(self.mean, self.covariance)), *warning_lines(self.messages)]


@dataclass(frozen=True, repr=False, eq=False)
class PriorSummary(Displayed):
    """The true values in production, after truncation and any balance.

    Attributes
    ----------
    mean : Series
    covariance, correlation : DataFrame
    conformance : Estimate
        P(an item conforms).
    before : PriorSummary
        The same before the balance; None without one.
    spurious : DataFrame
        The correlation that the balance alone would cause among independent components.
    """

    mean: pd.Series
    covariance: pd.DataFrame
    conformance: Estimate
    before: PriorSummary | None = None
    spurious: pd.DataFrame | None = None

    @property
    def correlation(self) -> pd.DataFrame:
        return correlation_of(self.covariance)

    def _table(self) -> pd.DataFrame:
        r = (self.correlation.round(3) + 0.0).map("{:.3f}".format).add_prefix("r with ")
        return _moments(self.mean, self.covariance).join(r)

    def _sections(self) -> list[Section]:
        if self.before is None or self.spurious is None:
            return [(f"Prior: P(conform) = {self.conformance}", self._table())]
        return [
            (f"Before the balance: P(conform) = {self.before.conformance}", self.before._table()),
            (f"After the balance: P(conform) = {self.conformance}", self._table()),
            (
                "Correlation from the balance alone",
                (self.spurious.round(3) + 0.0).map("{:.3f}".format),
            ),
        ]
