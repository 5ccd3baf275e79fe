"""Every control of the page, in Chromium at two widths, on a service that is killed after each round."""

import re
import time
from datetime import datetime

from playwright.sync_api import expect

from tests.page.browser import (
    MARKUP,
    fits,
    forgive_network_errors,
    on_both_screens,
    open_stream,
    press,
    timed,
)
from tests.support.feeds import START, stepping
from tests.support.service import Monitor

CONFIG = 'silent_after = false\n[[rules]]\ntopic = "set"\nunit = "kPa"\nmin_change = 0.25\n'
CALM = [20 + value for value in stepping(60)]
GLITCHED = [*CALM[:30], 85.0, *CALM[30:], -40.0, 20.0]
RISING = [2, *range(1, 80)]
WEEK = 7 * 1440


def submit(tab, name):
    dialog = tab.get_by_role("dialog")
    assert dialog.evaluate("it => it.scrollWidth <= it.clientWidth") and fits(tab)
    press(dialog, name)
    expect(dialog).to_be_hidden()


def mute(tab, within):
    press(within, "Mute")
    tab.get_by_label("8 hours").check()
    submit(tab, "Mute")


def answer_alarms(tab, monitor):
    head = tab.locator(".stream-head")
    open_stream(tab, monitor, "mute#level")
    press(head, "Mute")
    tab.get_by_label("Or for").fill("a while")
    press(tab.get_by_role("dialog"), "Mute")
    expect(tab.get_by_role("dialog").get_by_role("alert")).to_contain_text("such as 30m")
    submit(tab, "Cancel")
    mute(tab, head)
    expect(head).to_contain_text("Muted")
    expect(tab.locator("main .bad")).to_have_count(0)
    for name, words in ("ack", "Acknowledge"), ("accept", "This was expected"):
        open_stream(tab, monitor, f"{name}#level")
        press(head, words)
        expect(head.get_by_role("button", name=words)).to_have_count(0)
    mute(tab, line_incident(tab, monitor))


def line_incident(tab, monitor):
    tab.goto(f"{monitor.url}/#view=incidents")
    return tab.locator(".incidents li", has_text="line/")


def strike_and_correct(tab, monitor):
    open_stream(tab, monitor, "strike#level")
    peak = tab.eval_on_selector_all(
        "#frame .point",
        "points => points.map(it => it.getBoundingClientRect()).sort((a, b) => a.y - b.y)[0].toJSON()",
    )
    frame = tab.locator("#frame").bounding_box()
    beside = {"x": peak["x"] - frame["x"] + 9, "y": peak["y"] - frame["y"] + 6}  # A finger is not exact.
    touch = tab.evaluate("navigator.maxTouchPoints")
    getattr(tab.locator("#frame"), "tap" if touch else "click")(position=beside)
    press(tab.locator(".picked", has_text="85"), "Strike or correct")
    submit(tab, "Strike")
    press(tab, "Strike or correct −40")  # in the list, where it has just been renumbered
    tab.get_by_label("Correct value").fill("19.25")
    submit(tab, "Correct")
    expect(tab.locator(".strikes tbody tr")).to_have_count(2)


def change_settings(tab, monitor):
    open_stream(tab, monitor, "set#level")
    press(tab, "Settings")
    expect(tab.locator(".field", has_text="Least change")).to_contain_text("config file 0.25")
    boxes = {"Name": MARKUP, "Unit": "<b>ar", "Least change": "2%"}
    for label, text in boxes.items():
        tab.get_by_role("dialog").get_by_label(label).fill(text)
    tab.get_by_role("spinbutton").last.fill("50")
    tab.get_by_role("dialog").get_by_label("Role").select_option("diagnostic")
    submit(tab, "Save")
    assert tab.locator("h1").text_content() == MARKUP


