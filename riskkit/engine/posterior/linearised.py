"""A first, normal approximation of a posterior with one mode, from which sampling starts.

Each component's own posterior is taken as normal, in a standard score δ_i, and its c_i, z_i and
w_i as straight lines in δ_i. The correlations and the balance then leave a normal distribution:

    log p(δ) = −δ′δ / 2 − z′ (R⁻¹ − I) z / 2 − w′ (R_w⁻¹ − I) w / 2

Under closure the prior and z are taken at the unclosed value s c, whose standard score is ξ.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...support.arrays import Array, Stacked
from ..block import Block, Evidence
from ..integration import normal
from ..marginals import Marginal, Normal
from .density import LAST_SCORE
from .transport import Transport

_PROBES = np.sqrt(3) * np.array([-1, 0, 1])  # Gauss-Hermite's three points
_FURTHER_PASSES = 2  # closure can move a value so far that the line for z must be found again


@dataclass(frozen=True)
class LinearFit(Stacked):
    """mean + slope × δ, for each row."""

    mean: Array
    slope: Array

    @classmethod
    def through(cls, values: Array) -> LinearFit:
        """From values at the probes, (row, probe)."""
        return cls(values @ [1 / 6, 2 / 3, 1 / 6], (values[:, 2] - values[:, 0]) / np.ptp(_PROBES))

    @classmethod
    def derivative(cls, values: Array) -> LinearFit:
        """The derivative of the parabola through values at the probes, (row, probe)."""
        return cls(cls.through(values).slope, np.diff(values, 2)[:, 0] / _PROBES[-1] ** 2)


@dataclass(frozen=True)
class OwnPosterior:
    """One measured component's posterior, without any correlation or sum. Arrays are by row."""

    prior: Marginal | None
    coupled: bool  # whether its error is correlated with another's
    transport: Transport | None  # None where the posterior is normal
    place: Array  # each row's place in `transport`, which modes share
    probes: Array  # c at the three probes
    log_mass: Array  # of prior × likelihood, up to a constant for each reading
    c: LinearFit
    z: LinearFit
    w: LinearFit
    of_prior: LinearFit  # the derivative of −log prior in δ
    of_reading: LinearFit  # the same for the likelihood

    @classmethod
    def of(cls, block: Block, evidence: Evidence, i: int) -> OwnPosterior:
        """Find component i's own posterior for each row, and the straight lines through it."""
        alone, seen, every = _alone(block, i), evidence.alone(i), np.arange(len(evidence))
        prior, each, transport = alone.priors[0], evidence.likelihoods[i], None
        if alone.normal([0]) and each.plain and not seen.censored:
            probes = _conjugate(prior, seen.lower[:, 0] - each.bias, each.absolute)
            log_mass = np.zeros(len(every))
        else:
            transport = Transport(alone, seen)
            probes = transport.value(every, np.tile(_PROBES, (len(every), 1)))[0]
            log_mass = transport.log_mass
        z = w = np.zeros(probes.shape)
        if coupled := i in block.coupled and not seen.censored:
            w = each.rows(every[:, None]).standardised(seen.lower, probes)[0]
        if prior:
            z = np.clip(prior.score(probes), -LAST_SCORE, LAST_SCORE)
        c_line, z_line, w_line = map(LinearFit.through, (probes, z, w))
        of_prior = LinearFit(z_line.mean * z_line.slope, z_line.slope**2)
        if prior and block.model == "closure":
            of_prior = _derivative_of_prior(prior, seen, probes)
        linear_fits = (
            c_line,
            z_line,
            w_line,
            of_prior,
            LinearFit(-of_prior.mean, 1 - of_prior.slope),
        )
        return cls(prior, coupled, transport, every, probes, log_mass, *linear_fits)

    def with_normal_prior(self, prior: Marginal, mean: Array, sd: Array, log_weight: Array) -> Self:
        """The same, with one normal peak of this prior, for each row, in place of the present one.

        The likelihood stays as it was fitted near the reading, however far away the peak is.
        """
        ratio, distance = self.c.slope / sd, (self.c.mean - mean) / sd
        own = replace(self, prior=prior, of_prior=LinearFit(distance * ratio, ratio**2))
        log_mass = log_weight + np.log(ratio) - distance**2 / 2
        return replace(own, log_mass=log_mass, z=own.z_about(-distance / ratio, 1 / ratio))

    def z_about(self, centre: Array, sd: Array) -> LinearFit:
        """The line for z that fits best where the standard score has this mean and sd."""
        assert self.prior
        scores = centre[:, None] + sd[:, None] * _PROBES
        values = self.c.mean[:, None] + self.c.slope[:, None] * scores
        line = LinearFit.through(self.prior.score(values))
        # With a steeper line than the prior's own, the normal fit would not be a density.
        slope = np.minimum(line.slope / sd, np.sqrt(np.maximum(self.of_prior.slope, 0)))
        return LinearFit(line.mean - slope * centre, slope)

    def rows(self, index: Array) -> OwnPosterior:
        by_row = ("place", "probes", "log_mass", "c", "z", "w", "of_prior", "of_reading")
        return replace(self, **{key: getattr(self, key)[index] for key in by_row})


def _alone(block: Block, i: int) -> Block:
    """The block of component i alone. Under closure, a prior's hard ends are smoothed."""
    alone, prior = block.alone(i), block.priors[i]
    if not (prior and block.model == "closure" and i in block.parts):
        return alone
    if prior.peaks:
        prior = prior.peaks
    elif prior.support[0] > 0 or prior.support[1] < np.inf:
        prior = Normal(prior.centre, prior.spread)
    return replace(alone, priors=(prior,), range=block.possible[[i]])


