"""The live page's incidents, filters, peers, boards and advice, on one service with something of each."""

import re
import tomllib

import pytest
from playwright.sync_api import expect

from tests.page.browser import MARKUP, fits, on_both_screens, open_stream, press, timed
from tests.page.scenes import RESULTS, check_boards, pumps
from tests.support.feeds import stepping
from tests.support.mosquitto import Mosquitto
from tests.support.service import Monitor

CONFIG = """
silent_after = false
rules = [
    {topic = "plant/+", field = "temp", peers = "pumps"},
    {topic = "club/#", season = "year"},
    {topic = "home/cellar/tank", limits = [0, 90], unit = "%", silent_after = "1s"},
]
"""
YEAR = 525_600


@pytest.fixture(scope="module")
def monitor(tmp_path_factory):
    folder, noise = tmp_path_factory.mktemp("views"), stepping(400, size=0)
    with Mosquitto(folder) as broker, Monitor(folder, broker.url, config=CONFIG) as started:
        messages = [(f"plant/{p}", {"time": t, "temp": temp, "flow": flow}) for t, p, temp, flow in pumps()]
        for at in range(150):
            warmth = [round(20 + at % 50 / 5 + room + noise[at + room] / 9, 1) for room in range(3)]
            messages += (timed(f"home/rooms/{room}", [warmth[room]], at - YEAR)[0] for room in range(3))
        messages += timed(
            "home/cellar/tank", [50 + x + max(at - 300, 0) / 5 for at, x in enumerate(noise)], YEAR
        )
        messages += [("home/probe", value) for value in ("20.5", "21.0", "-999", "20.1", "20.7")]
        messages += [
            (f"gate/{MARKUP}", {"id": 7919 * at % 10_007, "temp": 20 + noise[at]}) for at in range(300)
        ]
        messages += [
            ("club/5k", {"date": day, "athlete": who, "result": result}) for day, who, result in RESULTS
        ]
        broker.publish(messages)
        started.wait_for_readings("club/5k#result", len(RESULTS))
        yield started


def listed(tab):
    return tab.locator(".streams td.stream")


@on_both_screens
def test_it_leads_with_incidents_and_the_list_narrows_by_topic_and_state(tab, monitor):
    tab.goto(monitor.url)
    expect(tab.locator("h1")).to_contain_text("open incident")
    stop = tab.locator(".incidents li").first
    expect(stop).to_contain_text("likeliest cause")
    stop.get_by_role("button", name=re.compile(r"and \d+ more")).click()
    expect(stop.get_by_role("link", name="#flow")).to_have_count(6)
    assert fits(tab)

    expect(tab.locator(".streams tbody tr").first).to_have_class("firing")
    tab.get_by_label("Sort").select_option("name")
    expect(listed(tab).first).to_have_text("club/5k#result")
    if tab.locator(".tree-toggle").is_visible():
        tab.locator(".tree-toggle").click()
    tab.locator(".tree").get_by_role("button", name="home").click()
    expect(listed(tab)).to_have_count(5)
    tab.locator(".tree").get_by_role("button", name="rooms").click()
    expect(listed(tab)).to_have_text([f"home/rooms/{room}#level" for room in range(3)])
    tab.locator(".tree").get_by_role("button", name="All topics").click()
    tab.get_by_role("button", name="Silent").click()
    tab.reload()  # The address holds the choice.
    expect(listed(tab)).to_have_text(["home/cellar/tank#level"])
    expect(tab.locator(".streams .badge")).to_have_text(["Rising", "Silent"])
    expect(tab.locator(".streams")).to_contain_text(re.compile(r"reaches 90\s% in about"))


def test_a_stream_tells_its_limit_its_gaps_and_what_is_unsettled(tab, monitor):
    open_stream(tab, monitor, "home/cellar/tank#level")
    minutes = round(monitor.streams()["home/cellar/tank#level"]["forecast"]["seconds"] / 60)
    expect(tab.locator(".remarks")).to_contain_text(f"limit of 90 % in about {minutes} minutes")
    so_far = re.search(r"Level, so far\S+ → ([\d.]+)", tab.locator(".answer").text_content())
    assert float(so_far[1]) > 65  # It fired near 53.
    open_stream(tab, monitor, "home/probe")
    expect(tab.locator("main")).to_contain_text("Taken for a gap−999 (once)")
    tab.goto(f"{monitor.url}/#view=streams")
    rule = tomllib.loads(tab.locator(".advice pre").text_content())
    assert rule == {"rules": [{"topic": f"gate/{MARKUP}", "key_fields": ["id"]}]}
    assert tab.locator("body img, body b").count() == 0


@on_both_screens
def test_peers_are_overlaid_and_ranked_and_a_group_is_suggested(tab, monitor):
    tab.goto(monitor.url)
    tab.get_by_role("link", name="Compare them as peers").click()
    expect(tab.locator(".ranking tbody tr").first).to_contain_text("plant/p4#temp")
    expect(tab.get_by_role("img", name="Readings").locator("path:not(.grid)")).to_have_count(6)
    expect(tab.get_by_role("img", name="Departure").locator("path.bad")).to_have_count(1)
    expect(tab.locator(".advice", has_text="home/rooms/0")).to_contain_text('peers = "level"')
    assert fits(tab)
    tab.locator(".ranking tbody tr").first.click()
    expect(tab.locator("h1")).to_have_text("plant/p4#temp~peers")


@on_both_screens
def test_boards_go_on_a_screen_and_into_a_spreadsheet(tab, monitor):
    tab.goto(f"{monitor.url}/#view=boards")
    check_boards(tab)
    assert monitor.status("/api/boards.csv?stream=home/probe") == 400


def test_a_result_is_corrected_from_its_board(tab, monitor):
    tab.goto(f"{monitor.url}/#view=boards&board=club/5k%23result")
    press(tab, "Strike or correct 21:00")
    tab.get_by_label("Correct value").fill("18:00")
    tab.keyboard.press("Enter")
    leader = tab.locator(".board tbody tr").first
    expect(leader).to_contain_text("18:00=1+1")
    press(tab.locator("#toast"), "Undo")
    expect(leader).to_contain_text("19:05Ann")
