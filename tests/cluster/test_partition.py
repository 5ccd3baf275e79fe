"""A partition's state, against an engine that never stops, with a dict for the changelog."""

import random
from collections import Counter

import pytest

from monitor.cluster import records
from monitor.cluster.pages import JOURNAL, SNAPSHOT, read_pages
from monitor.cluster.partition import Partition
from monitor.cluster.records import FORMAT, Record
from monitor.config import Rule, Rules
from monitor.engine import Engine, dump_stream, load_stream
from monitor.errors import InputError
from monitor.model import Reading, Series
from tests.support.feeds import START, readings, stepping

RULES = Rules([Rule(false_alarm_every=10_000.0)])


def record(batch, given=(), **more):
    return Record(FORMAT, START + 10.0 * batch, "bridge", batch, list(given), **more)


def topic(streams, each):
    """Keys and records in which the streams take turns."""
    feeds = [readings(f"s/{number}#v", stepping(each, number, every=150)) for number in range(streams)]
    return [(feed[i].series.name, record(i, [feed[i]])) for i in range(each) for feed in feeds]


def state_of(streams):
    """As loaded: a default that was loaded is written out, and one that never was is not."""
    return {name: dump_stream(load_stream(dump_stream(stream))) for name, stream in streams.items()}


class Worker:
    def __init__(self, changelog, rules=RULES):
        self.changelog, self.skipped, self.alarms = changelog, Counter(), []
        self.partition = Partition(rules, sorted(changelog.items()), self.skipped, with_records=False)
        self.streams = self.partition.engine.streams

    def take(self, log, first=0, last=None):
        for offset in range(first, len(log) if last is None else min(last, len(log))):
            name, content = log[offset]
            self.alarms += self.partition.take(offset, name, content, records.encode(content))
        return self

    def commit(self, share=1.0):
        """Only the first `share` of the writes gets through. Gives the bytes written."""
        changes = self.partition.changes()
        steps = [*changes.written, *((key, None) for key in changes.deleted)]
        for key, value in steps[: round(share * len(steps))]:
            if value is None:
                self.changelog.pop(key, None)
            else:
                self.changelog[key] = value
        return sum(len(value) for _, value in changes.written)

    def state(self):
        return state_of(self.streams)


@pytest.mark.parametrize("seed", range(6))
def test_crashes_torn_writes_and_writes_by_earlier_owners_change_nothing(seed, monkeypatch):
    monkeypatch.setattr("monitor.cluster.pages._PART_BYTES", 4000)
    luck, log = random.Random(seed), topic(5, 900)
    engine = Engine(RULES, records=False)
    expected = [event for _, content in log for event in engine.update(content.readings, content.arrived)]

    changelog, committed, alarms, zombies = {}, 0, set(), []
    worker = Worker(changelog)
    while committed < len(log):
        end = committed + luck.randrange(1, 300)
        alarms.update(worker.take(log, committed, end).alarms)
        fate = luck.choice(["lives"] * 4 + ["dies writing", "dies before its offsets", "freezes"])
        if fate == "freezes":
            zombies.append(worker)
        else:
            worker.commit(luck.random() if fate == "dies writing" else 1)
        if fate == "lives":
            committed = end
        else:
            worker = Worker(changelog)
        if zombies and luck.random() < 0.2:
            zombies.pop(0).commit(luck.choice([1, luck.random()]))

    assert len(expected) > 20
    assert alarms == set(expected)
    assert worker.state() == Worker(changelog).state() == state_of(engine.streams)


def test_with_one_reading_a_stream_between_commits_snapshots_are_rare_and_the_journal_is_bounded():
    log, changelog, sizes, journals = topic(50, 1200), {}, [], []
    worker = Worker(changelog)
    for start in range(0, len(log), 50):
        sizes.append(worker.take(log, start, start + 50).commit())
        journals.append(sum(key[1] == JOURNAL for key in changelog))

    snapshot = max(map(len, worker.state().values()))
    assert sum(sizes) / len(log) < snapshot / 40
    assert max(sizes) < 2 * snapshot
    assert max(journals) <= 260
    assert Counter(page.kind for page, _ in read_pages(sorted(changelog.items())))[SNAPSHOT] == 50


def test_a_copy_from_a_bridge_is_known_from_the_journal_and_from_a_snapshot():
    for count in (3, 600):
        log, changelog = topic(1, count), {}
        Worker(changelog).take(log).commit()
        name, last = log[-1]
        another = Record(FORMAT, last.arrived, "another", 0, readings(name, [1], first=count))
        log += [(name, last), log[0], (name, another)]
        worker = Worker(changelog).take(log, count - 1)
        assert worker.streams[name].lists.n == count + 1
        assert worker.skipped == {"replayed": 1, "redelivered": 2}


