"""Readings in, stream state and events out. Deterministic: no I/O, and the caller brings the clock."""

from monitor.detect.alarm import KINDS
from monitor.engine.board_objects import BestEvent
from monitor.engine.engine import Engine
from monitor.engine.events import AlarmEvent, Event, RecordEvent, Summary
from monitor.engine.incident_event import IncidentEvent
from monitor.engine.silence import SilenceEvent
from monitor.engine.snapshot import dump_stream, load_stream
from monitor.engine.stream import TRACE_COLUMNS, Stream
from monitor.engine.summary import summarise

__all__ = [
    "KINDS",
    "TRACE_COLUMNS",
    "AlarmEvent",
    "BestEvent",
    "Engine",
    "Event",
    "IncidentEvent",
    "RecordEvent",
    "SilenceEvent",
    "Stream",
    "Summary",
    "dump_stream",
    "load_stream",
    "summarise",
]
