"""The same work, done the way it is done without riskkit."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from scipy import stats

import riskkit as rk

from .truth import Array

R_LOOP = """
library(mvtnorm)
rows <- as.matrix(read.table(commandArgs(TRUE)))
time <- system.time(risk <- apply(rows, 1, function(x)
    1 - pmvnorm(x[1:4], x[5:8], mean = x[9:12], sigma = matrix(x[13:28], 4))))
cat(time[["elapsed"]], format(risk, digits = 17))
"""


def _parameters(case: rk.Case) -> tuple[Array, ...]:
    rows = [
        (
            *each.prior.parameters.values(),
            each.uncertainty.absolute,
            each.uncertainty.relative,
            *each.tolerance,
        )
        for each in case.components
    ]
    return *np.array(rows).T, np.array(case.correlation.true_values)


def monte_carlo(case: rk.Case, draws: int = 10**7) -> Array:
    """Both global risks, for normal priors and errors that are correlated alike."""
    mean, sd, absolute, relative, lower, upper, r = _parameters(case)
    rng, root, of = (
        np.random.default_rng(0),
        np.linalg.cholesky(r),
        case.components[0].uncertainty.of,
    )
    counts = np.zeros(3)
    for _ in range(draws // 10**6):
        c = mean + sd * (rng.standard_normal((10**6, len(sd))) @ root.T)
        w, weight = rng.standard_normal(c.shape) @ root.T, np.ones(len(c))
        if case.balance:
            c *= case.balance.total / c.sum(axis=1, keepdims=True)
        if of == "measured":
            stretch = 1 / (1 - np.minimum(relative * w * np.sign(c), 0.9))
            m, weight = c * stretch, stretch.prod(axis=1)
        else:
            m = c + w * (absolute + relative * np.abs(c if of == "true" else mean))
        good, passed = (((lower <= x) & (x <= upper)).all(axis=1) for x in (c, m))
        counts += weight[passed & ~good].sum(), weight[good & ~passed].sum(), weight.sum()
    return counts[:2] / counts[2]


def posteriors(case: rk.Case, readings: Array) -> list[tuple[Array, ...]]:
    """Limits, mean and covariance for each row, by Guide 2021 eq. 34."""
    mean, sd, _, relative, lower, upper, r = _parameters(case)
    prior, found = np.linalg.inv(r * np.outer(sd, sd)), []
    for m in readings:
        errors = np.linalg.inv(r * np.outer(relative * m, relative * m))
        covariance = np.linalg.inv(prior + errors)
        centre = m + covariance @ prior @ (mean - m)
        found.append((lower, upper, centre, (covariance + covariance.T) / 2))
    return found


def scipy_loop(rows: list[tuple[Array, ...]]) -> Array:
    cdf = stats.multivariate_normal.cdf
    return np.array([1 - cdf(hi, mean, cov, lower_limit=lo) for lo, hi, mean, cov in rows])


def r_loop(rows: list[tuple[Array, ...]]) -> tuple[float, Array] | None:
    """R's own timing of its loop, and the risks; None without R or mvtnorm."""
    if not shutil.which("Rscript"):
        return None
    with tempfile.TemporaryDirectory() as folder:
        data, script = Path(folder) / "rows.txt", Path(folder) / "loop.R"
        np.savetxt(data, [np.concatenate([each.ravel() for each in row]) for row in rows])
        script.write_text(R_LOOP, encoding="utf-8")
        run = subprocess.run(["Rscript", script, data], capture_output=True)
    numbers = np.array(run.stdout.split(), float)
    return None if run.returncode else (numbers[0], numbers[1:])
