"""Feeds and files in the shapes that real devices and exports have. cases/README.md explains them."""

import json
from pathlib import Path

import pytest

from monitor.config import Rules
from monitor.engine import AlarmEvent, Engine
from monitor.ingest.files import read_blocks
from tests.ingest.files.reading import read_paths
from tests.ingest.service import Live

CASES = Path(__file__).with_name("cases")
FEEDS = json.loads((CASES / "feeds/expected.json").read_text())
FILES = [json.loads(line) for line in (CASES / "files/expected.jsonl").read_text().splitlines()]


def messages_of(feed):
    lines = (CASES / f"feeds/{feed}.jsonl").read_text().splitlines()
    return [(message["topic"], message["payload"]) for message in map(json.loads, lines)]


@pytest.mark.parametrize("feed", FEEDS)
def test_a_feed_is_read_rightly_with_no_settings(feed):
    expected, live = FEEDS[feed], Live(messages_of(feed))
    streams, may_fire = live.values, {}
    for wanted in expected.get("measurements", ()):
        found = [
            name
            for name, values in streams.items()
            if wanted["name_has"] in name
            and len(values) == wanted["n"]
            and wanted["low"] <= min(values) <= max(values) <= wanted["high"]
        ]
        assert found, (wanted, live.counts)
        if "fires" in wanted:
            assert wanted["fires"] in live.fired[found[0]]
            may_fire[found[0]] = live.fired[found[0]]
        assert live.engine.streams[found[0]].total == wanted.get("total", False)
    for name, values in streams.items():
        for part, (low, high) in expected.get("if_present", {}).items():
            assert part not in name or low <= min(values) <= max(values) <= high
        allowed = {
            kind for part, kinds in expected.get("may_fire", {}).items() if part in name for kind in kinds
        }
        assert live.fired[name] <= allowed | may_fire.get(name, set()), name
        assert len(values) <= expected.get("largest_n", len(values)), name
    assert 0 < len(streams) <= expected.get("most_streams", len(streams))


@pytest.mark.parametrize("feed", FEEDS)
def test_a_capture_of_a_feed_gives_what_the_service_does(tmp_path, feed):
    messages = messages_of(feed)
    (tmp_path / "capture").write_text("".join(f"{topic} {payload}\n" for topic, payload in messages))
    replayed = {name: sorted(it.values) for name, it in read_paths(tmp_path / "capture").items()}
    assert replayed == {name: sorted(values) for name, values in Live(messages).values.items()}


@pytest.mark.parametrize("case", FILES, ids=lambda case: case["file"])
def test_a_file_is_read_rightly_with_no_flags(case):
    path = CASES / "files" / case["file"]
    streams = read_paths(path).values()
    found = sorted((len(it.values), max(it.values), min(it.values)) for it in streams)
    assert found == sorted((it["n"], it["max"], it["min"]) for it in case["streams"].values())
    assert min(it.times[0] for it in streams) == case["first_time"]
    assert all(it.skipped == case.get("skipped", it.skipped) for it in streams)
    engine = Engine(Rules())
    events = [event for block in read_blocks([path]) for event in engine.update_block(block)]
    assert not any(isinstance(event, AlarmEvent) for event in events)
    assert {stream.total for stream in engine.streams.values()} == {case.get("total", False)}
