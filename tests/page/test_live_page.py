"""The page in Chromium, on a real service and broker."""

import re

import pytest
from playwright.sync_api import expect

from tests.page.browser import MARKUP, drawn, fits, forgive_network_errors, marked, open_stream, press, timed
from tests.support.feeds import ramp, stepping
from tests.support.mosquitto import Mosquitto
from tests.support.processes import wait_for
from tests.support.service import Monitor


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with Mosquitto(tmp_path_factory.mktemp("broker")) as started:
        yield started


@pytest.fixture(scope="module")
def monitor(broker, tmp_path_factory):
    with Monitor(tmp_path_factory.mktemp("monitor"), broker.url, "--topic", "shared/#") as started:
        yield started


def x_range(tab):
    return drawn(tab)["layout"]["xaxis"]["range"]


def test_a_drift_shows_without_a_reload_and_its_view_draws(tab, broker, monitor):
    values = [20 + value for value in stepping(420, size=12)]
    broker.publish([("shared/a-quiet-one", "1"), *timed("shared/tank", values[:400])])
    tab.goto(monitor.url)
    row = tab.locator("tbody tr", has_text="shared/tank#level")
    expect(row).to_contain_text("OK")

    broker.publish(timed("shared/tank", values[400:], 400))
    expect(row).to_contain_text("Jumped")
    expect(tab.locator("tbody tr").first).to_contain_text("shared/tank#level")
    expect(tab).to_have_title(re.compile(r"^\(\d+\) record-monitor"))
    summary = monitor.wait_for_readings("shared/tank#level", 420)
    alarm = summary["alarm"]
    expect(row).to_contain_text(f"{alarm['before']:.1f} → {alarm['after']:.1f}")

    row.click()
    chart = drawn(tab)
    assert alarm["onset_time"] == "2025-06-15T21:46:40Z"
    expect(tab.locator(".answer")).to_contain_text("Since15 Jun 2025, 23:46:40")  # in Berlin
    assert values in [trace["y"] for trace in chart["data"]]
    assert len(marked(chart, "triangle-up")) == summary["upper_records"]
    assert len(marked(chart, "triangle-down")) == summary["lower_records"]
    assert {"Onset", "Alarm", "Evidence of drift"} <= {
        note["text"] for note in chart["layout"]["annotations"]
    }
    z = [trace["y"][-1] for trace in chart["data"] if trace["yaxis"] == "y3"][-1]
    assert z == pytest.approx(summary["z"], abs=0.006)
    expect(tab.locator(".board td.value").first).to_have_text(f"{max(values):.1f}")

    tab.get_by_role("link", name="Alarms").click()
    expect(tab.locator("tbody tr", has_text="shared/tank#level")).to_contain_text("still firing")

    broker.publish(timed("shared/tank", [32 + value for value in stepping(300)], 420))
    expect(tab.locator("tbody tr", has_text="shared/tank#level").first).to_contain_text("Settled")
    open_stream(tab, monitor, "shared/tank#level")
    expect(tab.locator(".answer")).to_contain_text(re.compile("Jumped.*Settled after"))
    expect(tab.locator(".stream-head .badge")).to_have_text("Settled")
    assert [url for url in tab.asked if "/page/" not in url] == [f"{monitor.url}/"]
    assert all(url.startswith(monitor.url) for url in tab.asked)


def test_an_incident_that_has_ended_at_a_new_level_is_accepted_whole(tab, broker, monitor):
    values, names = stepping(700, size=12), {"shared/line/a#level", "shared/line/b#level"}
    both = zip(*(timed(f"shared/line/{end}", values, 100_000) for end in "ab"), strict=True)
    broker.publish(message for pair in both for message in pair)

    def ended():
        return [
            it
            for it in monitor.get("/api/incidents?status=resolved")["incidents"]
            if set(it["streams"]) == names
        ]

    monitor.wait_for(ended, "the incident's end")
    tab.goto(f"{monitor.url}/#view=incidents")
    incident = tab.locator(".incidents li", has_text="shared/line/").filter(has_text="Settled")
    press(incident, "This was expected")
    expect(incident).to_have_count(0)
    assert [monitor.streams()[name]["settled"] for name in names] == [None, None]


