"""A model's priors as the engine takes them."""

from collections.abc import Callable, Sequence

from scipy import stats

from ..engine.marginals import Lognormal, Marginal, Mixture, Normal, with_peaks
from ..model.balance import Balance
from ..model.component import Component
from ..model.parts import remembered
from ..model.priors import Prior
from ..support.errors import InputError
from ..support.messages import Message

_MARGINALS: dict[str, Callable[..., Marginal]] = {
    "normal": Normal,
    "lognormal": Lognormal,
    "gamma": lambda shape, rate: Marginal(stats.gamma(shape, scale=1 / rate)),
    "weibull": lambda shape, scale: Marginal(stats.weibull_min(shape, scale=scale)),
    "uniform": lambda lower, upper: Marginal(stats.uniform(lower, upper - lower)),
    "t": lambda mean, scale, dof: Marginal(stats.t(dof, mean, scale)),
    "mixture": Mixture,
}


@remembered
def marginal_of(prior: Prior) -> Marginal:
    if prior.frozen is not None:
        return with_peaks(prior.frozen)
    return _MARGINALS[prior.distribution](**prior.parameters)


def balance_warnings(balance: Balance, members: Sequence[Component]) -> list[str]:
    """Refuse priors that are far from the total, and return any lesser warning."""
    lower, upper = balance.room(members)
    parts = [each for each in members if each.name != balance.derived]
    priors = [marginal_of(each.prior) for each in parts if each.prior]
    if len(priors) < len(parts):
        return []
    centre = sum(each.centre for each in priors)
    spread = sum(each.spread for each in priors)
    # A derived component may take whatever its own limits allow.
    rest = [(lower[k], upper[k]) for k, each in enumerate(members) if each.name == balance.derived]
    least, most = rest[0] if rest else (0.0, 0.0)
    miss = max(centre + least - balance.total, balance.total - centre - most)
    if miss > max(0.2 * balance.total, 3 * spread):
        share = f", which with {least:g} to {most:g} of {balance.derived!r} is" if rest else ","
        raise InputError(
            f"the priors sum to about {centre:.4g}{share} far from the total {balance.total:g}. "
            "Give both in one unit (fractions against 1, percentages against 100), "
            "and list every member."
        )
    if not rest and miss > max(0.02 * balance.total, spread):
        return [
            Message(
                f"The priors sum to about {centre:.4g}, not {balance.total:g}; closure scales "
                "every member to make up the difference.",
                "Is a component missing?",
            )
        ]
    return []
