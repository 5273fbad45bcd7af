"""Headless Chromium, for the tests that look at a page as a reader does."""

import contextlib
import shutil

import pytest

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
PATIENCE_S = 90  # on a busy machine; nothing waits this long unless it fails


@contextlib.contextmanager
def open_page(width):
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=BROWSER, args=["--disable-gpu", "--disable-quic"])
        page = browser.new_page(viewport={"width": width, "height": 1500})
        page.set_default_timeout(1000 * PATIENCE_S)
        yield page
        browser.close()
