import asyncio
import json

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from monitor.config import Rule, Rules
from monitor.engine import Engine
from monitor.ingest.payloads import Decoder
from monitor.model import Reading, Series
from monitor.service.metrics import active, stream_metrics
from tests.support.feeds import START, readings

DAY = 86_400


def test_an_idle_stream_leaves_the_page_unless_its_usual_interval_is_longer():
    engine = Engine(Rules())
    for name, interval in [("daily", DAY), ("monthly", 30 * DAY)]:
        for arrival in (-2, -1, 0):
            engine.update([Reading(Series(name), 1.0)], 100 * DAY + arrival * interval)

    def shown(days):
        return [stream.series.name for stream in active(engine.streams.values(), (100 + days) * DAY, 7 * DAY)]

    assert [shown(6), shown(8), shown(100)] == [["daily", "monthly"], ["monthly"], []]


def test_control_characters_in_a_name_never_reach_the_page():
    controls = "".join(map(chr, [*range(32), *range(127, 160), 0x2028, 0x2029]))
    engine = Engine(Rules())
    message = json.dumps({f'a{control}"\\': 1.5 for control in controls}).encode()
    engine.update(Decoder(Rules()).decode("t\x1b[2J", message).readings, START)
    page = b"".join(asyncio.run(stream_metrics(list(engine.streams.values())))).decode()
    assert set(page) & set(controls) == {"\n"}
    families = {family.name: family for family in text_string_to_metric_families(page)}
    names = {sample.labels["stream"] for sample in families["record_monitor_last_value"].samples}
    assert len(names) == len(engine.streams) == len(controls)


def test_a_drift_towards_a_limit_gives_its_slope_and_the_time_left():
    engine = Engine(Rules([Rule(limits=(-1000, 100))]))
    values = np.random.default_rng(0).normal(size=700) + np.maximum(np.arange(700) - 600, 0) / 2
    engine.update(readings("tank#level", values), START)
    page = b"".join(asyncio.run(stream_metrics(list(engine.streams.values())))).decode()
    samples = [sample for family in text_string_to_metric_families(page) for sample in family.samples]
    left = {s.labels["bound"]: s.value for s in samples if s.name.endswith("time_to_limit_seconds")}
    assert left["low"] < left["estimate"] < left["high"]
    assert left["estimate"] == pytest.approx(101 * 600, rel=0.1)
    assert [s.value for s in samples if s.name.endswith("slope_per_hour")] == [pytest.approx(3, rel=0.1)]
