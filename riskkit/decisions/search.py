"""The guard band at which a total global risk meets its target."""

from collections.abc import Callable
from functools import cached_property
from typing import SupportsFloat

import numpy as np
from scipy import optimize

from ..case import Case
from ..risks.blocks import blocks_of
from ..risks.results import GlobalRisks
from ..support.arrays import Array
from ..support.errors import InputError, collected, warn
from ..support.messages import Message
from ..support.progress import progress
from .bands import Bands

FARTHEST = 1024.0  # multiples of u
LEAST_ACCEPTED = 1e-3  # limits that accept fewer items than this are no solution
ROUGH = 0.03  # the rtol of a search's early steps, where sampling makes accuracy costly


def log(value: SupportsFloat) -> float:
    return float(np.log(max(float(value), 1e-300)))


def crossing(rising: Callable[[float], float], most: float, tolerance: float) -> float | None:
    """Where a rising function passes 0, searching outwards from 0 as far as `most`."""
    near, step = 0.0, 1.0 if rising(0.0) < 0 else -1.0
    while (far := min(max(near + step, -FARTHEST), max(most, 0))) != near:
        if rising(far) * step >= 0:
            return float(optimize.brentq(rising, near, far, xtol=tolerance))
        near, step = far, step if abs(far) < 2 else 2 * step
    return None


class Search:
    """Calculates the global risks for any multiples, once each, with a progress bar."""

    def __init__(self, bands: Bands, rtol: float) -> None:
        self.bands, self.rtol, self.no_bands = bands, rtol, np.zeros(bands.u.shape)
        self.exact = all(block.on_a_line for _, block in blocks_of(bands.case))
        self.rough = rtol if self.exact or any(bands.steps) else max(rtol, ROUGH)
        self.bar = progress(None, "searching for limits")
        self._found: dict[tuple[bytes, float], GlobalRisks] = {}

    def risks(self, multiples: Array, rtol: float) -> GlobalRisks:
        key = multiples.tobytes(), rtol
        if key not in self._found:
            self.bar.update()
            with collected():  # `result` gives the warnings of the last step
                self._found[key] = self.bands.guarded(multiples).global_risks(rtol=rtol)
        return self._found[key]

    def meet(self, key: str, target: float, start: Array, rtol: float) -> Array | None:
        """Add to `start` the common multiple that gives this risk. None if any limits meet it."""
        most = min(float(np.min(self.bands.widest - self.bands.equivalent(start))), FARTHEST)
        sign = -1 if key == "consumer" else 1

        def rising(shift: float) -> float:
            return sign * (log(getattr(self.risks(start + shift, rtol), key)) - log(target))

        met = sign * rising(0.0) <= 0
        if met and target >= (1 - self.conforming if key == "consumer" else self.conforming):
            return None
        found = crossing(rising, most, rtol / (200 if self.exact else 10))
        if found is None and met:
            return None
        if found is not None and any(self.bands.steps) and sign * rising(found) > 0:
            found -= sign * self.rough  # rounding makes the risk jump here; take its lower side
        if found is None or (key == "consumer" and not self._accepts_enough(start + found, rtol)):
            raise self._out_of_reach(key, target, start, most)
        return start + found

    @cached_property
    def conforming(self) -> float:
        """P(conform), which no acceptance limit changes."""
        with collected():
            return float(self.risks(self.no_bands, self.rough).conformance)

    def _accepted(self, multiples: Array) -> float:
        with collected():
            return float(self.risks(multiples, self.rough).acceptance)

    def _accepts_enough(self, multiples: Array, rtol: float) -> bool:
        conforming_ones = self.conforming - float(self.risks(multiples, rtol).producer)
        return conforming_ones > 3 * self.rough or self._accepted(multiples) >= LEAST_ACCEPTED

    def _out_of_reach(self, key: str, target: float, start: Array, most: float) -> InputError:
        """The error for a target that cannot be met. It gives the least possible risk."""
        if key == "producer":
            return InputError(
                f"a producer's risk of {target:g} cannot be met; the least that wider limits give "
                f"is {self.risks(start - FARTHEST, self.rough).producer:.2g}. A limit at the end "
                "of the range, such as lower = 0, stays where it is and rejects readings beyond "
                "it; leave it out."
            )
        edge = crossing(lambda k: log(LEAST_ACCEPTED) - log(self._accepted(start + k)), most, 1e-3)
        edge = most if edge is None else edge
        return InputError(
            f"a consumer's risk of {target:g} cannot be met while even 1 item in "
            f"{1 / LEAST_ACCEPTED:.0f} is accepted; the least is "
            f"{self.risks(start + edge, self.rough).consumer:.2g}, with guard bands of "
            f"{edge:.3g} u. Reduce the uncertainty, or raise the target."
        )

    def result(self, multiples: Array) -> Case:
        """The case with these guard bands. It gives the warnings about its risks."""
        risks = self.risks(multiples, self.rtol)
        for each in risks.messages:
            warn(each)
        lost = float(risks.producer) / max(self.conforming, 1e-300)
        if lost > 0.5:
            fact = f"These limits reject {lost:.0%} of the conforming items."
            warn(Message(fact, "A smaller uncertainty would help more.", kind="limits"))
        return self.bands.guarded(multiples)


def no_band_warning(key: str, target: float) -> str:
    fact = f"Any acceptance limits meet a {key}'s risk of {target:g}, so no guard band is set."
    return Message(fact, kind="limits")
