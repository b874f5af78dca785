"""Each component's own posterior, on quadrature nodes, and its moments under a normal tilt.

    f_i(c) = prior_i(c) L_i(m_i | c),      ∫_box f_i(c) exp(a z − b z²/2) g(z) dc

z is the prior's normal score at c. The nodes are those of adaptive Gauss-Legendre panels, which
end at the limits; so a box is a set of whole panels.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from ...support.arrays import Array
from ..block import Block, Evidence, distinct_rows, unlimited
from ..integration.gauss_legendre import Integrals
from .quadrature import LinePosterior

# Log weights below the largest: the limits for storing a panel, for using it, and for a valid tilt.
_STORED, _USED, _TRUSTED = 100.0, 17.0, 60.0
_OUT_OF_REACH = 55.0  # beyond this depth lies less than 1e-22
_SLOW_DECAY = 1e3  # the decay of Legendre coefficients is extrapolated only below 1 / this


def padded(group: Array, size: int) -> Array:
    """The positions of each group's members, (group, member); -1 where it has run out."""
    order, counts = np.argsort(group, kind="stable"), np.bincount(group, minlength=size)
    table = np.full((size, max(counts.max(), 1)), -1)
    table[np.arange(table.shape[1]) < counts[:, None]] = order
    return table


@dataclass(frozen=True)
class Tilted:
    """The nodes of many sites, that is components within boxes. Each site's weights sum to 1."""

    z: Array  # (panel, node), in order of site
    weight: Array
    site: Array  # of each panel
    starts: Array  # each site's first panel
    log_mass: Array  # (box, component); NaN where the nodes cannot be trusted

    def mean(self, weighted: Array) -> Array:
        """Add up values times weights, for each site."""
        total = np.add.reduceat(weighted.ravel(), self.starts * self.z.shape[1])
        return total.reshape(self.log_mass.shape)

    def at_nodes(self, by_site: Array) -> Array:
        return by_site.ravel()[self.site, None]

    def quadrature_error(self) -> Array:
        """The relative error of each mass, from the last Legendre coefficients on each panel.

        The rule is exact to twice their degree, where coefficients have fallen as far again.
        """
        order = self.z.shape[1]
        basis = legendre.legvander(legendre.leggauss(order)[0], order - 1)
        mass, *last = np.abs(self.weight @ basis[:, [0, -2, -1]]).T
        error = sum(last) * np.fmin(_SLOW_DECAY * sum(last) / mass, 1)
        return np.add.reduceat(error, self.starts).reshape(self.log_mass.shape)


