"""Reports, read as data and opened from disk in Chromium."""

import json
import re
import tracemalloc

import numpy as np
from playwright.sync_api import expect

from monitor.config import Rule, Rules
from monitor.engine import AlarmEvent, Engine, RecordEvent, summarise
from monitor.fleet import FleetReplay
from monitor.model import Block, Series, TimeStyle
from monitor.report import Report
from tests.page.browser import MARKUP, drawn, fits, marked
from tests.page.scenes import RESULTS, check_boards, pumps_csv
from tests.support.cli import run_cli
from tests.support.data import shared_data
from tests.support.feeds import START, stepping


def write(path, blocks, rules=(), title="test", records=False):
    """The engine's events."""
    engine, report, events = Engine(Rules(rules), records=records, trace=True), Report(title), []
    fleet = FleetReplay(engine)
    for block, new in (counted for given in blocks for counted in fleet.feed([given])):
        events += new
        report.add(engine.streams[block.series.name], new)
    report.write(path, [summarise(stream) for stream in engine.streams.values()], fleet.incidents())
    return events


def embedded(path, identifier):
    return json.loads(re.search(f'id="{identifier}">(.*?)</script>', path.read_text("utf-8"))[1])


def show(tab, path, *blocks, **options):
    write(path, blocks, **options)
    tab.goto(path.as_uri())
    return drawn(tab)


def ticks(chart, axis="xaxis"):
    return chart["layout"][axis]["ticktext"]


def test_a_long_series_keeps_every_record_and_alarm(tmp_path):
    values, path = np.array(stepping(400_000, every=50_000)), tmp_path / "report.html"
    events = write(path, (Block(Series("s"), part) for part in np.array_split(values, 23)), records=True)
    detail = embedded(path, "stream-0")
    index, record = np.array(detail["chart"]["index"]), np.array(detail["chart"]["record"])
    alarms = [event for event in events if isinstance(event, AlarmEvent)]
    assert len(index) < 25_000
    assert detail["chart"]["value"] == values[index - 1].tolist()
    assert set(index[record > 0]) == {event.index for event in events if isinstance(event, RecordEvent)}
    assert len(alarms) >= 14
    assert [alarm["id"] for alarm in embedded(path, "report")["alarms"]] == [alarm.id for alarm in alarms]
    assert {alarm.index for alarm in alarms} <= set(index)
    assert set(range(49_950, 50_050)) <= set(index)  # around the first step


def test_memory_does_not_grow_with_the_readings():
    engine, report = Engine(Rules([Rule(direction="none")]), records=False, trace=True), Report("test")
    held = []
    for block in range(40):
        if block == 1:  # after the kernel has loaded
            tracemalloc.start()
        events = engine.update_block(Block(Series("s"), np.arange(50_000.0) + 50_000 * block))
        report.add(engine.streams["s"], events)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert max(held) < 8 << 20  # The whole trace takes 128 MB.


def test_it_says_so_when_nearly_every_reading_is_a_record(tab, tmp_path):
    path = tmp_path / "report.html"
    chart = show(tab, path, Block(Series("s", role="measurement"), np.arange(100_000.0)))
    kept = embedded(path, "stream-0")["chart"]
    assert set(range(99_991, 100_001)) <= set(kept["index"])
    expect(tab.locator(".chart")).to_contain_text(
        f"{99_990 - np.count_nonzero(kept['record']):,} are left out"
    )
    assert max(marked(chart, "triangle-up")) == 99_999


def test_the_command_writes_the_marathon_with_race_times_years_and_holders(tab, tmp_path):
    path = tmp_path / "report.html"
    assert run_cli("replay", shared_data("boston_marathon.csv"), "--report", path).returncode == 0
    tab.goto(path.as_uri())
    expect(tab.locator("tbody tr")).to_have_count(5)
    tab.locator("tbody").get_by_role("link", name="Men's open division").filter(has_not_text="Women").click()
    chart = drawn(tab)
    assert "2:30:00" in ticks(chart, "yaxis")
    assert "1960" in ticks(chart)
    expect(tab.locator(".board").last.locator("tbody tr").first).to_have_text("12:03:02Geoffrey Mutai2011")
    assert tab.asked == [path.as_uri()]
    tab.set_viewport_size({"width": 360, "height": 700})
    assert fits(tab)


def test_users_text_stays_text(tab, tmp_path):
    name, label = f"{MARKUP}<!--<script>\n$tail", f'{MARKUP}\n"quoted" \u2028'
    show(
        tab,
        tmp_path / "r.html",
        Block(Series(name, role="measurement"), np.arange(80.0), labels=[label] * 80),
        title=MARKUP,
    )
    assert tab.locator("h1").text_content() == name
    assert tab.locator("td.holder").last.text_content() == label
    assert tab.locator(".origin").text_content() == f"Replay of {MARKUP}"
    assert tab.locator("body img, body b").count() == 0


def test_without_times_it_counts_readings_and_with_better_it_says_improving(tab, tmp_path):
    block = Block(Series("s"), -np.array(stepping(460)))
    chart = show(tab, tmp_path / "r.html", block, rules=[Rule(better="lower")])
    assert "400" in ticks(chart)
    expect(tab.locator(".answer")).to_contain_text("Was improving")
    expect(tab.locator(".answer")).to_contain_text("Fromreading 401Settled after")
    expect(tab.locator(".boards h2").first).to_have_text("Lowest")


def test_race_times_that_fall_are_improving_without_a_rule(tab, tmp_path):
    show(tab, tmp_path / "r.html", Block(Series("s", race_time=True), 120 - np.array(stepping(420))))
    expect(tab.locator(".stream-head .badge.good")).to_have_text("Improving")


