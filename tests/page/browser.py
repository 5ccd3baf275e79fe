"""Headless Chromium, for the page's tests and the report's."""

import shutil
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.feeds import START
from tests.support.processes import tool

expect.set_options(timeout=60_000)

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
_SCREENS = {
    "desktop": {"viewport": {"width": 1280, "height": 800}},
    "phone": {"viewport": {"width": 360, "height": 700}, "has_touch": True, "is_mobile": True},
}
on_both_screens = pytest.mark.parametrize("tab", _SCREENS, indirect=True)
MARKUP = "<img src=x onerror=\"document.title='run'\"></script><b>&amp;'"


# Not for the session: while Playwright runs, no other test could start an event loop.
@pytest.fixture(scope="module")
def browser():
    # The headless shell opens a page in a fraction of the time.
    program = (
        shutil.which("chromium-headless-shell")
        or shutil.which("chromium-browser")
        or tool("chromium", "chromium")
    )
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=[*_QUIET, "--disable-gpu"])


@pytest.fixture
def tab(browser, request):
    """A page in Berlin, on a desktop unless parametrized. The test fails if its console complains."""
    screen = _SCREENS[getattr(request, "param", "desktop")]
    with browser.new_context(**screen, timezone_id="Europe/Berlin") as context:
        page = context.new_page()
        page.set_default_timeout(60_000)
        page.complaints, page.asked = [], []
        page.on("console", lambda message: page.complaints.append(message.text))
        page.on("pageerror", lambda error: page.complaints.append(error.stack))
        page.on("request", lambda request: page.asked.append(request.url))
        yield page
        assert page.complaints == []


def drawn(tab):
    """The chart's traces and layout, once there is one."""
    tab.wait_for_selector("#frame .scatterlayer .trace", state="attached")
    return tab.eval_on_selector(".js-plotly-plot", "({data, layout}) => ({data, layout})")


def marked(chart, symbol):
    return next(trace["y"] for trace in chart["data"] if trace.get("marker", {}).get("symbol") == symbol)


def fits(tab):
    return tab.evaluate("document.documentElement.scrollWidth") <= tab.viewport_size["width"]


def timed(topic, values, first=0):
    return [(topic, {"time": START + 60 * i, "level": value}) for i, value in enumerate(values, first)]


def open_stream(tab, monitor, name):
    tab.goto(f"{monitor.url}/#{urlencode({'stream': name})}")
    expect(tab.locator(".stream-head")).to_contain_text(name)
    return drawn(tab)


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def forgive_network_errors(tab):
    """Chromium's own complaints, of a service that is down or refuses a command."""
    tab.close()
    tab.complaints[:] = [text for text in tab.complaints if "Failed to load resource" not in text]