class Factors:
    """The free components' own posteriors, with panels split at `limits` (row, quantity, 2)."""

    def __init__(self, block: Block, evidence: Evidence, limits: Array, rtol: float) -> None:
        """Integrate each component once for each distinct reading, and keep the nodes.

        `limits` is (row, quantity, 2).
        """
        parts, sets, errors, count = [], [], [], 0
        for i in block.free:
            # Results are rounded, so many rows share a reading, and then a factor.
            first, same = distinct_rows(np.hstack([evidence.key(i), limits[:, i]]))
            own = LinePosterior(block.alone(i), evidence.alone(i).rows(first))
            found = own.integrals(np.arange(len(first)), limits[first, i, None], rtol)
            row, c, log_weight = _stored(found, limits[first, i])
            z = block.known[i].score(c) if i in block.known else np.zeros(c.shape)
            scored = np.isfinite(z)
            z, log_weight = np.where(scored, z, 0), np.where(scored, log_weight, -np.inf)
            parts.append((count + row, c, z, log_weight))
            sets.append(count + same)
            errors.append(_relative_error(found)[same])
            count += len(first)
        self.error = np.sum(errors, axis=0)  # relative, of any product of a row's masses
        self._factor = np.stack(sets, axis=1)  # (row, component)
        owner, c, self.z, self.log_weight = (np.concatenate(e) for e in zip(*parts, strict=True))
        self._panels = padded(owner, count)
        every, best = np.arange(len(c)), self.log_weight.argmax(axis=1)
        # Of each factor's panels: c in the middle, c and z at the ends, and the heaviest node.
        self._middle, self._c_ends = c[self._panels, c.shape[1] // 2], c[:, [0, -1]][self._panels]
        self._z_ends = self.z.min(axis=1)[self._panels], self.z.max(axis=1)[self._panels]
        self._best_z = self.z[every, best][self._panels]
        self._best = np.where(self._panels < 0, -np.inf, self.log_weight[every, best][self._panels])

    def _heaviest(self, row: Array, a: Array, b: Array) -> tuple[Array, Array]:
        """The log weight of each panel's heaviest node, and that once tilted."""
        z, log = self._best_z[self._factor[row]], self._best[self._factor[row]]
        return log, log + z * (a[..., None] - b[..., None] / 2 * z)

    def _within(self, row: Array, boxes: Array) -> Array:
        middle = self._middle[self._factor[row]]
        return (boxes[..., :1] <= middle) & (middle <= boxes[..., 1:])

    def _depths(self, row: Array, boxes: Array, a: Array, b: Array) -> tuple[Array, Array, Array]:
        """Compare the panels of each site, under the tilt.

        Returns the greatest log weight (box, component), how far below it each panel is at least
        (box, component, panel), and whether the stored panels suffice.
        """
        within = self._within(row, boxes)
        log, tilted = (np.where(within, each, -np.inf) for each in self._heaviest(row, a, b))
        least, most = (each[self._factor[row]] for each in self._z_ends)
        a, b = a[..., None], b[..., None]
        best = tilted.argmax(axis=2, keepdims=True)
        top = np.take_along_axis(tilted, best, axis=2)
        z = np.fmin(np.fmax(a / np.maximum(b, 0), least), most)  # where the tilt is greatest
        depth = top - np.maximum(log + z * (a - b * z / 2), tilted)
        moved = log.max(axis=2) - np.take_along_axis(log, best, axis=2)[..., 0]
        return top[..., 0], depth, moved < _TRUSTED

    def tilted(self, row: Array, boxes: Array, a: Array, b: Array) -> Tilted:
        """The tilted nodes within boxes (box, component, 2), for tilts a and b (box, component)."""
        top, depth, trusted = self._depths(row, boxes, a, b)
        used = depth < _USED
        used[..., 0] |= ~used.any(axis=2)  # so that an empty site keeps its place
        site, place = np.nonzero(used.reshape(top.size, -1))
        panel = self._panels[self._factor[row].ravel()[site], place]
        z = self.z.take(panel, axis=0)
        a, b, shift = (each.ravel()[site, None] for each in (a, b, top))
        weight = z * (-b / 2)  # in place, since this is most of the work
        weight += a
        weight *= z
        weight -= shift
        weight += self.log_weight.take(panel, axis=0)
        np.exp(weight, out=weight)
        starts = np.flatnonzero(np.diff(site, prepend=-1))
        mass = np.add.reduceat(weight.ravel(), starts * z.shape[1])
        weight /= mass[site, None]
        log_mass = np.where(trusted, top + np.log(mass).reshape(top.shape), np.nan)
        return Tilted(z, weight, site, starts, np.where(top > -np.inf, log_mass, -np.inf))

    def reach(self, row: Array, a: Array, b: Array) -> Array:
        """An interval that holds nearly all of each factor, tilted or not: (row, component, 2)."""
        tilted, plain = (self._depths(row, unlimited(1, 1), k * a, k * b)[1] for k in (1, 0))
        near = np.fmin(tilted, plain) < _OUT_OF_REACH
        least, most = np.moveaxis(self._c_ends[self._factor[row]], -1, 0)
        ends = np.where(near, least, np.inf).min(axis=2), np.where(near, most, -np.inf).max(axis=2)
        return np.stack(ends, axis=-1)


def _relative_error(found: Integrals) -> Array:
    """For each row, the greater of those inside and outside the limits."""
    log_value, log_error = found.log_value.reshape(-1, 2), found.log_error.reshape(-1, 2)
    matters = log_value > log_value.max(axis=1, keepdims=True) - _STORED
    return np.where(matters, np.exp(log_error - log_value), 0).max(axis=1)


def _stored(found: Integrals, limits: Array) -> tuple[Array, Array, Array]:
    """The row, nodes and log weights of panels that count below, within or above the limits."""
    row, middle = found.group // 2, found.nodes[:, found.nodes.shape[1] // 2]
    part = 3 * row + (middle >= limits[row, 0]) + (middle > limits[row, 1])
    heaviest, top = found.log_weight.max(axis=1), np.full(3 * len(limits), -np.inf)
    np.maximum.at(top, part, heaviest)
    keep = heaviest > top[part] - _STORED
    return row[keep], found.nodes[keep], found.log_weight[keep]