def test_a_retained_reading_counts_only_if_it_is_news():
    bare, (old, new) = Reading(Series("bare", "bare"), 1.0), readings("timed#v", [1, 2])
    log = [
        ("bare", record(1, [bare], retained=[0])),
        ("bare", record(2, [bare, bare], retained=[0])),
        ("timed#v", record(3, [old, old, new], retained=[1, 2], gaps=2)),
    ]
    worker = Worker({}).take(log)
    assert {name: (s.lists.n, s.skipped) for name, s in worker.streams.items()} == {
        "bare": (2, 0),
        "timed#v": (2, 2),
    }
    assert worker.skipped == {"retained": 2}


def two_ramps():
    ramps = {name: readings(name, [2, *range(1, 160)]) for name in ("a#v", "b#v")}
    return [(name, record(i, [ramps[name][i]])) for i in range(160) for name in ramps]


@pytest.mark.parametrize(
    "change", [{"k": 3}, {"k": 15}, {"direction": "falling"}, {"valid_range": (-5, 500)}]
)
def test_a_changed_rule_deletes_nothing_and_recovery_repeats_it(change):
    log, changelog = two_ramps(), {}
    before = Worker(changelog).take(log, 0, 160)
    before.commit()
    changed = Rules([Rule(topic="a", **change), *RULES.rules])

    after = Worker(changelog, changed).take(log, 160)
    after.commit()

    retuned, untouched = after.streams["a#v"].lists, after.streams["b#v"].lists
    assert (retuned.k, retuned.n, untouched.k, untouched.n) == (change.get("k", 10), 160, 10, 160)
    assert [entry.value for entry in retuned.lowest.entries()][:3] == [1, 2, 2]
    assert retuned.t == pytest.approx(untouched.t, abs=5)
    alarms = before.alarms + after.alarms
    assert len({alarm.id for alarm in alarms}) == len(alarms)
    assert Worker(changelog, changed).state() == after.state()


def test_a_firing_stream_that_is_now_ignored_is_resolved_without_a_reading():
    log, changelog = two_ramps()[:160], {}
    Worker(changelog).take(log).commit()
    ignoring = Rules([Rule(topic="a", ignore=True), *RULES.rules])
    worker = Worker(changelog, ignoring)
    assert worker.partition.due(START) == ["a#v"]

    worker.take([*log, ("a#v", Record(FORMAT, START + 4000))], 160).commit()

    assert [(alarm.stream, alarm.status) for alarm in worker.alarms] == [("a#v", "resolved")]
    assert (worker.streams["a#v"].lists.n, worker.partition.due(START)) == (80, [])
    assert Worker(changelog, ignoring).state() == worker.state()


@pytest.mark.parametrize("share", [0.5, 1])
def test_only_an_idle_stream_with_few_readings_makes_room_and_it_stays_gone(share):
    log, changelog = [("tyre#v", record(0, readings("tyre#v", [1]))), *topic(1, 600)], {}
    worker = Worker(changelog).take(log)
    worker.commit()
    log.append(("new#v", record(9000, readings("new#v", [1]))))

    assert not worker.partition.make_room(601, "new#v", START + 1)
    assert worker.partition.make_room(601, "new#v", START + 90_000)
    worker.take(log, 601).commit(share)

    assert not worker.partition.make_room(602, "another#v", START + 90_002)
    assert set(worker.streams) == {"s/0#v", "new#v"}
    assert Worker(changelog).state() == worker.state()


def test_held_readings_leave_in_order_when_a_record_tells_the_time():
    rules, changelog = Rules([Rule(lateness="1h")]), {}
    early, late = readings("s#v", [1, 2])
    log = [("s#v", record(1, [late])), ("s#v", record(2, [early])), ("s#v", Record(FORMAT, START + 4000))]
    Worker(changelog, rules).take(log, 0, 2).commit()
    worker = Worker(changelog, rules)
    assert worker.streams["s#v"].lists.n == 0

    worker.take(log, 2).commit()
    stream = Worker(changelog, rules).streams["s#v"]
    assert (stream.lists.n, stream.late, stream.last_value) == (2, 0, 2)


def test_a_snapshot_larger_than_a_kafka_message_is_stored_in_parts():
    rules, changelog, series = Rules([Rule(k=10_000)]), {}, Series("s")
    many = [Reading(series, float(i), None, f"{i:0100}") for i in range(10_000)]
    worker = Worker(changelog, rules).take([("s", record(1, many))])
    worker.commit()
    assert sum(map(len, changelog.values())) > 1_000_000 > max(map(len, changelog.values()))
    assert Worker(changelog, rules).state() == worker.state()


def test_state_from_a_newer_version_is_refused():
    with pytest.raises(InputError, match="format 2, from a newer version"):
        Worker({b"\x02": b""})
