import importlib.util
import os

import pytest

from tests.browser.driver import Dashboard
from tests.browser.harness import browse, find_chromium, serve


@pytest.fixture(scope="package")
def browser():
    if find_chromium() is None or importlib.util.find_spec("playwright") is None:
        stop = pytest.fail if os.environ.get("SPHERECUT_REQUIRE_BROWSER") else pytest.skip
        stop("Browser tests need Playwright, and Chromium on the PATH.")
    with browse() as browser:
        yield browser


@pytest.fixture(scope="package")
def server(browser):
    with serve() as server:
        yield server


@pytest.fixture
def dashboard(browser, server):
    """A new tab, with a session of its own. Call `open` first."""
    dashboard = Dashboard(browser, server.url)
    try:
        yield dashboard
        dashboard.check()
    finally:
        dashboard.close()
