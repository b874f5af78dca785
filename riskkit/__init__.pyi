from .case import Case, load, simulate
from .case_files import examples
from .decisions.budget import risk_budget, trade_off
from .decisions.control import control_limits
from .decisions.optimal import optimal_limits
from .decisions.rules import decision_rule, guard_band
from .documents.report import report
from .engine.estimate import Estimate
from .fitting.fit import fit
from .model.balance import Balance
from .model.component import Component
from .model.correlation import Correlation
from .model.priors import Prior
from .model.sums import Sum
from .model.uncertainty import Uncertainty
from .risks.totals import (
    total_global_consumer_risk,
    total_global_producer_risk,
    total_specific_consumer_risk,
    total_specific_producer_risk,
)
from .support.errors import InputError, RiskWarning
from .tables.export import save_table
from .tables.results import inspect_results, read_results

__version__: str
__all__ = [
    "Balance",
    "Case",
    "Component",
    "Correlation",
    "Estimate",
    "InputError",
    "Prior",
    "RiskWarning",
    "Sum",
    "Uncertainty",
    "control_limits",
    "decision_rule",
    "examples",
    "fit",
    "guard_band",
    "inspect_results",
    "load",
    "optimal_limits",
    "read_results",
    "report",
    "risk_budget",
    "save_table",
    "simulate",
    "total_global_consumer_risk",
    "total_global_producer_risk",
    "total_specific_consumer_risk",
    "total_specific_producer_risk",
    "trade_off",
]
