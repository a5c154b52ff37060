"""A real browser for the tests of the report."""

import os
import shutil

import pytest

from xfg.logs import write_report


@pytest.fixture(scope="module")
def browser():
    names = [os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        cause = "the report's browser tests need Chromium: install it, or set CHROMIUM to its path"
        if os.environ.get("CI"):
            pytest.fail(cause)
        pytest.skip(cause)
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-background-networking"])


@pytest.fixture
def view(browser):
    """Yield a function that opens a report. The test fails on any console message, error or request."""
    page = browser.new_page(viewport={"width": 1366, "height": 800})
    complaints = []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("request", lambda request: request.url.endswith("/report.html") or complaints.append(request.url))

    def open_report(folder):
        page.goto(write_report(folder).resolve().as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield open_report
    page.close()
    assert complaints == []
