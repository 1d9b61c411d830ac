"""Headless Chromium, for the tests of the report and of the web page."""

import shutil
from contextlib import contextmanager

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
"""Without these, Chromium calls its maker's servers as it starts."""


@contextmanager
def chromium(absent):
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or absent("chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET)
        yield browser
        browser.close()
