"""Who is told what, and when, on a simulated clock."""

import time

import numpy as np
import pytest

from benchmarks.recipient import Recipient
from monitor.config import Notify, Rule, Settings
from monitor.engine import AlarmEvent
from monitor.model import Reading, Series
from monitor.service.notify.pace import Pace
from tests.support.feeds import START

HOUR = 3600
SETTLED = 2100  # readings, a minute apart, after which a stream is not provisional


@pytest.fixture
def plant(tmp_path):
    opened = []

    def start(*rules, **wants):
        notify = (Notify(url="json://localhost", **wants),)
        opened.append(
            Plant(tmp_path, START, Settings(rules=(*rules, Rule(silent_after=False)), notify=notify))
        )
        return opened[0]

    yield start
    opened[0].__exit__()


class Plant(Recipient):
    """Its sensors read once a minute, with a noise of 1."""

    noise = None

    def run(self, minutes, look_every=1, **levels):
        """A level is a number, or a function of the minute."""
        self.noise = self.noise or np.random.default_rng(14)
        for minute in range(minutes):
            now = START + 60 * (minutes_so_far := getattr(self, "minutes", 0) + 1)
            self.minutes = minutes_so_far
            at = {name: level(minute) if callable(level) else level for name, level in levels.items()}
            self.take(
                [Reading(Series(f"{n}#t", n, "t"), x + self.noise.normal(), now) for n, x in at.items()], now
            )
            if minute % look_every == 0:
                self.look(now)
        return self

    def settle(self, **levels):
        return self.run(SETTLED, look_every=100, **levels)

    def titles(self):
        return [message.title for _, _, message in self.inbox]

    def stream(self, topic):
        return self.store.engine.streams[f"{topic}#t"]


def climbing(minute):
    return minute / 2


def test_a_message_has_the_name_unit_local_time_and_link_and_then_comes_an_end(plant, monkeypatch, request):
    request.addfinalizer(lambda: (monkeypatch.undo(), time.tzset()))
    monkeypatch.setenv("TZ", "JST-9")
    time.tzset()
    site = plant(Rule(topic="a b", name="Freezer", unit="°C")).settle(**{"a b": -20})
    site.run(20, **{"a b": 10}).run(300, **{"a b": -20})
    assert site.titles() == ["Freezer is rising", "Freezer is back to normal"]
    story, link = site.inbox[0][2].body.splitlines()
    assert story.count(" °C") == 3 and "Tue 17 Jun 2025 11:0" in story and "JST" in story
    assert link == "http://monitor/#stream=a%20b%23t"


def test_a_provisional_alarm_is_sent_only_if_it_outlasts_the_stream_s_youth(plant):
    site = plant().run(60, a=0).run(30, a=lambda minute: 5 * minute)
    assert site.stream("a").alarm.provisional
    assert site.titles() == []
    site.run(SETTLED, look_every=20, a=lambda minute: 5 * (minute + 30))
    assert site.titles() == ["a#t is rising"]


def test_a_provisional_alarm_waits_for_a_reading_that_still_bears_it_out(plant):
    site = plant().run(1860, look_every=100, a=0).run(150, a=lambda minute: minute / 100)
    assert site.stream("a").alarm.provisional and not site.stream("a").detector.provisional
    assert site.titles() == []
    assert site.run(250, a=lambda minute: 1.5 + minute / 50).titles() == ["a#t is rising"]


@pytest.mark.parametrize(("rule", "told"), [({}, 0), ({"min_change": 5}, 1), ({"limits": (-50, 25)}, 1)])
def test_a_brief_return_to_known_ground_wakes_no_one_unless_a_rule_says_it_matters(plant, rule, told):
    site = plant(Rule(**rule)).run(300, look_every=100, a=0).run(10, a=40).settle(a=0)
    site.run(8, a=30).run(100, a=0)
    fired = [e for e in site.events if isinstance(e, AlarmEvent) and e.status == "firing"]
    assert not fired[-1].provisional and len(site.new_problems()) == told
    assert len(site.run(2, a=-60).new_problems()) == told + 1


def test_one_glitch_in_the_past_delays_no_message(plant):
    site = plant().run(300, look_every=100, a=0).run(1, a=85).settle(a=0)
    assert site.run(4, a=20).titles() == ["a#t is rising"]


def test_a_mute_holds_an_alarm_until_it_runs_out_and_drops_one_that_ends_or_is_acknowledged(plant):
    site = plant().settle(lasts=0, ends=0, seen=0)
    for stream in site.store.engine.streams.values():
        stream.muted_until = site.now + 6 * HOUR
    site.run(20, lasts=climbing, ends=30, seen=climbing)
    site.run(200, lasts=lambda m: climbing(m + 20), ends=0, seen=lambda m: climbing(m + 20))
    assert {event.stream for event in site.events if isinstance(event, AlarmEvent)} == set(
        site.store.engine.streams
    )
    site.stream("seen").acknowledged = True
    assert site.titles() == []
    site.wait(6 * HOUR, step=600)
    assert site.titles() == ["lasts#t is rising"]


