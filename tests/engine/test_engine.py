import itertools
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.config import Rule, Rules
from monitor.engine import AlarmEvent, Engine, RecordEvent, dump_stream, load_stream, summarise
from monitor.model import Block, Reading, Series, TimeStyle
from tests.support.feeds import START, readings, stepping

FEED = readings("s", stepping(1300))
for number, reading in enumerate(FEED):
    reading.label = f"holder {number}"
RULES = [
    Rule(k=3),
    Rule(period=24, valid_range=(-1.5, 6), drop_repeats=True),
    Rule(step="1h", warmup=50, direction="rising"),
    Rule(method="z", false_alarm_every="1y"),
]


def engine_with(**rule):
    return Engine(Rules([Rule(**rule)]))


def alarms_of(events):
    return [event for event in events if isinstance(event, AlarmEvent)]


def as_block(part):
    columns = (np.array([r.value for r in part]), np.array([r.time for r in part]), [r.label for r in part])
    return Block(FEED[0].series, *columns)


def cut(feed, cuts):
    return [feed[a:b] for a, b in itertools.pairwise([0, *sorted(cuts), len(feed)])]


@cache
def in_one_run(rule, now=None):
    engine = Engine(Rules([rule]), trace=True)
    return engine.update(FEED, now), summarise(engine.streams["s"]), engine.streams["s"].trace


@settings(max_examples=25)
@given(st.sampled_from(RULES), st.lists(st.integers(0, len(FEED)), max_size=6))
def test_blocks_give_the_events_summary_and_trace_of_single_readings(rule, cuts):
    expected, summary, trace = in_one_run(rule)
    blocks = Engine(Rules([rule]), trace=True)

    assert alarms_of(expected)
    assert [event for part in cut(FEED, cuts) for event in blocks.update_block(as_block(part))] == expected
    assert summarise(blocks.streams["s"]) == summary
    np.testing.assert_array_equal(blocks.streams["s"].trace, trace)


@settings(max_examples=25)
@given(st.sampled_from([*RULES, Rule(lateness="1h")]), st.lists(st.integers(1, len(FEED)), max_size=6))
def test_a_stream_moved_to_another_engine_continues_identically(rule, cuts):
    events, stored = [], None
    for part in cut(FEED, cuts):
        engine = Engine(Rules([rule]))
        if stored:
            engine.adopt(load_stream(stored))
        events += engine.update(part, now=START)
        stored = dump_stream(engine.streams["s"])

    assert (events, summarise(load_stream(stored))) == in_one_run(rule, START)[:2]


def test_an_episodes_events_have_their_own_ids_and_share_its_episode():
    fired, resolved, *_ = alarms_of(engine_with().update(FEED))
    assert (fired.status, resolved.status) == ("firing", "resolved")
    assert fired.id != resolved.id
    assert fired.episode == resolved.episode == fired.id


@pytest.mark.parametrize(
    ("better", "word"), [(None, "improving"), ("lower", "improving"), ("higher", "worsening")]
)
def test_the_message_says_what_moved_by_how_much_and_since_when(better, word):
    series = Series("mile", time_style=TimeStyle.DATE, race_time=True)
    feed = [Reading(series, 250.0 if day < 100 else 241.5, day * 86_400.0) for day in range(150)]
    alarm, *_ = alarms_of(engine_with(better=better).update(feed))
    assert all(part in alarm.message for part in ("mile", word, "from 4:10 to 4:01.50", alarm.onset_time))
    assert alarm.onset_time.startswith("1970-04-")


def test_a_running_total_is_tracked_in_silence_unless_a_rule_says_otherwise():
    feed = [Reading(Series("energy", total=True), float(value)) for value in range(200)]
    engine = engine_with()
    assert engine.update(feed) == []
    assert summarise(engine.streams["energy"]).top[0].value == 199
    assert {type(event) for event in engine_with(total=False).update(feed)} == {AlarmEvent, RecordEvent}


def test_out_of_range_values_and_radio_repeats_are_counted_and_kept_out():
    engine = engine_with(valid_range=(-40, 60), drop_repeats=True)
    feed = [(85, 0), (20, 1), (20, 1), (20, 2), (20, 60), (-127, 61)]
    engine.update(Reading(Series("probe"), float(value), float(time)) for value, time in feed)
    summary = summarise(engine.streams["probe"])
    assert (summary.n, summary.skipped, summary.top[0].value) == (2, 4, 20)
    assert engine.skipped == {"out_of_range": 2, "repeat": 2}


def counted_order(engine):
    return np.reshape(engine.streams["s"].trace, (-1, 8))[:, 2].tolist()


def test_readings_are_reordered_within_the_lateness_and_tallied_beyond_it():
    engine = Engine(Rules([Rule(lateness=10)]), trace=True)
    engine.update((Reading(Series("s"), float(t), float(t)) for t in (5, 0, 20, 15, 40, 1)), now=100)
    assert engine.overdue(109) == []
    engine.release(engine.overdue(110), 110)
    assert counted_order(engine) == [0, 5, 15, 20, 1, 40]
    assert engine.streams["s"].late == 1


@pytest.mark.parametrize("lateness", [0, 2])
def test_one_wild_future_time_blocks_nothing(lateness):
    engine = Engine(Rules([Rule(lateness=lateness)]), trace=True)
    for second in range(20):
        engine.update([Reading(Series("s"), float(second), 4e9 if second == 5 else float(second))], second)
        engine.release(engine.overdue(second), second)
    assert set(counted_order(engine)) >= set(range(18))
    assert engine.streams["s"].late == 1


def test_the_pace_of_a_backlog_does_not_move_an_alarm():
    def ids(interval):
        engine, feed = engine_with(), [Reading(Series("s"), value) for value in stepping(1300, size=1.5)]
        return [a.id for i, r in enumerate(feed) for a in alarms_of(engine.update([r], START + i * interval))]

    assert ids(0) == ids(0.001) == ids(0.05) != []


@pytest.mark.parametrize("data", [b"", b"\x80", b"junk"])
def test_a_damaged_snapshot_is_refused(data):
    with pytest.raises(ValueError, match="snapshot"):
        load_stream(data)
