"""A case: the one place that ties the model to calculation and to files."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import pandas as pd
from numpy.typing import ArrayLike

from . import case_files
from .model.model import Model, need_case
from .model.parts import store
from .risks import blocks, production, rules, simulation, specific
from .risks.readings import has_standard_columns, standard_headings
from .risks.results import GlobalRisks, Posterior, PriorSummary, SpecificRisks
from .risks.simulation import Simulation
from .support.arrays import Array
from .support.disk import PathLike

GivenReading = float | str | None
Given: TypeAlias = (
    pd.DataFrame
    | pd.Series
    | Mapping[str, ArrayLike | GivenReading | Sequence[GivenReading]]
    | Sequence[GivenReading]
    | Array
)


class Case(Model):
    """Everything that is assumed about a material and its measurement.

    A case never changes: `vary`, `select`, `with_correlation` and `replace` each give a new one.
    Every part may also be a dict with the keys of a case file.

    Parameters
    ----------
    components : list of Component
    title, source : str
        Shown in displays and reports.
    replicates : int
        Each result is the mean of so many readings. It divides u, but for its systematic part.
    correlation : Correlation
    balance : Balance
    sums : list of Sum
        Limits on weighted sums of the components.
    rule : dict
        The `name` of a decision rule and its other keywords; `decision_rule` sets this.
    history : dict
        The results to which the priors were fitted; `fit` sets this.
    report : dict
        Defaults for the fields of `report`, such as `laboratory` and `specification`.
    table : dict
        Keywords of `read_results` that describe the laboratory's export. They are the defaults
        whenever a file is read for this case.

    Examples
    --------
    >>> prior = rk.Prior("normal", mean=8, sd=0.2)
    >>> tin = rk.Component("Sn", "%", tolerance=(7.5, 8.5), prior=prior, uncertainty=0.05)
    >>> rk.Case([tin], title="Bronze").global_risks().consumer
    0.00245
    """

    def _check(self) -> None:
        super()._check()
        self.messages.extend(blocks.prior_warnings(self))
        blocks.blocks_of(self)  # refuses what cannot be calculated
        limits = [rules.ruled_limits(self, i, self.messages) for i in range(len(self.quantities))]
        ruled = [
            each if each.acceptance == new else each.vary(acceptance=new)
            for each, new in zip(self.quantities, limits, strict=True)
        ]
        size = len(self.components)
        store(self, components=tuple(ruled[:size]), sums=tuple(ruled[size:]))

    def global_risks(self, *, rtol: float = 1e-3) -> GlobalRisks:
        """The risks for an item drawn at random from production. Every component needs a prior.

        Parameters
        ----------
        rtol : float
            The relative numerical error aimed at. A larger one is faster.

        Returns
        -------
        GlobalRisks
            `consumer`, `producer`, `conformance` and `acceptance`, in total and as
            `particular[name]`.

        Examples
        --------
        >>> risks = rk.load("alcohols").global_risks()
        >>> risks.consumer, risks.particular["IPA"].consumer
        (0.0648, 0.0262)
        """
        return production.global_risks(self, rtol)

    def specific_risks(
        self,
        readings: Given,
        *,
        u: Mapping[str, ArrayLike] | pd.DataFrame | None = None,
        rtol: float = 1e-3,
        method: str = "exact",
    ) -> SpecificRisks:
        """The decision on each item, and the probability that it is wrong.

        Parameters
        ----------
        readings : DataFrame, dict or list
            A table with the conventions of `read_results`; a dict of numbers or of arrays that
            broadcast; or one reading for each component, in order. "<0.8" is censored, and None
            missing.
        u : dict
            The results' own standard uncertainties, by component, in place of the case's.
        rtol : float
            The relative numerical error aimed at. A larger one is faster.
        method : "exact" or "normal"
            "normal" is the approximation of Guide 2023.

        Returns
        -------
        SpecificRisks
            `accepted`, `rejected`, `statement`, `risk` and `conformance`, in total and as
            `particular[name]`, each in the shape of the readings.

        Examples
        --------
        >>> item = rk.load("alcohols").specific_risks({"IPA": 3.10, "MEK": 3.10, "DB": 1.05})
        >>> item.statement, item.risk
        ('pass', 0.188)
        """
        return specific.specific_risks(self, standard_frame(readings, self), u, rtol, method)

    def posterior(
        self, readings: Given, *, u: Mapping[str, ArrayLike] | None = None, method: str = "exact"
    ) -> Posterior:
        """What one item's readings say about its true values.

        Parameters
        ----------
        readings, u, method
            As for `specific_risks`, of one item.

        Returns
        -------
        Posterior
            `mean`, `covariance` and `density(name, values)`.

        Examples
        --------
        >>> print(rk.load("alcohols").posterior([3.10, 3.10, 1.05]).mean["DB"].round(3))
        1.064
        """
        return specific.posterior(self, standard_frame(readings, self), u, method)

    def prior_summary(self, *, rtol: float = 1e-3) -> PriorSummary:
        """The prior as truncation and the balance leave it.

        Parameters
        ----------
        rtol : float
            The relative numerical error aimed at for `conformance`.

        Returns
        -------
        PriorSummary
            `mean`, `covariance`, `correlation` and `conformance`; under a balance also `before`
            and `spurious`.

        Examples
        --------
        >>> print(rk.load("sausage").prior_summary().mean.sum().round(6))
        100.0
        """
        return production.prior_summary(self, rtol)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a case file, which every later release opens.

        Parameters
        ----------
        path : str or Path
            By custom it ends in .toml.
        overwrite : bool
            Whether to replace a file that exists.

        Examples
        --------
        >>> rk.load("ptrh").save("alloy.toml")
        >>> rk.load("alloy.toml") == rk.load("ptrh")
        True
        """
        case_files.save(self, path, overwrite)


