"""The event for alarms and silences that belong together. `monitor.fleet` raises it."""

from msgspec import Struct


class IncidentEvent(Struct, tag="incident", frozen=True):
    id: str
    status: str  # "firing" or "resolved"
    time: str | None  # when its first alarm or silence fired
    onset_time: str | None
    end_time: str | None
    alarms: list[str]  # the ids that they fired with, in the order of `streams`
    streams: list[str]  # the likeliest cause first
    message: str
