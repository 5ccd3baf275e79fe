"""What is stored beside the streams, and how a step of the journal acts on the engine."""

import zlib
from collections import Counter
from collections.abc import Collection
from typing import Any

import msgspec
from msgspec import Struct

from monitor.config import Rule
from monitor.engine import Engine, Event, episodes
from monitor.model import Reading, Series

_MOST_REPEATED = 256 << 10  # characters of names in one step, past which a table is worth its time
_ZLIB_MARK = b"\x78"  # No MessagePack array starts so.


class _Table(Struct, array_like=True, gc=False):
    """A step's readings and gaps with each name once: a batch may hold thousands under one long topic."""

    series: list[Series]
    readings: list[tuple[int, float, float | None, str | None]]
    gaps: dict[str, int]


class Step(Struct, omit_defaults=True, gc=False):
    """One step of the engine. `raised` are events that no reading caused."""

    now: float
    generation: int
    readings: list[Reading] = []
    gaps: list[str] = []
    released: list[str] = []
    reset: list[str] = []
    evicted: list[str] = []
    withdrawn: list[str] = []  # streams that turned out to be several devices', and were split
    raised: list[Event] = []
    receipts: list[int] = []
    new_session: bool = False
    table: _Table | None = None  # only on disk

    def apply(self, engine: Engine) -> list[Event]:
        engine.generation = self.generation
        for name in self.evicted:
            if name in engine.streams:
                engine.drop(name)
        events = engine.update(self.readings, self.now)
        engine.count_gaps(self.gaps)
        events += engine.release(self.released, self.now)
        for name in self.reset:
            if name in engine.streams:
                events += engine.reset(name)
        for name in self.withdrawn:
            if name in engine.streams:
                events += episodes.close(engine.drop(name), "was split by device")
        engine.generation = self.generation + bool(self.reset)
        return events + self.raised

    def removed(self) -> list[str]:
        return self.reset + self.evicted + self.withdrawn

    def streams(self) -> set[str]:
        names = {reading.series.name for reading in self.readings}
        return names.union(self.gaps, self.released, self.removed())

    def leave_out(self, names: set[str]) -> None:
        self.readings = [reading for reading in self.readings if reading.series.name not in names]
        for key in ("gaps", "released", "reset", "evicted", "withdrawn"):
            setattr(self, key, [name for name in getattr(self, key) if name not in names])


_encode = msgspec.msgpack.Encoder().encode
_decode_row = msgspec.msgpack.Decoder(list[Step]).decode


def encode_step(step: Step, names: Collection[str]) -> bytes:
    """`names` are those of the step's streams."""
    repeats = len(step.readings) + len(step.gaps) - len(names)
    if repeats <= 0 or repeats * max(map(len, names)) <= _MOST_REPEATED:
        return _encode(msgspec.structs.replace(step, raised=[]) if step.raised else step)
    numbers: dict[Series, int] = {}
    number = numbers.setdefault
    readings = [(number(r.series, len(numbers)), r.value, r.time, r.label) for r in step.readings]
    table = _Table(list(numbers), readings, Counter(step.gaps) if step.gaps else {})
    return _encode(msgspec.structs.replace(step, readings=[], gaps=[], raised=[], table=table))


def encode_row(steps: list[bytes], compress: bool = False) -> bytes:
    row = _encode([msgspec.Raw(step) for step in steps])
    return zlib.compress(row, 1) if compress else row


def decode_row(row: bytes) -> list[Step]:
    steps = _decode_row(zlib.decompress(row) if row.startswith(_ZLIB_MARK) else row)
    for step in steps:
        if table := step.table:
            step.readings = [Reading(table.series[at], *rest) for at, *rest in table.readings]  # type: ignore[arg-type]
            step.gaps, step.table = list(Counter(table.gaps).elements()), None
    return steps


class Checkpoint(Struct):
    """The snapshots cover the journal up to `trimmed`. The rest of this is as of journal row `seq`."""

    trimmed: int = 0
    seq: int = 0
    generation: int = 0
    receipts: list[int] = []


class Profile(Struct):
    """Who we are to the broker, and the settings that the journal was written under."""

    client_id: str
    rules: tuple[Rule, ...]
    filters: tuple[str, ...] = ()
    overrides: dict[str, dict[str, Any]] = {}  # see `Engine.overrides`
