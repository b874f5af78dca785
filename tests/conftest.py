import os
import warnings
from unittest import mock

import pytest
from hypothesis import settings
from playwright.sync_api import sync_playwright

import riskkit as rk
from riskkit.documents import printing

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """Fail a test in which a risk misses rtol, unless the test has the mark `misses_rtol`.

    The filter in pyproject.toml is not enough, since `collected()` and a test's own filters
    override it. So each warning is seen here as it is issued.
    """
    missed, warn = [], warnings.warn

    def watched(message, category=None, stacklevel=1, *more, **options):
        if "did not reach rtol" in str(message):
            missed.append(str(message))
        warn(message, category, stacklevel + 1, *more, **options)

    with mock.patch("warnings.warn", watched):
        result = yield
    if missed and not item.get_closest_marker("misses_rtol"):
        pytest.fail(f"{missed[0]} If that is expected, mark the test `misses_rtol`.")
    return result


@pytest.fixture(scope="session")
def has_browser():
    try:
        printing.browser()
    except rk.InputError:
        if os.environ.get("RISKKIT_REQUIRE_BROWSER"):
            raise
        pytest.skip("no Chromium, Chrome or Edge on this machine")


@pytest.fixture
def tab(has_browser):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=printing.browser())
        yield browser.new_page(viewport={"width": 1400, "height": 1000})
        browser.close()