def test_an_incident_gives_one_message_an_update_and_one_end(plant):
    names = [f"pump{number}" for number in range(30)]
    site = plant().settle(**dict.fromkeys(names, 50))
    site.run(2, **dict.fromkeys(names, 50) | dict.fromkeys(names[:20], 0))
    site.run(20, **dict.fromkeys(names, 0)).run(400, look_every=5, **dict.fromkeys(names, 50))
    stages = [report.stage for _, notice, _ in site.inbox for report in notice.reports]
    assert (stages[0], stages[-1], set(stages[1:-1])) == ("new", "end", {"update"}) and len(stages) <= 5
    assert set().union(*(streams for _, streams, _ in site.new_problems())) == {f"{n}#t" for n in names}
    assert site.agenda.problems == {}


def test_a_recipient_gets_only_its_topics_and_events(plant):
    site = plant(Rule(topic="b", silent_after="10m"), topic="b", events=("silence",)).settle(a=0, b=0)
    site.run(30, a=climbing, b=climbing).run(20, a=15).run(5, a=15, b=15)
    assert site.titles() == ["b is silent", "b is back after 21 minutes"]


def test_a_slope_that_becomes_clear_is_an_update(plant):
    site = plant(Rule(limits=(-1000, 1000))).settle(a=0).run(5, a=30)
    assert len(site.inbox) == 1 and "limit" not in site.inbox[0][2].body
    site.run(120, a=lambda minute: 30 + minute)
    assert ["limit of 1000" in message.body for _, _, message in site.inbox].count(True) == 1


def test_records_are_sent_on_request_and_a_result_gives_one_line(plant):
    site = plant(Rule(topic="800m", better="lower"), events=("record",))
    race, tank = Series("800m", "800m", race_time=True), Series("tank", "tank")
    site.take([Reading(race, x, START + i, "Ann") for i, x in enumerate([121.5, 119.25])])
    site.take([Reading(tank, x - 2.0 * (x % 2 == 0), START + x) for x in range(30)])
    site.wait(10)
    ((_, _, message),) = site.inbox
    best, record, _ = message.body.splitlines()
    assert best.startswith("Ann set a record in 800m: 1:59.25 on") and best.endswith("It was 2:01.50.")
    assert record.startswith("tank had its highest reading, 29 on")


def test_5000_unrelated_alarms_in_a_minute_give_at_most_10_messages_and_all_are_counted(plant):
    site = plant()
    site.take([Reading(Series(f"s{number}", f"s{number}"), 0.0) for number in range(5000)])
    streams = list(site.store.engine.streams.values())
    for tick in range(20):
        for stream in streams[250 * tick : 250 * tick + 250]:
            name = stream.series.name
            stream.alarm = AlarmEvent(
                name, name, "rising", "firing", 1, None, 1, None, 0, 9, False, 0, 0, "", name
            )
            site.agenda.hear([stream.alarm], site.now)
        site.look(site.now + 3)
    site.wait(600, step=100)
    assert len(site.inbox) <= 10
    assert sum(len(streams) for _, streams, _ in site.new_problems()) == 5000
    assert max(len(message.body) for _, _, message in site.inbox) < 2000


def test_no_ten_minutes_hold_more_than_ten_messages():
    pace, sent = Pace(600), []
    for now in range(7200):
        for _ in range(pace.room(now)):
            pace.spend(now)
            sent.append(now)
    assert min(np.subtract(sent[10:], sent[:-10])) >= 600
    assert max(np.diff(sent)) <= 360


def test_a_stream_that_moves_in_stages_is_one_problem_until_it_turns_back(plant):
    site = plant().settle(a=0)
    for level in (30, 90, 180):
        site.run(300, look_every=5, a=level)
    site.run(10, a=-100)
    assert len(site.new_problems()) == 2
    assert site.titles()[::2] == [
        "a#t is rising",
        "Update: a#t is rising",
        "Update: a#t is rising",
        "a#t is falling",
    ]
    assert site.titles()[1].startswith("a#t has not recovered, but settled at a new level, at ")


def test_the_small_alarms_of_plain_noise_wake_no_one_but_a_small_lasting_move_does(plant):
    site = plant(Rule(false_alarm_every=1000)).run(8000, look_every=20, a=0)
    assert any(isinstance(event, AlarmEvent) and not event.provisional for event in site.events)
    assert site.titles() == []
    assert len(site.run(500, look_every=20, a=1).new_problems()) == 1
