"""Reference posteriors by importance sampling that assumes nothing about their modes.

Nothing here imports riskkit. Each true value is drawn from a table of its own prior times a widened
likelihood, so every mode is covered. The weights bring in the correlations and the balance. This
needs many points, and with many strong correlations it may not settle; its error then says so.
"""

from __future__ import annotations

import numpy as np
from scipy import stats
from scipy.special import log_ndtr, ndtr, ndtri

from .sampled_truth import Material, Result, pooled, uniforms
from .truth import Array, Quantity, Table

POWER = 0.55  # of the likelihood in the tables, which makes it wider
SCALES = 96  # steps of the scale under closure
FEWEST = 30  # effective points, in each scrambling and on each side of the limits


def _edges(each: Quantity, reading: float | str) -> Array:
    """A grid that follows every peak of the prior, and the likelihood."""
    tail = ndtr(-np.linspace(0, 8, 100))
    points = [end(tail) for _, part in each.parts for end in (part.ppf, part.isf)]
    m = float(str(reading).lstrip("<"))
    points.append(m + each.u(m) * np.linspace(-12, 12, 150))
    points = np.concatenate(points)
    return np.unique(np.clip(points[np.isfinite(points)], *each.range))


def _log_likelihood(each: Quantity, reading: float | str, c: Array) -> Array:
    if isinstance(reading, str):
        return log_ndtr(each.error_score(float(reading[1:]), c))
    t, dof = each.error_score(reading, c), each.error.get("dof")
    return -(dof + 1) / 2 * np.log1p(t * t / dof) if dof else -t * t / 2


class _Steps:
    """A density that is constant between edges. It has one row of masses for each scale."""

    def __init__(self, edges: Array, log_mass: Array) -> None:
        self.edges, self.log_total = edges, np.logaddexp.reduce(log_mass, axis=1)
        self.mass = np.nan_to_num(np.exp(log_mass - self.log_total[:, None]))
        rows = np.arange(len(log_mass))[:, None]
        self.below = (np.cumsum(self.mass, axis=1).clip(max=1) + rows).ravel()

    def draw(self, row: Array, u: Array) -> tuple[Array, Array, Array]:
        """Points, their log density, and their steps."""
        at = np.searchsorted(self.below, row + u).clip(max=self.mass.size - 1)
        step, mass = at % self.mass.shape[1], self.mass.ravel()[at]
        width = np.diff(self.edges)[step]
        x = self.edges[step + 1] - width * (self.below[at] - row - u) / mass
        return x, np.log(mass / width), step


def _own_table(each: Quantity, reading: float | str, scales: Array) -> _Steps:
    edges = _edges(each, reading)
    below, above = np.diff(each.prior("cdf", edges)), -np.diff(each.prior("sf", edges))
    mass = np.where(each.prior("cdf", edges[1:]) < 0.5, below, above).clip(0)
    middle = (edges[1:] + edges[:-1]) / 2 / scales[:, None]
    log = np.fmax(_log_likelihood(each, reading, middle), -1e6)
    return _Steps(edges, np.log(mass) + POWER * log)


def _log_scales(material: Material) -> Array:
    """Edges for the logarithm of the scale, over all that the priors allow."""
    ends = np.array([np.interp([-4.5, 4.5], *table) for table in material.tables])
    return np.linspace(*np.log(ends.clip(0).sum(axis=0) / material.balance["total"]), SCALES + 1)


class _Proposal:
    """Points from the tables, at the quantiles that normal scores y give."""

    def __init__(self, material: Material, given: Table) -> None:
        self.material, self.size = material, len(material.free)
        self.readings = [given[name] for name in material.names if name in given]
        self.closed = material.balance.get("model") == "closure"
        edges = _log_scales(material) if self.closed else np.array([-1.0, 1.0])
        scales = np.exp((edges[1:] + edges[:-1]) / 2)
        pairs = zip(material.free, self.readings, strict=False)
        self.tables = [_own_table(each, reading, scales) for each, reading in pairs]
        self.of_scale = _Steps(edges, sum(each.log_total for each in self.tables)[None] / 2)
        # Under closure, the member with the widest peaks is the total less the others.
        self.rest = np.argmax([min(p.std() for _, p in each.parts) for each in material.free])
        self.mean, self.covariance = np.zeros(self.size), np.eye(self.size)

    def _scores(self, count: int, seed: int) -> tuple[Array, Array]:
        """Scores y and their log density over the standard one. A quarter are not adapted."""
        y = ndtri(uniforms(self.size, count, seed))
        y[count // 4 :] = self.mean + y[count // 4 :] @ np.linalg.cholesky(self.covariance).T
        adapted = stats.multivariate_normal(self.mean, self.covariance).logpdf(y)
        return y, np.log(0.25 + 0.75 * np.exp(adapted - stats.norm.logpdf(y).sum(axis=1)))

    def weighted(self, count: int, seed: int) -> tuple[Array, Array, Array]:
        """Scores, points as `Material` takes them, and weights."""
        y, log_density = self._scores(count, seed)
        u, row, log_scale = ndtr(y.clip(-7, 7)), np.zeros(count, int), np.zeros(count)
        if self.closed:
            log_scale, log, row = self.of_scale.draw(row, u[:, self.rest])
            log_density += log
        v = np.zeros((count, self.size))
        for i in np.flatnonzero((np.arange(self.size) != self.rest) | (not self.closed)):
            x, log, _ = self.tables[i].draw(row, u[:, i])
            v[:, i], log_density = x / np.exp(log_scale), log_density + log + log_scale
        if self.closed:
            v[:, self.rest] = self.material.balance["total"] - v.sum(axis=1)
            v[:, 0] = log_scale
        log = np.fmax(self.material.log_posterior(v, self.readings) - log_density, -np.inf)
        return y, v, np.exp(log - log.max())

    def adapt(self, count: int) -> None:
        """Give the scores the weighted points' mean, and somewhat more than their covariance."""
        for seed in range(100, 104):
            y, _, weight = self.weighted(count, seed)
            if weight.sum() > 0:
                self.mean = np.average(y, axis=0, weights=weight)
                seen = np.cov(y.T, aweights=weight, ddof=0)
                self.covariance = seen + 0.4 * self.covariance


def posterior(material: Material, given: Table, count: int) -> dict[str, Result]:
    """P(conform) as "inside", and its complement as "outside"."""
    proposal = _Proposal(material, given)
    proposal.adapt(count // 2)

    def run(seed: int) -> dict[str, float]:
        _, v, weight = proposal.weighted(count, seed)
        good = material.conforms(v)
        sides = [weight * good, weight * ~good]
        few = min(each.sum() ** 2 / max(each @ each, 1e-300) for each in sides) < FEWEST
        return {
            "inside": sides[0].sum() / weight.sum(),
            "outside": sides[1].sum() / weight.sum(),
            "few on a side": few,
            "few": weight.sum() ** 2 / (weight @ weight) < FEWEST,
        }

    found = pooled(run)
    # A side with few points may hold more than was seen.
    unseen = 1.0 if found["few"][0] > 0.25 else 0.0
    if found["few on a side"][0] > 0.25:
        unseen += 3 * min(found["inside"][0], found["outside"][0]) + 1e-4
    return {key: (found[key][0], found[key][1] + unseen) for key in ("inside", "outside")}
