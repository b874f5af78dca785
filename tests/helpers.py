from decimal import Decimal
from pathlib import Path

import numpy as np
from scipy import stats

import riskkit as rk

ROOT = Path(__file__).resolve().parent.parent
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
BRONZE = ROOT / "data" / "tables" / "simulated-bronze.csv"


def _is_precise(estimate, rtol):
    """The manual holds a probability below 1e-14 to the error that is allowed at 1e-14."""
    return np.all(estimate.error <= rtol * np.maximum(np.abs(estimate.value), 1e-14))


def matches(found, expected, relative=0.0, *, rtol=1e-3):
    """Check results against reference values, which are given as text.

    A reference is good to a unit in its last digit, or to `relative`. A result whose own relative
    error is above `rtol` is refused, since it would match almost anything.
    """
    found = found if isinstance(found, list) else [found]
    for each, text in zip(found, expected.split(), strict=True):
        result = each if isinstance(each, rk.Estimate) else rk.Estimate(float(each), 0.0)
        assert _is_precise(result, rtol), f"the error is too large: {vars(result)}"
        slack = max(10.0 ** Decimal(text).as_tuple().exponent, relative * float(text))
        assert abs(float(result) - float(text)) <= slack + result.error, (vars(result), text)


def agree(found, expected, *, rtol=1e-3):
    """Check that two estimates differ by no more than the sum of their stated errors.

    `found` is refused if its relative error is above `rtol`. `expected` may come from counting
    simulated items, and then a small risk has a large relative error.
    """
    assert _is_precise(found, rtol), f"the error is too large: {vars(found)}"
    slack = found.error + expected.error + 1e-12 * np.abs(expected.value)
    assert np.all(np.abs(found.value - expected.value) <= slack), (vars(found), vars(expected))


def one(prior=None, uncertainty=0.25, tolerance=(-2, 2), **more):
    return rk.Case(
        rk.Component("x", tolerance=tolerance, prior=prior, uncertainty=uncertainty, **more)
    )


def equicorrelated(n, r, *, limit=2.0, u=0.5, sd=1.0, errors="same"):
    parts = [
        rk.Component(f"x{i}", tolerance=(-limit, limit), prior=stats.norm(0, sd), uncertainty=u)
        for i in range(n)
    ]
    return rk.Case(parts).with_correlation(r, errors=errors)