def _conjugate(prior: Marginal | None, m: Array, u: Array) -> Array:
    """The probes of the normal posterior of readings m, for a normal prior or none."""
    mean, sd = m, u
    if prior:
        mean = m + u * u / (u * u + prior.spread**2) * (prior.centre - m)
        sd = u * prior.spread / np.hypot(u, prior.spread)
    return mean[:, None] + np.reshape(sd, (-1, 1)) * _PROBES


def _derivative_of_prior(prior: Marginal, seen: Evidence, probes: Array) -> LinearFit:
    """Divide the own posterior's derivative, δ, between the prior and the likelihood.

    The flatter of the two is fitted, since it would lose its digits as a difference.
    """
    every = np.arange(len(seen))
    own = LinearFit.derivative(-seen.log_prior(0, prior, every, probes))
    other = LinearFit.derivative(-seen.log_likelihood(0, every, probes))
    flatter = np.abs(own.slope) < np.abs(other.slope)
    found = np.where(flatter, [own.mean, own.slope], [-other.mean, 1 - other.slope])
    return LinearFit(*np.nan_to_num(found, posinf=0, neginf=0))


@dataclass(frozen=True)
class NormalFit(Stacked):
    """The normal distribution of δ for the free components, and last of s − 1 under closure."""

    mean: Array  # (row, coordinate)
    factor: Array  # (row, coordinate, coordinate); the covariance is factor @ factor′
    log_mass: Array  # (row), up to a constant for each item


def linearised(block: Block, own: dict[int, OwnPosterior], reduced: Block) -> NormalFit:
    """Combine the own posteriors into one normal distribution for each row.

    `reduced` is the block with the balance written as a sum.
    """
    closed, measured = block.model == "closure", list(own)
    c, z, w, of_prior, of_reading = (
        _stacked([getattr(each, key) for each in own.values()])
        for key in ("c", "z", "w", "of_prior", "of_reading")
    )
    # Every δ is start + design @ the unknowns, and every ξ is start + unclosed @ the unknowns.
    free = [measured.index(i) for i in reduced.free]
    offset, matrix = reduced.true_map[0][measured], reduced.true_map[1][measured][:, reduced.free]
    start = (offset + c.mean[:, free] @ matrix.T - c.mean) / c.slope
    design = matrix * c.slope[:, None, free] / c.slope[..., None]
    design = np.pad(design, ((0, 0), (0, 0), (0, int(closed))))
    unclosed = design.copy()
    if closed:
        unclosed[..., -1] = np.isin(measured, block.parts) * c.mean / c.slope

    def whitener(correlation: Array, present: list[bool]) -> Array:
        both = np.outer(present, present)
        return normal.whitener(np.where(both, correlation[measured][:, measured], np.eye(len(own))))

    of_z = whitener(block.prior_correlation, [each.prior is not None for each in own.values()])
    of_w = whitener(block.error_correlation, [each.coupled for each in own.values()])
    # A last column holds `start`, so that each of these times (unknowns, 1) gives its value.
    delta, xi = (np.dstack([each, start]) for each in (design, unclosed))
    w_rows = of_w @ _at(w, delta)
    reading_rows = np.sqrt(np.maximum(of_reading.slope - w.slope**2, 0))[..., None] * delta
    log_own = sum(each.log_mass for each in own.values())
    log_own -= np.delete(np.log(c.slope), free, axis=1).sum(axis=1)

    def solved() -> NormalFit:
        # Add the part of δ′δ that the squares of z and w lack, and a linear term.
        prior_rows = np.sqrt(np.maximum(of_prior.slope - z.slope**2, 0))[..., None] * xi
        rows = np.hstack([of_z @ _at(z, xi), w_rows, reading_rows, prior_rows])
        linear = (w.mean * w.slope - of_reading.mean)[:, None] @ delta
        linear += (z.mean * z.slope - of_prior.mean)[:, None] @ xi
        log_constant = log_own + (z.mean**2 + w.mean**2).sum(axis=1) / 2
        return _normal_of(np.nan_to_num(rows), linear[:, 0], log_constant)

    fit = solved()
    for _ in range(_FURTHER_PASSES if closed and block.peaked and block.correlated else 0):
        centre = start + (unclosed @ fit.mean[..., None])[..., 0]
        sd = np.linalg.norm(unclosed @ fit.factor, axis=2)
        for k, each in enumerate(own.values()):
            if each.prior and each.prior.peaks:
                z[:, k] = each.z_about(centre[:, k], sd[:, k])
        fit = solved()
    return fit


def _at(linear_fits: LinearFit, scores: Array) -> Array:
    """Lines (row, component) at scores (row, component, unknown), whose last unknown is 1."""
    values = linear_fits.slope[..., None] * scores
    values[..., -1] += linear_fits.mean
    return values


def _normal_of(rows: Array, linear: Array, log_constant: Array) -> NormalFit:
    """The normal distribution of v, from log density = linear @ (v, 1) − |rows @ (v, 1)|² / 2."""
    mean, factor, misfit = normal.least_squares(rows[..., :-1], -rows[..., -1])
    step = (linear[:, None, :-1] @ factor)[:, 0]
    height = linear[:, -1] + (linear[:, :-1] * mean + step**2 / 2).sum(axis=1) - misfit / 2
    log_volume = np.log(np.abs(np.diagonal(factor, axis1=1, axis2=2))).sum(axis=1)
    mean = mean + (factor @ step[..., None])[..., 0]
    return NormalFit(mean, factor, log_constant + height + log_volume)


def _stacked(linear_fits: list[LinearFit]) -> LinearFit:
    means, slopes = zip(*((each.mean, each.slope) for each in linear_fits), strict=True)
    return LinearFit(np.stack(means, axis=1), np.stack(slopes, axis=1))