def test_markup_quotes_and_line_breaks_stay_text(tab, broker, monitor):
    topic, field, label = f"shared/{MARKUP}", "two\nlines", f"{MARKUP}\n%{{x}} second line"
    broker.publish(
        [(topic, {"name": label, field: value}) for value in (2, *range(1, 80))] + [(f"{topic}/x", "on")]
    )
    name = wait_for(lambda: [n for n in monitor.streams() if MARKUP in n], "the stream")[0]
    monitor.wait_for_readings(name, 80)
    for view, text in [("input", f"{topic}/x"), ("alarms", name), ("streams", name)]:
        tab.goto(f"{monitor.url}/#view={view}")
        expect(tab.locator(f"nav a[aria-current][href$={view}]")).to_be_visible()
        assert tab.locator("td .name", has_text="onerror").first.text_content() == text
        assert tab.locator("body img, body b").count() == 0
    tab.locator("tbody tr", has_text="onerror").click()
    drawn(tab)
    tab.locator("#frame").hover(position={"x": 1130, "y": 100})
    assert tab.locator("h1").text_content() == name
    assert tab.locator("td.holder").last.inner_text() == label
    assert tab.locator(".tip .label").text_content() == label
    assert tab.locator("body img, body b").count() == 0


def test_updates_keep_typing_focus_and_scroll(tab, broker, monitor):
    broker.publish((f"shared/many/{number:03}", "1") for number in range(120))
    tab.goto(monitor.url)
    expect(tab.locator("#search")).to_be_visible()
    tab.keyboard.press("/")
    tab.keyboard.type("MANY shar")
    expect(tab.locator(".pager")).to_contain_text("1–50 of 120")
    broker.publish([("shared/many/000", "4321")])
    expect(tab.locator("tbody tr").first).to_contain_text("4,321")
    tab.keyboard.type("ed")
    expect(tab.locator("#search")).to_have_value("MANY shared")

    for _ in range(31):
        tab.keyboard.press("ArrowDown")
    focused = tab.locator("a:focus")
    expect(focused).to_have_text("shared/many/030")
    scrolled = tab.evaluate("scrollY")
    broker.publish([("shared/many/030", "8765")])
    expect(tab.locator("tbody")).to_contain_text("8,765")
    assert tab.evaluate("scrollY") == scrolled > 0

    broker.publish(ramp("shared/many/030"))  # It moves to the top.
    expect(tab.locator("tbody tr").first).to_contain_text("shared/many/030")
    expect(focused).to_have_text("shared/many/030")
    tab.keyboard.press("Enter")
    expect(tab.locator("h1")).to_have_text("shared/many/030")
    tab.keyboard.press("Escape")
    expect(tab.locator("#search")).to_have_value("MANY shared")
    expect(focused).to_have_text("shared/many/030")

    for shown in ("51–100", "101–120"):
        tab.get_by_role("button", name="Next").click()
        expect(tab.locator(".pager")).to_contain_text(shown)
    expect(tab.locator("tbody tr").last).to_contain_text("shared/many/119")


def test_a_zoom_outlives_updates_and_brings_back_thinned_readings(tab, broker, monitor):
    broker.publish(timed("shared/long", stepping(6000, size=0)), qos=0)
    monitor.wait_for_readings("shared/long#level", 6000)
    start, end = open_stream(tab, monitor, "shared/long#level")["layout"]["xaxis"]["range"]
    expect(tab.locator(".chart")).to_contain_text("Thinned")

    frame = tab.locator("#frame").bounding_box()
    tab.mouse.move(frame["x"] + 500, frame["y"] + 150)
    tab.mouse.down()
    tab.mouse.move(frame["x"] + 560, frame["y"] + 150, steps=3)
    tab.mouse.up()
    zoomed = wait_for(lambda: (now := x_range(tab))[1] - now[0] < (end - start) / 10 and now, "the zoom")

    def holds_every_reading():
        x = max((trace["x"] for trace in drawn(tab)["data"]), key=len)
        return len(x) > (zoomed[1] - zoomed[0]) / 60 * 0.97

    wait_for(holds_every_reading, "the close-up")
    broker.publish(timed("shared/long", [0.125], 6000))
    expect(tab.locator(".answer")).to_contain_text("0.125")
    assert x_range(tab) == zoomed

    tab.keyboard.press("ArrowRight")
    wait_for(lambda: x_range(tab)[0] > zoomed[0], "the move")
    tab.locator("#frame").dblclick(position={"x": 300, "y": 150})
    wait_for(lambda: x_range(tab)[1] > end, "the whole range")


