"""Silence on a simulated clock."""

from monitor.config import Rule, Rules
from monitor.engine import Engine, summarise
from monitor.ingest.payloads import Decoder
from monitor.service.silence.devices import Devices
from tests.support.feeds import START

ROOM = {"room": '{"temperature": 21, "humidity": 50}'}


class Site:
    def __init__(self, *rules):
        self.engine, self.decoder = Engine(Rules(rules)), Decoder(Rules(rules))
        self.devices = Devices(self.engine, {}, 0.0)
        self.now = float(START)

    def run(self, minutes, messages=()):
        """Each message is sent once a minute. Gives the events."""
        events = []
        for _ in range(minutes):
            self.now += 60
            for topic, payload in dict(messages).items():
                self.engine.update(self.decoder.decode(topic, payload.encode()).readings, self.now)
            due, ended = self.devices.look(60, self.now)
            self.devices.record(ended + due)
            events += ended + due
        return events

    def outage(self, minutes):
        self.now += 60 * minutes
        self.devices.interrupt()


def told(events):
    return [(event.status, event.topic, len(event.streams)) for event in events]


def test_a_device_that_stops_gives_one_event_and_another_when_it_returns():
    site, other = Site(), {"other": "1"}
    assert site.run(30, ROOM | other) + site.run(5, other) == []
    (fired,) = site.run(60, other)
    assert (fired.topic, fired.streams) == ("room", ["room#humidity", "room#temperature"])
    assert fired.last_seen == "2025-06-15T15:36:40Z"
    assert [summarise(stream).silent for stream in site.engine.streams.values()] == [True, True, False]

    (ended,) = site.run(5, ROOM | other)
    assert (ended.status, ended.episode, ended.last_seen) == ("resolved", fired.id, fired.last_seen)
    assert (ended.message, ended.id != fired.id) == ("room is back after 66 minutes.", True)
    assert not any(stream.silent for stream in site.engine.streams.values())


def test_a_topic_for_each_field_is_one_device_unless_only_one_of_them_stops():
    site = Site()
    node = {f"node/sensor/{field}/state": "1" for field in ("temperature", "humidity")}
    pump = {"pumps/7/temp": "1", "pumps/7/flow": "2"}
    site.run(30, node | pump)
    assert sorted(told(site.run(30, {"pumps/7/flow": "2"}))) == [
        ("firing", "node/sensor", 2),
        ("firing", "pumps/7/temp", 1),
    ]
    assert [event.status for event in site.run(30, node | pump)] == ["resolved"] * 2


def test_devices_that_share_a_topic_are_told_apart_by_their_keys():
    site = Site(Rule(key_fields=("id",)))
    site.run(30, {"radio": '[{"id": 1, "t": 5}, {"id": 2, "t": 6}]'})
    (fired,) = site.run(30, {"radio": '[{"id": 1, "t": 5}]'})
    assert fired.topic.startswith("radio{") and "2" in fired.topic


def test_silent_after_sets_the_wait_or_turns_it_off_and_results_are_not_watched():
    site = Site(Rule(topic="given", silent_after="1h"), Rule(topic="off", silent_after=False))
    site.run(30, {"off": "1", "800m": '{"athlete": "A", "result": "1:59.3"}'})
    site.run(1, {"given": "1"})
    assert site.run(60) == []
    assert told(site.run(1000)) == [("firing", "given", 1)]


def test_our_outage_accuses_no_one_but_many_outages_do_not_hide_a_dead_device():
    site = Site(Rule(silent_after="25m"))
    site.run(1, ROOM)
    for _ in range(3):
        assert site.run(20) == []
        site.outage(600)
    assert told(site.run(20)) == [("firing", "room", 2)]


def test_a_reset_ends_a_silence():
    site = Site(Rule(silent_after="1m"))
    site.run(1, {"a": "1"})
    site.run(5)
    site.engine.reset("a")
    (ended,) = site.run(5)
    assert (ended.status, ended.returned, site.devices.known) == ("resolved", None, {})
