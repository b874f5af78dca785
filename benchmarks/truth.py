"""Reference values by brute-force grids. Nothing here imports riskkit.

A case is a plain dict in the layout of a case file. Correlations have one common factor
(`loadings`), so any number of components needs only a grid over the factors and one value.
A balance has at most two free values and a sum two members; they get a grid over both.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from scipy.special import ndtr, ndtri

Array = NDArray[Any]
Table = dict[str, Any]
INF = np.inf


def parts_of(prior: Table) -> list[tuple[float, Any]]:
    """A prior as weighted scipy distributions."""
    p = prior
    if not isinstance(p, dict):
        return [(1.0, p)]
    if p["distribution"] == "mixture":
        each = zip(p["weights"], p["means"], p["sds"], strict=True)
        return [(w, stats.norm(m, s)) for w, m, s in each]
    frozen = {
        "normal": lambda: stats.norm(p["mean"], p["sd"]),
        "lognormal": lambda: stats.lognorm(p["log_sd"], scale=np.exp(p["log_mean"])),
        "gamma": lambda: stats.gamma(p["shape"], scale=1 / p["rate"]),
        "weibull": lambda: stats.weibull_min(p["shape"], scale=p["scale"]),
        "uniform": lambda: stats.uniform(p["lower"], p["upper"] - p["lower"]),
        "t": lambda: stats.t(p["dof"], p["mean"], p["scale"]),
    }
    return [(1.0, frozen[p["distribution"]]())]


def limits(table: Table | None, default: tuple[float, float] = (-INF, INF)) -> tuple[float, float]:
    return (table or {}).get("lower", default[0]), (table or {}).get("upper", default[1])


def rule(edges: Array, order: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights on the panels between edges (last axis)."""
    x, w = np.polynomial.legendre.leggauss(order)
    edges = np.sort(edges)
    half, shape = np.diff(edges)[..., None] / 2, (*edges.shape[:-1], -1)
    return (edges[..., :-1, None] + half * (1 + x)).reshape(shape), (half * w).reshape(shape)


