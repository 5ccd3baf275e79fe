"""Sparkplug B: births, aliases, deaths and nulls."""

from itertools import count

import pytest

from monitor.config import Limits
from monitor.ingest.payloads import Memory
from tests.ingest.payloads import sparkplug as sp
from tests.ingest.payloads.sparkplug import metric
from tests.ingest.service import Live

NODE, PUMP = "spBv1.0/plant/NDATA/edge#", "spBv1.0/plant/DDATA/edge/pump#"
CLOCK = count(1_760_000_000_000, 1000)


def message(kind, *metrics):
    return sp.message(kind, *metrics, time=next(CLOCK))


def born(session=0):
    control = metric("bdSeq", session, sp.INT64), metric("Node Control/Scan Rate", 1000, sp.INT32)
    flow = metric("Flow", 5.5, alias=2, engUnit="l/min")
    return [message("NBIRTH", *control, metric("Temp", 20.5, alias=0)), message("DBIRTH", flow)]


def data():
    return [message("NDATA", metric(None, 21.5, alias=0)), message("DDATA", metric(None, 6.5, alias=2))]


def test_payloads_written_by_pysparkplug():
    birth = bytes.fromhex(
        "088080b3c19c3312120a056264536571188080b3c19c3320045800121b0a094f76656e2f54656d701001188080"
        "b3c19c33200965cd4c344312170a064f66667365741002188080b3c19c33200250f4ff031800"
    )
    change = bytes.fromhex("08e887b3c19c33120e100118e887b3c19c33659a193543120d100218e887b3c19c3350f3ff031801")
    live = Live([("spBv1.0/plant/NBIRTH/edge", birth), ("spBv1.0/plant/NDATA/edge", change)])
    assert live.values == {NODE + "Oven/Temp": [180.3, 181.1], NODE + "Offset": [-12, -13]}
    assert live.decoded.readings[0].time == 1_760_000_001


def test_births_and_data_are_one_stream_with_its_unit():
    live = Live(born() + data())
    assert live.values == {NODE + "Temp": [20.5, 21.5], PUMP + "Flow": [5.5, 6.5]}
    assert live.engine.streams[PUMP + "Flow"].unit == "l/min"


def test_aliases_survive_a_restart():
    stored = Live(born()).decoder.memory.changes
    assert Live(data(), memory=Memory(stored)).values == {NODE + "Temp": [21.5], PUMP + "Flow": [6.5]}


def test_an_alias_without_a_birth_is_not_guessed():
    live = Live(data())
    assert (live.values, live.decoded.reason) == ({}, "unknown_alias")
    assert "rebirth" in live.decoded.detail


def test_a_new_birth_replaces_the_aliases_of_the_node_and_its_devices():
    live = Live([*born(), message("NBIRTH", metric("Level", 1.0, alias=0)), *data()])
    assert live.values == {NODE + "Temp": [20.5], PUMP + "Flow": [5.5], NODE + "Level": [1, 21.5]}


@pytest.mark.parametrize(
    ("kind", "session", "counts"), [("NDEATH", 3, [1, 1]), ("NDEATH", 2, [2, 2]), ("DDEATH", 3, [2, 1])]
)
def test_a_death_ends_the_aliases_unless_it_is_an_earlier_sessions(kind, session, counts):
    live = Live([*born(3), message(kind, metric("bdSeq", session, sp.INT64))])
    assert live.decoded.reason == "offline"
    assert list(live.send(data()).counts.values()) == counts


def test_nulls_and_bad_quality_are_gaps():
    cells = [metric(None, None, alias=0), metric(None, 0.0, alias=0, Quality=500)]
    cells += [metric(None, float("nan"), alias=0), metric(None, 22.0, alias=0, Quality=192)]
    live = Live([*born(), *(message("NDATA", cell) for cell in cells)])
    assert (live.values[NODE + "Temp"], live.engine.streams[NODE + "Temp"].skipped) == ([20.5, 22], 3)


def test_the_birth_says_which_integers_are_signed():
    kinds = {"a": (sp.INT8, -5), "b": (sp.INT32, -70_000), "c": (sp.INT64, -3), "d": (sp.UINT32, 3 * 10**9)}
    kinds |= {"on": (sp.BOOLEAN, 1), "since": (sp.DATETIME, 1_760_000_000_000)}
    birth = (metric(name, value, kind) for name, (kind, value) in kinds.items())
    change = (metric(name, value, kind, typed=False) for name, (kind, value) in kinds.items())
    live = Live([message("NBIRTH", *birth), message("NDATA", *change)])
    assert live.values == {NODE + name: [kinds[name][1]] * 2 for name in "abcd"}


def test_history_is_put_in_order_and_templates_are_opened():
    past = (metric("x", float(at), time=1_760_000_000_000 + at) for at in (2, 1, 3))
    motor = metric("Motor", [metric("Rpm", 1400.0)], sp.TEMPLATE)
    assert Live([message("NDATA", *past, motor)]).values == {
        NODE + "x": [1, 2, 3],
        NODE + "Motor/Rpm": [1400],
    }


def test_commands_are_not_readings():
    assert Live([message("NCMD", metric("Temp", 1.0))]).decoded.reason == "not_watched"


def test_the_limits_hold_but_a_large_birth_still_names_its_aliases():
    limits, nested = Limits(depth=3, fields=5), metric("x", 1.0)
    for _ in range(3):
        nested = metric("in", [nested], sp.TEMPLATE)
    assert Live([message("NDATA", nested)], limits=limits).decoded.reason == "too_deep"
    live = Live([message("NBIRTH", *(metric(f"m{at}", 1.0, alias=at) for at in range(9)))], limits=limits)
    assert live.decoded.reason == "too_many_fields"
    assert live.send(data()).values == {NODE + "m0": [21.5]}
    topic, payload = born()[0]
    assert live.send([(topic, payload[:-9])]).decoded.reason == "malformed"
