from decimal import Decimal
from pathlib import Path

import numpy as np
from scipy import stats

import riskkit as rk

ROOT = Path(__file__).resolve().parent.parent
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
BRONZE = ROOT / "data" / "tables" / "simulated-bronze.csv"


def matches(found, expected, relative=0.0):
    """Reference values, as text, are good to a unit in the last digit (or to `relative`)."""
    found = found if isinstance(found, list) else [found]
    for each, text in zip(found, expected.split(), strict=True):
        slack = max(10.0 ** Decimal(text).as_tuple().exponent, relative * float(text))
        assert abs(float(each) - float(text)) <= slack + getattr(each, "error", 0), (each, text)


def agree(a, b):
    """Within the sum of two stated errors."""
    assert np.all(np.abs(a.value - b.value) <= a.error + b.error + 1e-12 * np.abs(b.value)), (a, b)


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