class Quantity:
    """One component."""

    def __init__(self, table: Table, bounds: tuple[float, float], reading: Any) -> None:
        self.parts = parts_of(table["prior"]) if "prior" in table else []
        self.error, self.reading = table.get("uncertainty"), reading
        self.tolerance = limits(table.get("tolerance"))
        self.acceptance = limits(table.get("acceptance"), self.tolerance)
        self.range = limits(table.get("range"), bounds)
        if "decimals" in table:  # the limits lie on the grid, so half a step more is accepted
            half = 0.5 * 10.0 ** -table["decimals"]
            self.acceptance = self.acceptance[0] - half, self.acceptance[1] + half

    def prior(self, function: str, x: Array) -> Array:
        return np.nan_to_num(sum(w * getattr(each, function)(x) for w, each in self.parts))

    def score(self, x: Array) -> Array:
        below, above = self.prior("cdf", x), self.prior("sf", x)
        return np.clip(np.where(below < above, ndtri(below), -ndtri(above)), -37, 37)

    def u(self, value: Any) -> Any:
        e = self.error
        if e.get("of") == "mean":
            value = sum(w * each.mean() for w, each in self.parts) + 0 * value
        parts = e, e.get("systematic", {})
        sizes = [(p.get("absolute", 0), p.get("relative", 0) * value) for p in parts]
        return np.sqrt(
            sum(a**2 + b**2 for a, b in sizes) + (np.log(e.get("factor", 1)) * value) ** 2
        )

    def error_score(self, m: Any, c: Array) -> Array:
        """The error, in its own units, with which true value c reads as m."""
        if "factor" in self.error:  # of positive true values
            return np.log(np.maximum(m, 0) / np.maximum(c, 1e-200)) / np.log(self.error["factor"])
        return (m - self.error.get("bias", 0) - c) / self.u(c)

    def edges(self) -> Array:
        tail = ndtr(-np.arange(0, 12.1, 0.5))
        points = [each(tail) for _, p in self.parts for each in (p.ppf, p.isf)]
        marks = np.array([*self.tolerance, *self.acceptance, *self.range])
        if self.reading is not None:
            marks = np.append(marks, float(str(self.reading).lstrip("<")))
        marks = marks[np.isfinite(marks)]
        points.append(marks)
        if self.error:
            steps = np.array([0.15, 0.4, 1, 2, 3, 4.5, 6, 8, 11, 16, 40])
            if "dof" in self.error:
                steps = np.append(steps, 100 * 3.0 ** np.arange(12))
            steps = np.concatenate([-steps, steps])
            points += [m - self.error.get("bias", 0) + self.u(m) * steps for m in marks]
            if "factor" in self.error:
                points += [m * self.error["factor"] ** steps for m in marks]
        return np.unique(np.clip(np.concatenate(points), *self.range))

    def within(self, c: Array) -> Array:
        return (self.tolerance[0] <= c) & (c <= self.tolerance[1])

    def mass(self, lo: float, hi: float, c: Array, common: Any = 0.0, own: float = 1.0) -> Array:
        """P(lo < reading < hi), before any renormalising; the error is common + own × noise."""
        e = self.error
        noise = stats.t(e["dof"]) if "dof" in e else stats.norm
        if e.get("truncated"):
            lo, hi = max(lo, self.range[0]), min(hi, self.range[1])
        if lo >= hi:
            return 0 * (c + common)
        mean = c + e.get("bias", 0)
        if e.get("of") == "measured":
            steps = np.array([-12, -9, -7, -5, -3, 0, 3, 5, 7, 9, 12, 16, 22, 40])
            ends = mean[..., None] + self.u(mean)[..., None] * steps * np.sign(mean)[..., None]
            m, w = rule(np.clip(ends, lo, hi), 12)
            return np.nansum(w * stats.norm.pdf(m, mean[..., None], self.u(m)), axis=-1)
        a, b = ((self.error_score(end, c) - common) / own for end in (lo, hi))
        cdf = noise.cdf if "dof" in e else ndtr
        return cdf(np.minimum(b, -a)) - cdf(np.minimum(a, -b))

    def outcome(self, c: Array, common: Any = 0.0, own: float = 1.0) -> tuple[Array, Array]:
        """P(accepted) and P(rejected); with a reading, its likelihood and 0."""
        e, (lo, hi) = self.error, self.acceptance
        changed = e.get("truncated") or (
            e.get("of") == "measured" and not isinstance(self.reading, float)
        )
        whole = np.maximum(self.mass(-INF, INF, c), 1e-300) if changed else 1.0
        if self.reading is None:
            rejected = self.mass(-INF, lo, c, common, own) + self.mass(hi, INF, c, common, own)
            return self.mass(lo, hi, c, common, own) / whole, rejected / whole
        if isinstance(self.reading, str):
            density = self.mass(-INF, float(self.reading[1:]), c, common, own) / whole
            return density, 0 * density
        u = self.u(self.reading if e.get("of") == "measured" else c)
        if e.get("of") == "measured" and e.get("truncated"):
            whole = ndtr((self.range[1] - c) / u) - ndtr((self.range[0] - c) / u)
        noise = stats.t(e["dof"]) if "dof" in e else stats.norm
        t = ((self.reading - e.get("bias", 0) - c) / u - common) / own
        if "factor" in e:
            t, u = (self.error_score(self.reading, c) - common) / own, 1.0
        density = np.nan_to_num(noise.pdf(t) / u / whole)
        return density, 0 * density


def _join(total: Array, part: Array) -> Array:
    """Combine [conforms, not][accepted, not] tables of independent things, by sums alone."""
    joined = np.zeros(np.broadcast_shapes(total.shape, part.shape))
    for a, b, c, d in np.ndindex(2, 2, 2, 2):
        joined[a | c, b | d] += total[a, b] * part[c, d]
    return joined


def _factor_table(quantities: list[Quantity], loadings: Table, order: int) -> Array:
    axis = np.arange(-11, 11.01, 1.6 / order)
    f, g = (axis if any(loadings[key]) else np.zeros(1) for key in ("true_values", "errors"))
    total = np.zeros((2, 2, len(f), len(g)))
    total[0, 0] = np.outer(np.exp(-f * f / 2), np.exp(-g * g / 2))
    for each, a, b in zip(quantities, loadings["true_values"], loadings["errors"], strict=True):
        x, w = rule(each.edges(), order)
        z = each.score(x)
        density = (
            w * each.prior("pdf", x) * np.exp((z * z - (z - a * f[:, None]) ** 2 / (1 - a * a)) / 2)
        )
        density *= np.abs(z) < 37  # nodes that rounding put on the end of the support
        outcome = each.outcome(x[:, None], b * g if b else 0.0, np.sqrt(1 - b * b))
        sides = (each.within(x), ~each.within(x))
        total = _join(total, np.array([[density * side @ p for p in outcome] for side in sides]))
    return total.sum(axis=(2, 3))