def test_every_view_fits_a_phone_and_follows_the_dark_theme(tab, broker, monitor):
    name = "shared/" + "unbroken" * 20
    broker.publish([*ramp(name), (f"{name}/word", "on")])
    monitor.wait_for_readings(name, 80)
    tab.set_viewport_size({"width": 340, "height": 700})
    for view in ("streams", "incidents", "alarms", "input"):
        tab.goto(f"{monitor.url}/#view={view}")
        expect(tab.locator(f"nav a[aria-current][href$={view}]")).to_be_visible()
        assert fits(tab), view
    light = open_stream(tab, monitor, name)["layout"]["font"]["color"]
    assert fits(tab)
    tab.emulate_media(color_scheme="dark")
    wait_for(lambda: drawn(tab)["layout"]["font"]["color"] != light, "the dark chart")


def test_odd_values_draw(tab, broker, monitor):
    for values in [7], [0] * 30, [1.7e308, -1.7e308] * 10, [5e-324, 1e-300, 0]:
        name = f"shared/odd/{len(values)}"
        broker.publish((name, repr(value)) for value in values)
        monitor.wait_for_readings(name, len(values))
        assert len(values) in [len(trace["y"]) for trace in open_stream(tab, monitor, name)["data"]]
        assert not re.search("NaN|Infinity|∞|undefined|null", tab.locator("body").inner_text())


def test_it_works_behind_a_path_prefix(tab, broker, monitor):
    broker.publish(ramp("shared/proxied"))
    monitor.wait_for_readings("shared/proxied", 80)
    prefixed = f"{monitor.url}/tools/drift/"

    def proxy(route):
        route.fulfill(response=route.fetch(url=route.request.url.replace(prefixed, f"{monitor.url}/")))

    tab.route(f"{prefixed}**", proxy)
    tab.goto(f"{prefixed}#stream=shared/proxied")
    drawn(tab)
    tab.unroute_all(behavior="ignoreErrors")
    tab.close()
    assert all(url.startswith(prefixed) for url in tab.asked)


def test_the_page_allows_only_its_own_scripts(tab, monitor):
    policy = tab.goto(f"{monitor.url}/#stream=absent").headers["content-security-policy"]
    assert {"default-src 'none'", "script-src 'self'", "connect-src 'self'"} <= set(policy.split("; "))
    expect(tab.locator("main")).to_contain_text("No such stream")
    assert monitor.status("/page/stream?name=x&first=-1") == 400


def test_it_explains_an_empty_page_and_an_outage(tab, tmp_path):
    with Mosquitto(tmp_path) as broker, Monitor(tmp_path, broker.url, "--topic", "home/#") as monitor:
        tab.goto(monitor.url)
        main, notice = tab.locator("main"), tab.locator("#notice")
        expect(main).to_contain_text("Waiting for the first reading")
        expect(main).to_contain_text(f"{broker.url}Connected")
        broker.publish([("home/door", "open")])
        expect(main).to_contain_text("No numbers yet")
        expect(tab.locator("tr", has_text="home/door")).to_contain_text("not a number")

        broker.stop()
        expect(notice).to_contain_text(f"no connection to {broker.url}")
        assert tab.complaints == []
        monitor.kill()
        expect(notice).to_contain_text("unreachable")
        expect(main).to_contain_text("home/door")
        broker.start()
        monitor.start()
        expect(notice).to_be_empty()
        forgive_network_errors(tab)


def test_the_page_needs_the_token_and_works_with_it(tab, broker, tmp_path):
    env = {"RECORD_MONITOR_TOKEN": "open-sesame"}
    with Monitor(tmp_path, broker.url, "--topic", "locked/#", env=env) as monitor:
        assert {monitor.status(path) for path in ("/", "/page/streams", "/page/input")} == {401}
        broker.publish(ramp("locked/a"))
        tab.goto(monitor.url.replace("//", "//anyone:open-sesame@") + "/#stream=locked/a")
        drawn(tab)
        press(tab, "Acknowledge")
        expect(tab.locator(".stream-head")).to_contain_text("Seen")
        tab.close()


def test_a_page_that_is_open_to_all_changes_nothing_and_says_why(tab, broker, tmp_path):
    with Monitor(tmp_path, broker.url, "--topic", "open/#", "--allow-no-token") as monitor:
        broker.publish(ramp("open/a"))
        monitor.wait_for_readings("open/a", 80)
        open_stream(tab, monitor, "open/a")
        press(tab, "Acknowledge")
        expect(tab.get_by_role("dialog")).to_contain_text("RECORD_MONITOR_TOKEN")
        assert not any("/api/" in url for url in tab.asked)
        tab.close()
