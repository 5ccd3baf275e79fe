"""A stream's whole state as bytes: MessagePack with named fields. Add fields with defaults."""

from typing import Any

import msgspec

from monitor.config import StreamOptions
from monitor.detect import Detector
from monitor.engine.boards import Boards
from monitor.engine.course import Course
from monitor.engine.events import AlarmEvent
from monitor.engine.reorder import Held, ReorderBuffer
from monitor.engine.role import Role
from monitor.engine.shift import Shift
from monitor.engine.stream import Stream, Struck
from monitor.engine.tuning import detector_settings
from monitor.model import Series
from monitor.model.screen import Screen
from monitor.records import SPARE_PLACES, RecordLists

_FORMAT = 2


class _Attributes(msgspec.Struct, kw_only=True, omit_defaults=True, gc=False):
    """Those of `Stream` that are stored as they are."""

    series: Series
    options: StreamOptions
    timed_by_arrival: bool
    generation: int
    alarm: AlarmEvent | None
    alarms_total: dict[str, int]
    skipped: int
    late: int
    last_value: float
    last_time: float | None
    latest_own_time: float
    first_seen: float | None
    last_seen: float | None
    last_offered: tuple[float, float] | None
    role: Role = msgspec.field(default_factory=Role)
    screen: Screen = msgspec.field(default_factory=Screen)
    first_time: float | None = None
    course: Course | None = None
    revision: int = 0
    imported: int = 0
    detector_offset: int = 0
    shift: Shift | None = None
    review_at: int = 0
    renumbered: dict[str, tuple[int, int]] = {}
    muted_until: float | None = None
    acknowledged: bool = False
    accepted_at: int = 0
    strikes: list[Struck] = []


class _Snapshot(_Attributes, kw_only=True):
    format: int
    lists: Any
    detector: bytes | None
    held: list[Held]
    boards: Any = None
    total: bool | None = None  # Format 1 had this for a role.


_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(_Snapshot).decode


def dump_stream(stream: Stream) -> bytes:
    snapshot = _Snapshot(
        format=_FORMAT,
        lists=stream.lists.dump(),
        boards=stream.boards.dump(),
        detector=stream.detector.dump() if stream.detector else None,
        held=list(stream.reorder.held) if stream.reorder else [],
        **{name: getattr(stream, name) for name in _Attributes.__struct_fields__},
    )
    return _encode(snapshot)


def load_stream(data: bytes) -> Stream:
    """Raises ValueError on bytes that are damaged or from a later version."""
    try:
        snapshot = _decode(data)
    except msgspec.DecodeError as error:
        raise ValueError(f"unreadable stream snapshot: {error}") from None
    if not 1 <= snapshot.format <= _FORMAT:
        raise ValueError(f"stream snapshot of format {snapshot.format}; this version reads up to {_FORMAT}")
    stream = Stream(snapshot.series, snapshot.options, snapshot.timed_by_arrival, snapshot.generation)
    stream.lists = RecordLists.load(snapshot.lists, SPARE_PLACES)
    if snapshot.boards is None:
        stream.boards.seed_from(stream.series, stream.lists)
    else:
        stream.boards = Boards.load(snapshot.boards)
    settings = snapshot.detector and detector_settings(snapshot.options, snapshot.timed_by_arrival)
    stream.detector = Detector.load(settings, snapshot.detector) if settings and snapshot.detector else None
    for name in _Attributes.__struct_fields__:
        setattr(stream, name, getattr(snapshot, name))
    if snapshot.total is not None:
        stream.role = Role.inherited(snapshot.total, stream.series, stream.options)
    if snapshot.held:
        stream.reorder = ReorderBuffer(0.0, snapshot.held)
        stream.set_options(snapshot.options)
    return stream


def copy_stream(stream: Stream) -> Stream:
    """Without its trace."""
    copy = load_stream(dump_stream(stream))
    copy.silent = stream.silent
    return copy