def import_history(tab, monitor, path):
    rows = (f"{START + 60 * at},{at % 7},{at % 5},{at % 3}\n" for at in range(-100, 0))
    path.write_text("time,import level,old probe,attic\n" + "".join(rows))
    tab.goto(f"{monitor.url}/#view=streams")
    press(tab, "Import history")
    tab.get_by_label("File").set_input_files(path)
    expect(tab.get_by_label("Stream for import level")).to_have_value("import#level")
    tab.get_by_label("Stream for old probe").fill("other#level")
    tab.keyboard.press("Tab")
    press(tab, "Start 1 new stream for those left out")
    expect(tab.locator(".source", has_text="attic")).to_contain_text("100 to addnew stream")
    assert monitor.streams()["import#level"]["n"] == 60 and "attic" not in monitor.streams()
    submit(tab, "Import 300 readings")


def crash(monitor):
    monitor.kill()
    return monitor.start().streams()


@on_both_screens
def test_each_control_works_and_survives_a_kill(tab, broker, tmp_path):
    with Monitor(tmp_path, broker.url, config=CONFIG) as monitor:
        # A week apart, so that only the line's two make one incident.
        weeks = {"mute": 0, "ack": 1, "accept": 2, "line/a": 3, "line/b": 3}
        feeds = [timed(topic, RISING, week * WEEK) for topic, week in weeks.items()]
        feeds += [timed(topic, GLITCHED, 9 * WEEK) for topic in ("strike", "set")]
        feeds += [timed(topic, CALM) for topic in ("import", "other")]
        broker.publish(message for feed in feeds for message in feed)
        monitor.wait_for_readings("other#level", 60)

        answer_alarms(tab, monitor)
        strike_and_correct(tab, monitor)
        change_settings(tab, monitor)
        import_history(tab, monitor, tmp_path / "history.csv")
        streams = crash(monitor)

        muted = {name for name, summary in streams.items() if summary["muted_until"]}
        assert muted == {"mute#level", "line/a#level", "line/b#level"}
        until = datetime.fromisoformat(streams["mute#level"]["muted_until"]).timestamp()
        assert 7.8 < (until - time.time()) / 3600 <= 8
        assert (streams["ack#level"]["acknowledged"], streams["ack#level"]["state"]) == (True, "firing")
        assert streams["accept#level"]["state"] == "ok"
        struck = streams["strike#level"]
        assert [(it["value"], it["replacement"]) for it in struck["strikes"]] == [(85, None), (-40, 19.25)]
        assert (struck["top"][0]["value"], struck["bottom"][0]["value"]) == (max(CALM), min(CALM))
        assert [streams[name]["n"] for name in ("import#level", "other#level", "attic")] == [160, 160, 100]
        assert page_settings(monitor) == {
            "name": MARKUP,
            "unit": "<b>ar",
            "role": "diagnostic",
            "min_change": "2%",
            "valid_range": [None, 50],
        }

        open_stream(tab, monitor, "mute#level")
        press(tab, "Unmute")
        expect(tab.locator(".stream-head")).not_to_contain_text("Muted")
        open_stream(tab, monitor, "strike#level")
        press(tab.locator(".strikes tr", has_text="85"), "Undo")
        expect(tab.locator(".board td.value").first).to_have_text("85.0")
        open_stream(tab, monitor, "set#level")
        expect(tab.locator(".answer")).to_contain_text("fires only if its role is set to measurement")
        press(tab, "Settings")
        expect(tab.locator(".field", has_text="Unit")).to_contain_text(re.compile("set here.*kPa"))
        assert tab.locator("body img, body b").count() == 0
        tab.get_by_role("dialog").get_by_label("Unit").clear()
        submit(tab, "Save")
        press(line_incident(tab, monitor), "This was expected")
        expect(tab.locator("#toast")).to_contain_text("Accepted 2 streams")
        open_stream(tab, monitor, "attic")
        press(tab, "Settings")
        press(tab, "Reset…")
        submit(tab, "Reset")
        streams = crash(monitor)

        assert streams["mute#level"]["muted_until"] is None
        assert [it["value"] for it in streams["strike#level"]["strikes"]] == [-40]
        assert streams["set#level"]["unit"] == "kPa" and len(page_settings(monitor)) == 4
        assert {streams[f"line/{end}#level"]["state"] for end in "ab"} == {"ok"}
        assert "attic" not in streams
        forgive_network_errors(tab)


def page_settings(monitor):
    settings = monitor.get("/api/settings?stream=set%23level")["settings"]
    return {key: it["value"] for key, it in settings.items() if it["source"] == "page"}