def standard_frame(given: Given, case: Model) -> Given:
    """A DataFrame or Series as `read_results` would give it. Anything else is returned as it is."""
    if not isinstance(given, pd.DataFrame | pd.Series) or given.empty:
        return given
    need_case(case)
    frame = given.to_frame().T if isinstance(given, pd.Series) else given
    if set(frame.columns) <= set(standard_headings(case)) and has_standard_columns(frame, case):
        return given
    from .tables.frames import read_frame  # the worked examples do not need the table reader

    return read_frame(given, case)


def load(case: PathLike) -> Case:
    """Open a case file, or a bundled example.

    Parameters
    ----------
    case : str or Path
        The file, or a name from `examples()`.

    Returns
    -------
    Case

    Examples
    --------
    >>> rk.load("alcohols").names
    ['IPA', 'MEK', 'DB']
    """
    return case_files.load(Case, case)


def simulate(
    case: Case, draws: int = 1_000_000, *, seed: int = 0, readings: Given | None = None
) -> Simulation:
    """Plain Monte Carlo of a case, as the Guides do it: a check on the calculated risks.

    Parameters
    ----------
    case : Case
        With a prior for every component.
    draws : int
        How many items to make and measure.
    seed : int
        The same seed gives the same items.
    readings : DataFrame, dict or list
        As for `Case.specific_risks`. Each draw is then weighted by their likelihood.

    Returns
    -------
    Simulation
        `risks` counts all draws, with 99 % intervals as errors. `true_values`, `readings` and
        `unclosed` (before closure) hold the first 200 000 items, with a column for each sum too.
        `specific` has the `risk` and `conformance` of the given readings, with sampling errors.
        If fewer than 100 draws are effective, it gives a warning and no number.

    Examples
    --------
    >>> rk.simulate(rk.load("alcohols"), 100_000).risks.consumer
    0.065 ± 0.003
    >>> rk.simulate(rk.load("alcohols"), readings=[3.10, 3.10, 1.05]).specific.risk
    0.19
    """
    need_case(case)
    given = None if readings is None else standard_frame(readings, case)
    return simulation.simulate(case, draws, seed=seed, given=given)
