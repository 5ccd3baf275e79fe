import csv

import msgspec
import numpy as np
import pytest

from monitor.config import Rule, Rules
from monitor.engine import Engine, dump_stream, load_stream, summarise
from monitor.engine.board_views import progression
from monitor.engine.rebuild import rebuild
from monitor.engine.stored import StoredReadings
from monitor.engine.strikes import strike, undo
from monitor.model import Reading, TimeStyle
from tests.engine.test_boards import SERIES, K, assert_right, long_history
from tests.support.cli import json_lines, run_cli
from tests.support.data import shared_data


def stream_of(rows):
    engine = Engine(Rules([Rule(k=K, season="09-01", better="lower", direction="none")]), trace=True)
    engine.update(Reading(SERIES, *row) for row in rows)
    return engine.streams[SERIES.name]


def test_the_boston_marathons_boards(tmp_path):
    path = shared_data("boston_marathon.csv")
    (tmp_path / "club.toml").write_text('season = "year"')
    done = run_cli(
        "replay", path, "--by", "Event", "--value", "Time", "--config", tmp_path / "club.toml", "--json"
    )
    summaries = {line["stream"]: line for line in json_lines(done.stdout, "summary")}
    times = {}
    for row in csv.DictReader(path.read_text("utf-8").splitlines()):
        if row["Time"]:
            seconds = int(np.dot([*map(int, row["Time"].split(":"))], [3600, 60, 1]))
            name = " ".join(row["Champion"].split())
            times.setdefault(f"{row['Event']}#Time", {}).setdefault(name, []).append(seconds)

    assert summaries.keys() == times.keys()
    for stream, champions in times.items():
        holders = summaries[stream]["holders"]
        assert {h["label"]: (h["value"], h["count"]) for h in holders} == {
            name: (min(own), len(own)) for name, own in champions.items()
        }
        assert [h["value"] for h in holders] == sorted(map(min, champions.values()))
    men = summaries["Men's open division#Time"]
    assert men["holders"][0].items() >= {"label": "Geoffrey Mutai", "value": 7382, "time": "2011"}.items()
    assert [men["seasons"][0][key] for key in ("season", "holder_count")] == ["1897", 1]
    assert not json_lines(done.stdout, "best")


@pytest.mark.parametrize("lost", [0, 1200])
def test_a_strike_a_correction_and_their_undoing_reach_the_boards(lost):
    rows = long_history(1500)
    stream = stream_of(rows)
    stored = StoredReadings.traced_by(stream)[lost:]
    changed = list(rows)
    record = progression(stream.boards, TimeStyle.UTC)[-1].index
    for index, value in ((1400, 1.0), (record, None)):
        stored = strike(stream, stored, index, value)
        rebuild(stream, stored, "a strike")
        changed[index - 1 : index] = [] if value is None else [rows[index - 1]._replace(value=value)]
        assert_right(load_stream(dump_stream(stream)).boards, changed, -1)
    while stream.strikes:
        stored = undo(stream, stored, stream.strikes[-1])
        rebuild(stream, stored, "an undoing")
    assert_right(stream.boards, rows, -1)


def test_a_stream_stored_without_boards_gets_holders_from_its_lists():
    stream = stream_of(long_history(200))
    snapshot = msgspec.msgpack.decode(dump_stream(stream))
    del snapshot["boards"]
    old, whole = summarise(load_stream(msgspec.msgpack.encode(snapshot))), summarise(stream)
    assert [(h.label, h.value, h.time) for h in old.holders] == [
        (h.label, h.value, h.time) for h in whole.holders
    ]
    assert old.seasons[0].bottom == whole.seasons[0].bottom
