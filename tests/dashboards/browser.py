"""A real browser, from which nothing may reach the console or leave the site."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

# The first is the same engine without the browser's own windows, and starts sooner.
_NAMES = ("chromium-headless-shell", "chromium", "chromium-browser")
CHROMIUM = next(filter(None, map(shutil.which, _NAMES)), None)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
VISIBLE_CHARTS = """figures => figures
    .filter((figure) => figure.offsetParent && figure.querySelector('.empty').hidden)
    .map((figure) => figure.querySelector('.chart > :is(svg, canvas)')?.clientWidth > 100)"""


def drawn(page):
    page.wait_for_selector("body[data-drawn]")
    assert all(page.locator("figure").evaluate_all(VISIBLE_CHARTS))
    assert page.locator(".failure").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
    return page


@contextmanager
def launched():
    if not CHROMIUM:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@contextmanager
def browsing(browser, site, width=1280, **device):
    """Yield a function that opens a page. `site` is a folder, or the address of a server."""
    root = site if isinstance(site, str) else site.as_uri()
    with browser.new_page(viewport={"width": width, "height": 900}, **device) as page:
        problems = []
        page.set_default_timeout(90_000)
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("request", lambda r: r.url.startswith((root, "data:")) or problems.append(r.url))

        def visit(path):
            page.goto(f"{root}/{path}")
            return drawn(page)

        yield visit
    assert problems == []
