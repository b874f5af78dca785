"""How far the density of a production, next to a limit, may be from that of a smooth prior.

A wrong decision needs a true value within about u of a limit. At that scale a real production has
clusters and gaps that no family follows. So the density in a window on each side of the limit is
the prior's times an unknown factor. The factor has a gamma distribution with mean 1 and shape a.
If the window holds n results where the prior expects m, its posterior is Gamma(a + n) / (a + m).
"""

from __future__ import annotations

import numpy as np
from scipy.special import gammaincinv
from scipy.stats import qmc

from ..support.arrays import Array
from .sample import Sample, rounding

# The shape a is not known either. With the first a window is often empty, and with the second the
# factor is mostly between 0.5 and 1.5.
ROUGHEST, SMOOTHEST = 0.125, 4.0
NEAREST = 4  # different results, which show the rounding step at a limit


def window_edges(sample: Sample, outward: int, limits: Array, u: float) -> Array:
    """The three rising edges of the windows, from one side's tolerance and acceptance limit.

    Each window takes in any guard band on its side, and u more, or a rounding step if that is more.
    """
    different = np.unique(sample.values)
    # Results with a fixed number of significant digits have their coarser step above the limit.
    nearest = different[: np.searchsorted(different, limits[0]) + NEAREST][-NEAREST:]
    step = rounding(nearest)
    edges = np.array([limits.min() - max(u, step), limits[0], limits.max() + max(u, step)])
    if not step:
        return edges
    # Rounded results can be counted only between half steps. One on the limit counts as inside.
    return nearest[0] + step * (np.floor((edges - nearest[0]) / step + outward * 1e-6) + 0.5)


def density_factors(
    expected: Array, sample: Sample, size: float, edges: Array, rng: np.random.Generator
) -> Array:
    """A factor for each share that is `expected` in a window: (prior, window).

    The results count as `size` batches.
    """
    reaching = (sample.upper[:, None] > edges[:-1]) & (sample.lower[:, None] <= edges[1:])
    # If a censored result may lie in a window, the number of results in it is not known.
    counted = size * ~reaching[sample.lower < sample.upper].any(axis=0)
    levels = qmc.Halton(4, seed=rng).random(len(expected))
    a = ROUGHEST * (SMOOTHEST / ROUGHEST) ** levels[:, 2:]
    n, m = counted * reaching.mean(axis=0), counted * expected
    return gammaincinv(a + n, levels[:, :2]) / (a + m)
