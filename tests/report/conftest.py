import importlib.util
import shutil

import pytest

from tests.support import require

# The browser's own interface and its emulated GPU would take a third of these tests' time.
LEAN_BROWSER = [
    "--disable-gpu",
    "--disable-software-rasterizer",
    "--disable-features=SpareRendererForSitePerProcess,PreloadTopChromeWebUI,InitialWebUI,"
    "WebUIOmniboxPopup,WebUIOmniboxAimPopup",
]


@pytest.fixture(scope="module")
def browser():
    require(
        shutil.which("chromium") and importlib.util.find_spec("playwright"),
        "chromium and Playwright",
    )
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=LEAN_BROWSER
        )


@pytest.fixture
def visit(browser):
    """Opens a page. Any console message, error, dialog or further request fails the test."""
    page, events, opened = browser.new_page(), [], set()
    for name in ("console", "pageerror", "dialog"):
        page.on(name, lambda event: events.append(event))
    page.on("request", lambda request: request.url in opened or events.append(request))

    def visit(path, width=1100):
        opened.add(path.as_uri())
        page.set_viewport_size({"width": width, "height": 700})
        page.goto(path.as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        return page

    yield visit
    page.close()
    assert events == []
