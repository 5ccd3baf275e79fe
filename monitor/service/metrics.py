"""The Prometheus page, read from the engine at scrape time.

prometheus-client writes the process's metrics. The streams' lines are written here, a slice at a
time: at 10,000 streams there are 200,000, and ingestion must get its turns meanwhile.
"""

import asyncio
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from importlib.metadata import version
from time import time

from aiohttp import web
from prometheus_client import CollectorRegistry, Metric, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

from monitor.config import StreamOptions
from monitor.engine import KINDS, Stream
from monitor.engine.forecast import Forecast
from monitor.model.spelling import metric_label
from monitor.service.notify.doubts import is_provisional
from monitor.service.turns import in_turns

_CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_PREFIX = "record_monitor_"
_TURN_SECONDS = 0.004
_SLICE = 100
_IDLE_INTERVALS = 3

# Gives a stream's value for one series, or None while it has none.
_Read = Callable[[Stream], float | None]


def _if_full(read: _Read) -> _Read:
    return lambda s: read(s) if s.lists.n >= s.lists.k else None


@lru_cache(maxsize=_SLICE)
def _forecast(stream: Stream, options: StreamOptions, n: int) -> Forecast | None:
    """It takes a millisecond or two, and four series read it. `options` and `n` only key the cache."""
    ahead = stream.forecast
    return ahead if ahead and ahead.per == "hour" else None


def _of_forecast(key: str) -> _Read:
    return lambda s: getattr(_forecast(s, s.options, s.lists.n), key, None) if s.alarm else None


def _by_kind(read: Callable[[str], _Read]) -> dict[str, _Read]:
    return {f',kind="{kind}"': read(kind) for kind in KINDS}


def _by_side(top: _Read, bottom: _Read) -> dict[str, _Read]:
    return {',side="top"': top, ',side="bottom"': bottom}


_PER_STREAM: dict[str, tuple[str, dict[str, _Read]]] = {
    "readings_total": ("Readings counted.", {"": lambda s: s.lists.n}),
    "t_statistic": ("The k-record statistic T(k,m).", {"": lambda s: s.lists.t}),
    "z_score": ("The Z-score of T.", {"": lambda s: s.lists.z}),
    "last_value": ("The latest reading.", {"": lambda s: s.last_value if s.lists.n else None}),
    "last_seen_timestamp_seconds": ("When the latest reading arrived.", {"": lambda s: s.last_seen}),
    "mean_interval_seconds": ("Mean time between arrivals.", {"": lambda s: s.mean_interval}),
    "records_total": (
        "Readings that entered a full record list.",
        _by_side(lambda s: s.lists.upper_records, lambda s: s.lists.lower_records),
    ),
    "kth_record": (
        "The value to beat for a place in the record list.",
        _by_side(_if_full(lambda s: s.lists.kth_top), _if_full(lambda s: s.lists.kth_bottom)),
    ),
    "alarm": (
        "1 while an episode of this kind is firing.",
        _by_kind(lambda kind: lambda s: 1 if s.alarm and s.alarm.kind == kind else 0),
    ),
    "alarm_provisional": (
        "1 while the firing alarm rests on a short history.",
        {"": lambda s: 1 if is_provisional(s) else 0},
    ),
    "silent": ("1 while the stream's device is silent.", {"": lambda s: 1 if s.silent else 0}),
    "muted": ("1 while the stream is muted.", {"": lambda s: 1 if s.muted(time()) else 0}),
    "settled": (
        "1 while the stream rests at a new level that no one has accepted.",
        {"": lambda s: 1 if s.settled else 0},
    ),
    "alarms_total": ("Episodes fired.", _by_kind(lambda kind: lambda s: s.alarms_total[kind])),
    "time_to_limit_seconds": (
        "From the latest reading until a drift reaches one of `limits`, with an 80% interval.",
        {
            f',bound="{bound}"': _of_forecast(key)
            for bound, key in (("estimate", "seconds"), ("low", "seconds_low"), ("high", "seconds_high"))
        },
    ),
    "slope_per_hour": (
        "The slope of a drift towards one of `limits`.",
        {"": _of_forecast("slope")},
    ),
    "evidence_ratio": (
        "Evidence of drift against its bar; 1 means firing.",
        {"": lambda s: s.evidence_ratio},
    ),
}


def active(streams: Iterable[Stream], now: float, idle_after: float) -> list[Stream]:
    """Leave out streams that have been silent for `idle_after`, unless such pauses are usual for them."""

    def is_active(stream: Stream) -> bool:
        silence = now - (stream.last_seen or now)
        return silence <= idle_after or silence <= _IDLE_INTERVALS * (stream.mean_interval or 0)

    return list(filter(is_active, streams))


async def stream_metrics(streams: Sequence[Stream]) -> list[bytes]:
    """The page in pieces. Each stream's numbers are from one moment."""
    families = {}
    for name, (description, _) in _PER_STREAM.items():
        kind = "counter" if name.endswith("_total") else "gauge"
        families[name] = [f"# HELP {_PREFIX}{name} {description}\n# TYPE {_PREFIX}{name} {kind}\n".encode()]
    async for start in in_turns(range(0, len(streams), _SLICE), _TURN_SECONDS):
        labelled = [(stream, metric_label(stream.series.name)) for stream in streams[start : start + _SLICE]]
        for name, (_, series) in _PER_STREAM.items():
            lines = [
                f'{_PREFIX}{name}{{stream="{label}"{more_labels}}} {value}\n'
                for more_labels, read in series.items()
                for stream, label in labelled
                if (value := read(stream)) is not None
            ]
            families[name].append("".join(lines).encode())
    return [piece for pieces in families.values() for piece in pieces]


async def send_page(request: web.Request, pieces: list[bytes]) -> web.StreamResponse:
    """Joining and buffering tens of megabytes at once would hold up the event loop."""
    response = web.StreamResponse(
        headers={"Content-Type": _CONTENT_TYPE, "X-Content-Type-Options": "nosniff"}
    )
    response.content_length = sum(map(len, pieces))
    with suppress(ConnectionError):
        await response.prepare(request)
        for piece in pieces if request.method == "GET" else ():
            await response.write(piece)
            await asyncio.sleep(0)
    return response


def metric(name: str, description: str, value: float | dict[str, int], label: str = "") -> Metric:
    """A counter if the name ends in _total, else a gauge. A dict gives one series for each `label` value."""
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    if not isinstance(value, dict):
        return kind(_PREFIX + name, description, value)
    family = kind(_PREFIX + name, description, labels=[label])
    for key, count in sorted(value.items()):
        family.add_metric([key], count)
    return family


class ProcessMetrics:
    """What `read` gives at each scrape, with the build and the process's CPU and memory."""

    def __init__(self, read: Callable[[], Iterable[Metric]]) -> None:
        self._read = read
        self._build = metric(
            "build_info", "The version that is running.", {version("record-monitor"): 1}, "version"
        )
        self._registry = CollectorRegistry(auto_describe=False)
        self._registry.register(self)
        ProcessCollector(_PREFIX.rstrip("_"), registry=self._registry)

    def collect(self) -> Iterator[Metric]:
        yield self._build
        yield from self._read()

    def render(self) -> bytes:
        return generate_latest(self._registry)
