"""Reference values by plain sampling, for any size and any correlation matrix.

Nothing here imports riskkit. A case is a plain dict in the layout of a case file. Each result is a
value and four standard errors, from eight scramblings of Sobol points.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import optimize, stats
from scipy.special import log_ndtr, ndtr, ndtri

from .truth import INF, Array, Quantity, Table

Result = tuple[float, float]
SCRAMBLINGS = 8
DOF = 10  # of the proposal for a posterior


def uniforms(dimension: int, count: int, seed: int) -> Array:
    return stats.qmc.Sobol(dimension, rng=1000 + seed).random(count) + 2.0**-31


def pooled(run: Callable[[int], dict[str, float]]) -> dict[str, Result]:
    runs = [run(seed) for seed in range(SCRAMBLINGS)]
    columns = {key: np.array([each[key] for each in runs]) for key in runs[0]}
    return {key: (each.mean(), 4 * stats.sem(each)) for key, each in columns.items()}


class Material:
    """Arrays of values are (item, component); a derived component comes last."""

    def __init__(self, case: Table) -> None:
        self.balance = case.get("balance", {})
        bounds = (0.0, self.balance["total"]) if self.balance else (-INF, INF)
        self.names = [each["name"] for each in case["components"]]
        self.all = [Quantity(each, bounds, None) for each in case["components"]]
        self.free = [each for each in self.all if each.parts]
        sums = case.get("sums", [])
        self.weights = np.array([[s["weights"].get(n, 0) for n in self.names] for s in sums])
        limited = [*self.all, *(Quantity(each, (-INF, INF), None) for each in sums)]
        self.tolerance = np.array([each.tolerance for each in limited])
        self.acceptance = np.array([each.acceptance for each in limited])
        self.range = np.array([each.range for each in self.all])
        unit, stated = np.eye(len(self.free)), case.get("correlation", {})
        self.prior_root = np.linalg.cholesky(stated.get("true_values", unit))
        errors = stated.get("errors", "independent")
        self.error_root = np.linalg.cholesky(unit if isinstance(errors, str) else errors)
        self.tables = [self._quantiles(each) for each in self.free]

    @staticmethod
    def _quantiles(each: Quantity) -> tuple[Array, Array]:
        tail = ndtr(-np.linspace(0, 7, 3000))
        x = np.unique([end(tail) for _, part in each.parts for end in (part.ppf, part.isf)])
        return each.score(x), x

    def _completed(self, values: Array) -> Array:
        if "derived" not in self.balance:
            return values
        return np.column_stack([values, self.balance["total"] - values.sum(axis=1)])

    def _inside(self, values: Array, bounds: Array) -> Array:
        if len(bounds) > values.shape[1]:
            values = np.hstack([values, values @ self.weights.T])
        return ((bounds[:, 0] <= values) & (values <= bounds[:, 1])).all(axis=1)

    def _read(self, c: Array, u: Array) -> Array:
        w, columns = ndtri(u) @ self.error_root.T, []
        for each, true, score in zip(self.free, c.T, w.T, strict=False):
            if "dof" in each.error:
                grid = np.linspace(-7, 7, 4001)
                score = np.interp(score, grid, stats.t.ppf(ndtr(grid), each.error["dof"]))
            if "factor" in each.error:
                columns.append(true * each.error["factor"] ** score)
            else:
                columns.append(true + each.u(true) * score)
        return self._completed(np.column_stack(columns))

    def production(self, count: int) -> dict[str, Result]:
        """Draw items, measure them, and count."""
        n = len(self.free)

        def run(seed: int) -> dict[str, float]:
            u = uniforms(2 * n, count, seed)
            z = ndtri(u[:, :n]) @ self.prior_root.T
            x = np.column_stack([np.interp(z[:, i], *t) for i, t in enumerate(self.tables)])
            c = self._completed(x)
            kept = self._inside(c, self.range)
            if self.balance.get("model") == "closure":
                c = c * self.balance["total"] / c.sum(axis=1, keepdims=True)
            good = self._inside(c, self.tolerance)[kept]
            passed = self._inside(self._read(c, u[:, n:]), self.acceptance)[kept]
            events = {"consumer": passed & ~good, "producer": good & ~passed}
            events |= {"conformance": good, "acceptance": passed}
            return {key: each.mean() for key, each in events.items()}

        return pooled(run)

    def _values(self, v: Array) -> tuple[Array, Array, Array]:
        """Unclosed values, true values and a log Jacobian. Under closure v[:, 0] is a log scale."""
        if self.balance.get("model") != "closure":
            return v, self._completed(v), np.zeros(len(v))
        c = np.column_stack([self.balance["total"] - v[:, 1:].sum(axis=1), v[:, 1:]])
        return c * np.exp(v[:, :1]), c, c.shape[1] * v[:, 0]

    def _misfit(self, v: Array, readings: list[float | str]) -> tuple[Array, Array]:
        """The log posterior is the second result less half the squares of the first."""
        x, c, log = self._values(v)
        z, w = np.zeros((2, *x.shape))
        for i, (each, m) in enumerate(zip(self.free, readings, strict=False)):
            z[:, i] = each.score(x[:, i])
            log += np.log(each.prior("pdf", x[:, i])) + z[:, i] ** 2 / 2
            if isinstance(m, str):  # with independent errors
                w[:, i] = np.sqrt(-2 * log_ndtr(each.error_score(float(m[1:]), c[:, i])))
                continue
            w[:, i] = t = each.error_score(m, c[:, i])
            if dof := each.error.get("dof"):
                w[:, i] = np.sign(t) * np.sqrt((dof + 1) * np.log1p(t * t / dof))
            log -= 0 if "factor" in each.error else np.log(each.u(c[:, i]))
        if len(readings) > len(self.free):  # the derived component is measured too
            log -= self.all[-1].error_score(readings[-1], c[:, -1]) ** 2 / 2
        whitened = [
            np.linalg.solve(root, e.T).T for root, e in ((self.prior_root, z), (self.error_root, w))
        ]
        allowed = self._inside(self._completed(x), self.range)
        return np.hstack(whitened), np.where(allowed, log, -np.inf)

    def log_posterior(self, v: Array, readings: list[float | str]) -> Array:
        residuals, log = self._misfit(v, readings)
        return log - (residuals**2).sum(axis=1) / 2

    def conforms(self, v: Array) -> Array:
        return self._inside(self._values(v)[1], self.tolerance)

    def _laplace(self, readings: list[float | str]) -> tuple[Array, Array]:
        start = np.array([0.7 * float(m[1:]) if isinstance(m, str) else m for m in readings])
        unit = np.array([each.u(m) for each, m in zip(self.free, start, strict=True)])
        start = np.maximum(start, [each.parts[0][1].ppf(1e-5) for each in self.free])
        if self.balance.get("model") == "closure":
            start[0], unit[0] = 0, 0.01
        found = optimize.least_squares(
            lambda y: np.nan_to_num(
                self._misfit((start + unit * y)[None], readings)[0][0],
                nan=40,
                posinf=40,
                neginf=-40,
            ),
            0 * start,
        )
        return start + unit * found.x, np.linalg.inv(found.jac.T @ found.jac) * np.outer(unit, unit)

    def _weighted(
        self, readings: list[float | str], mean: Array, covariance: Array, u: Array
    ) -> tuple[Array, Array]:
        """Points of a multivariate t distribution, and their shares of the posterior."""
        grid = np.linspace(-7, 7, 4001)
        radius = np.interp(ndtri(u[:, :1]), grid, np.sqrt(DOF / stats.chi2.isf(ndtr(grid), DOF)))
        y = ndtri(u[:, 1:]) * radius
        v = mean + y @ np.linalg.cholesky(covariance).T
        log = (DOF + len(mean)) / 2 * np.log1p((y * y).sum(axis=1) / DOF)
        log = np.fmax(log + self.log_posterior(v, readings), -np.inf)
        weight = np.exp(log - log.max())
        return v, weight / weight.sum()

    def posterior(self, given: Table, count: int) -> dict[str, Result]:
        """Importance sampling, from a proposal fitted to the moments. It finds one mode only."""
        readings, size = [given[name] for name in self.names[: len(self.free)]], len(self.free) + 1
        mean, covariance = self._laplace(readings)
        for seed in range(3):
            v, weight = self._weighted(readings, mean, covariance, uniforms(size, 8192, 50 + seed))
            mean, covariance = weight @ v, (covariance + 3 * np.cov(v.T, aweights=weight)) / 4

        def run(seed: int) -> dict[str, float]:
            v, weight = self._weighted(readings, mean, covariance, uniforms(size, count, seed))
            inside = weight @ self.conforms(v)
            return {"inside": inside, "outside": 1 - inside}

        return pooled(run)
