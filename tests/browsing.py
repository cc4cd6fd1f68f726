"""Chromium, for the system tests. Playwright is imported late, since the other tests are collected without it."""

import os
import shutil
from contextlib import contextmanager

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
PATIENCE_MS = 90_000
LAPTOP, PHONE = {"width": 1280, "height": 720}, {"width": 390, "height": 844}


@contextmanager
def browser_page(**options):
    """The options are those of Playwright's `new_page`."""
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "This test needs chromium on the PATH. On Debian: apt-get install chromium"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET, chromium_sandbox=os.geteuid() != 0)
        page = browser.new_page(**options)
        page.set_default_timeout(PATIENCE_MS)
        yield page
        browser.close()


def expect(locator):
    from playwright import sync_api

    sync_api.expect.set_options(timeout=PATIENCE_MS)
    return sync_api.expect(locator)


def watch(page):
    """Two lists that fill from now on: the addresses that the page asks for, and its scripts' and policies' faults."""
    requested, faults = [], []
    page.on("request", lambda request: requested.append(request.url))
    page.on("pageerror", lambda fault: faults.append(fault))
    page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
    return requested, faults