def _log_prior(quantities: list[Quantity], x: list[Array], a: list[float]) -> Array:
    log = sum(np.log(each.prior("pdf", v)) for each, v in zip(quantities, x, strict=True))
    if any(a):
        r = np.outer(a, a) + np.diag(1 - np.square(a))
        z = np.stack(
            np.broadcast_arrays(*(q.score(v) for q, v in zip(quantities, x, strict=True))), -1
        )
        log = log - 0.5 * ((z @ (np.linalg.inv(r) - np.eye(len(a)))) * z).sum(-1)
    return log


def _closed_density(
    quantities: list[Quantity], c: list[Array], a: list[float], total: float, order: int
) -> Array:
    """Integrate the unclosed density along each ray."""
    if len(c) == 2:
        ends = [q.edges() / v[:, None] for q, v in zip(quantities, c, strict=True)]
        most = total / np.maximum(*c)[:, None]
        s, w = rule(np.clip(np.hstack(ends), 0, most), order // 2 + 1)
        return (w * s * np.exp(_log_prior(quantities, [s * v[:, None] for v in c], a))).sum(-1)
    mean, sd = np.array([q.parts[0][1].args for q in quantities]).T  # normal, and far from the ends
    inverse = np.linalg.inv((np.outer(a, a) + np.diag(1 - np.square(a))) * np.outer(sd, sd))
    ray = np.stack(np.broadcast_arrays(*c), -1)
    curvature = ((ray @ inverse) * ray).sum(-1)
    best = ray @ inverse @ mean / curvature
    miss = best[..., None] * ray - mean
    return (
        np.exp(-0.5 * ((miss @ inverse) * miss).sum(-1))
        * (best**2 + 1 / curvature)
        / np.sqrt(curvature)
    )


def _balance_table(quantities: list[Quantity], balance: Table, a: list[float], order: int) -> Array:
    total, (*free, last) = balance["total"], quantities
    coarse = np.linspace(0, total, 60 if balance["model"] == "closure" else 2)
    if len(free) == 1:
        x, weight = rule(np.unique([*free[0].edges(), *(total - last.edges()), *coarse]), order)
        c = [x, total - x]
    else:
        p, q = ([*each.tolerance, *each.range, *each.acceptance] for each in (free[1], last))
        corners = total - np.add.outer(p, q).ravel()
        outer = np.clip([*free[0].edges(), *corners[np.isfinite(corners)]], 0, total)
        x, w = rule(np.unique(outer), order)
        x, room = x[:, None], total - x[:, None]
        inner = np.hstack([free[1].edges() + 0 * x, room - last.edges()])
        if not last.error:
            u = np.hypot(free[0].u(x), free[1].u(room / 2))
            ends = [e for e in last.acceptance if np.isfinite(e)]
            steps = np.array([-16, -9, -6, -4, -2, -1, 0, 1, 2, 4, 6, 9, 16])
            inner = np.hstack([inner, *(room - e + u * steps for e in ends)])
        y, weight = rule(np.clip(inner, 0, room), order)
        c, weight = [x, y, room - y], weight * w[:, None]
    if balance["model"] == "closure":
        weight = weight * _closed_density(quantities, c, a, total, order)
    else:
        weight = weight * np.exp(_log_prior(free, c[:-1], a[:-1]))
    if balance["model"] == "sequential" and len(free) == 2:
        weight = weight / (free[1].prior("cdf", total - c[0]) - free[1].prior("cdf", np.zeros(1)))
    table = np.zeros((2, 2, *weight.shape))
    table[0, 0] = np.nan_to_num(weight, posinf=0)
    for each, values in zip(quantities, c, strict=True):
        outcome = each.outcome(values) if each.error else (np.ones(1), np.zeros(1))
        if not each.error and quantities[0].reading is None:
            # Read by difference. The others have normal errors, and accept every reading.
            u = np.sqrt(sum(q.u(v) ** 2 for q, v in zip(free, c, strict=False)))
            lo, hi = ((end - values) / u for end in each.acceptance)
            outcome = ndtr(np.minimum(hi, -lo)) - ndtr(np.minimum(lo, -hi)), ndtr(lo) + ndtr(-hi)
        sides = (each.within(values), ~each.within(values))
        table = _join(table, np.array([[side * p for p in outcome] for side in sides]))
    return table.reshape(2, 2, -1).sum(axis=2)


def _sum_grid(pair: list[Quantity], sums: list[Table], order: int) -> tuple[Array, Array, Array]:
    """Nodes and weights whose panels end on every limit of every sum."""
    lines = [
        (*each["weights"].values(), end)
        for each in sums
        for key in ("tolerance", "acceptance")
        for end in limits(each.get(key))
        if np.isfinite(end)
    ]
    own, other = (each.edges() for each in pair)
    crossings = [
        (e * d - b * f) / (a * d - b * c)
        for a, b, e in lines
        for c, d, f in lines
        if a * d != b * c
    ]
    passing = [(end - b * other[::2]) / a for a, b, end in lines]
    kinks = np.array([*pair[1].tolerance, *pair[1].range])
    corners = [(end - b * kinks[np.isfinite(kinks)]) / a for a, b, end in lines]
    outer = np.concatenate([own, crossings, *passing, *corners])
    x, w = rule(np.unique(np.clip(outer, own[0], own[-1])), order - 2)
    inner = [other + 0 * x[:, None]]
    steps = (
        np.zeros(1) if pair[0].reading is not None else np.array([-12, -7, -4, -2, 0, 2, 4, 7, 12])
    )
    for a, b, end in lines:
        on = (end - a * x) / b
        inner.append(
            on[:, None] + np.hypot(a * pair[0].u(x), b * pair[1].u(on))[:, None] / b * steps
        )
    y, weight = rule(np.clip(np.hstack(inner), other[0], other[-1]), order - 2)
    return x[:, None], y, weight * w[:, None]


def _sum_table(pair: list[Quantity], sums: list[Table], loadings: Table, order: int) -> Array:
    """For global risks the errors are normal, and only the first sum's reading is judged."""
    x, y, weight = _sum_grid(pair, sums, order)
    weight = np.nan_to_num(
        weight * np.exp(_log_prior(pair, [x, y], loadings["true_values"])), posinf=0
    )
    conforms = pair[0].within(x) & pair[1].within(y)
    for each in sums:
        (a, b), (lower, upper) = each["weights"].values(), limits(each["tolerance"])
        conforms &= (lower <= a * x + b * y) & (a * x + b * y <= upper)
    r = np.prod(loadings["errors"])
    if pair[0].reading is None:
        (a, b), judged = sums[0]["weights"].values(), limits(sums[0]["acceptance"])
        p, q = a * pair[0].u(x), b * pair[1].u(y)
        lo, hi = ((end - a * x - b * y) / np.sqrt(p * p + q * q + 2 * r * p * q) for end in judged)
        outcome = ndtr(np.minimum(hi, -lo)) - ndtr(np.minimum(lo, -hi)), ndtr(lo) + ndtr(-hi)
    else:  # the first error alone, and the second given the first
        common = r * pair[0].error_score(pair[0].reading, x) if r else 0.0
        density = pair[0].outcome(x)[0] * pair[1].outcome(y, common, np.sqrt(1 - r * r))[0]
        outcome = density, 0 * density
    return np.array(
        [[np.nansum(weight * side * p) for p in outcome] for side in (conforms, ~conforms)]
    )


@np.errstate(all="ignore")
def reference(case: Table, loadings: Table, readings: Table | None, order: int) -> dict[str, float]:
    """The global probabilities; with readings, the posterior's `inside` and `outside`."""
    balance = case.get("balance")
    bounds = (0.0, balance["total"]) if balance else (-INF, INF)
    given = [readings and readings.get(each["name"]) for each in case["components"]]
    quantities = [
        Quantity(each, bounds, m) for each, m in zip(case["components"], given, strict=True)
    ]
    if "sums" in case:
        table = _sum_table(quantities, case["sums"], loadings, order)
    elif balance:
        table = _balance_table(quantities, balance, loadings["true_values"], order)
    else:
        table = _factor_table(quantities, loadings, order)
    table /= table.sum()
    if readings:
        return {"inside": table[0, 0], "outside": table[1, 0]}
    found = {"consumer": table[1, 0], "producer": table[0, 1]}
    return found | {"conformance": table[0].sum(), "acceptance": table[:, 0].sum()}
