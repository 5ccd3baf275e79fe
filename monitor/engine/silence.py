"""The event for a device that stops, or returns. Only the service has the clock to raise one."""

from msgspec import Struct


class SilenceEvent(Struct, tag="silence", frozen=True):
    id: str
    topic: str
    streams: list[str]
    status: str  # "firing" or "resolved"
    last_seen: str | None  # the last arrival before the silence: its onset
    message: str
    episode: str  # the id of the event that fired it
    time: str | None
    returned: str | None = None  # on `resolved`: when it was heard again, unless it was reset instead