def test_times_without_a_zone_stay_as_written_and_a_repeated_hour_does_not_double_back(tab, tmp_path):
    times = START + 300.0 * np.arange(1000)
    times[500:] -= 3600
    block = Block(Series("s", time_style=TimeStyle.LOCAL), np.array(stepping(1000, every=600)), times)
    x = max((trace["x"] for trace in show(tab, tmp_path / "r.html", block)["data"]), key=len)
    assert x == sorted(x)
    assert x[0] == START
    tab.locator("#frame").hover(position={"x": 43, "y": 100})
    expect(tab.locator(".tip")).to_contain_text("15 Jun 2025, 15:06:40")


def test_the_end_of_summer_time_takes_no_hour_from_the_chart(tab, tmp_path):
    times = 1_761_429_600 + 600.0 * np.arange(48)  # from midnight on 26 October 2025, in Berlin
    chart = show(tab, tmp_path / "r.html", Block(Series("s"), np.array(stepping(48)), times))
    assert times.tolist() in [trace["x"] for trace in chart["data"]]
    at = dict(zip(ticks(chart), chart["layout"]["xaxis"]["tickvals"], strict=True))
    assert (at["00:00<br>26 Oct 2025"], at["04:00"]) == (times[0], times[0] + 5 * 3600)


def test_one_wild_time_puts_the_axis_on_the_count(tab, tmp_path):
    times = START + 60.0 * np.arange(200)
    times[50] += 1e9
    chart = show(tab, tmp_path / "r.html", Block(Series("s"), np.array(stepping(200)), times))
    assert "100" in ticks(chart)
    tab.get_by_role("button", name="Time").click()
    expect(tab.locator(".xtick", has_text="2040")).to_be_visible()


def test_a_running_total_has_no_evidence_and_no_records(tab, tmp_path):
    chart = show(tab, tmp_path / "r.html", Block(Series("energy", total=True), np.arange(100.0)))
    assert len(chart["data"]) == 1
    expect(tab.locator(".answer")).to_contain_text("Running total")
    expect(tab.locator(".board")).to_have_count(0)


def test_a_stream_whose_readings_were_all_skipped_says_so(tab, tmp_path):
    path = tmp_path / "r.html"
    write(path, [Block(Series(name), np.arange(n * 1.0), skipped=3) for name, n in [("none", 0), ("b", 5)]])
    tab.goto(path.as_uri())
    tab.get_by_role("link", name="none").click()
    expect(tab.locator("main")).to_contain_text("No readings to draw")
    assert not re.search("NaN|Infinity|undefined|null", tab.locator("body").inner_text())


def test_an_alarm_in_the_history_opens_on_its_own_stretch(tab, tmp_path):
    show(tab, tmp_path / "r.html", Block(Series("s"), np.array(stepping(3000, every=1000))))
    tab.get_by_role("link", name="Alarms").click()
    tab.locator(".log tbody tr").last.click()
    expect(tab.locator(".answer")).to_contain_text(re.compile("Was rising|Jumped"))
    start, end = drawn(tab)["layout"]["xaxis"]["range"]
    assert start < 1000 < end < 2900


def replayed(tab, folder, content, *flags):
    (folder / "a.csv").write_text(content)
    assert run_cli("replay", folder / "a.csv", "--report", folder / "r.html", *flags).returncode == 0
    tab.goto((folder / "r.html").as_uri())


def test_it_leads_with_incidents_and_ranks_peers_and_has_no_controls(tab, tmp_path):
    replayed(tab, tmp_path, pumps_csv(), "--peers")
    expect(tab.locator("h1")).to_contain_text("incident")
    expect(tab.locator(".incidents li").first).to_contain_text("likeliest cause")
    tab.get_by_role("button", name="Firing").click()
    tab.locator("#search").fill("~PEERS temp")
    expect(tab.locator(".streams td.stream")).to_have_text(["p4#temp~peers"])
    expect(tab.get_by_role("button", name=re.compile("Mute|Import"))).to_have_count(0)
    tab.get_by_role("link", name="Peers", exact=True).click()
    expect(tab.locator(".ranking tbody tr").first).to_contain_text("p4#temp")
    expect(tab.get_by_role("img", name="Readings").locator("path:not(.grid)")).to_have_count(6)


def test_a_clubs_report_opens_on_its_boards(tab, tmp_path):
    rows = [
        f"2024-05-0{day},{name},{event},{day}"
        for day in (1, 2)
        for name in "AB"
        for event in ("shot", "discus")
    ]
    replayed(tab, tmp_path, "\n".join(["date,athlete,event,result", *rows]))
    expect(tab.locator("h1")).to_contain_text("Leaderboards")
    tab.get_by_role("link", name="Streams", exact=True).click()
    expect(tab.locator(".streams td.stream")).to_have_count(2)


def test_an_incident_shows_the_alarm_that_began_it(tab, tmp_path):
    index = np.arange(900)
    values = np.random.default_rng(0).normal(0, 0.1, 900) + 50 * (index >= 800) + 400 * (index >= 890)
    replayed(tab, tmp_path, "a,b\n" + "".join(f"{value:.3f},1\n" for value in values))
    card = tab.locator(".incidents li").first
    expect(card).to_contain_text("801")
    expect(card).not_to_contain_text("891")


def test_it_has_the_boards_of_the_live_page(tab, tmp_path):
    replayed(
        tab, tmp_path, "\n".join(map(",".join, [("date", "athlete", "result"), *RESULTS])), "--season", "year"
    )
    expect(tab.locator(".boards h2")).to_have_text(["Each holder's best", "Fastest"])
    tab.get_by_role("link", name="Boards").click()
    check_boards(tab)
