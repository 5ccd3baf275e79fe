"""What the engine has done since the last commit, and the events that wait to be told."""

from time import monotonic

from monitor.engine import Event, RecordEvent
from monitor.store.history import Chunk
from monitor.store.journal import encode_row

_LONGEST_WAIT = 25.0  # seconds until a step is committed: a little more than an acknowledgement waits
# A slow feed's rows are compressed. A busy one's, which come sooner or are larger, are not worth the time.
_SLOW_SECONDS, _SLOW_BYTES = 0.5, 32 << 10
_MOST_BYTES = 64 << 10
# Record events are not promised, so a batch of them under a long name is cut short.
_MOST_RECORD_BYTES, _RECORD_BYTES = 4 << 20, 120


class Pending:
    """What the next commit writes."""

    def __init__(self) -> None:
        self.steps: list[bytes] = []
        self.inputs: list[bytes] = []  # the steps that were not derived from others
        self.logged: list[tuple[Event, int, float]] = []  # with its stream's generation, and the time
        self.removed: list[str] = []
        self.amended: dict[str, list[Chunk] | None] = {}
        self._size, self._since, self._last_commit = 0, 0.0, monotonic()

    @property
    def urgent(self) -> bool:
        return bool(self.logged or self.removed or self.amended)

    @property
    def due(self) -> bool:
        waited = monotonic() - self._since if self.steps else 0.0
        return self.urgent or self._size >= _MOST_BYTES or waited >= _LONGEST_WAIT

    def add(self, step: bytes, derived: bool = False) -> None:
        self._since = self._since if self.steps else monotonic()
        self._size += len(step)
        self.steps.append(step)
        if not derived:
            self.inputs.append(step)

    def row(self) -> bytes:
        slow = monotonic() - self._last_commit >= _SLOW_SECONDS and self._size <= _SLOW_BYTES
        return encode_row(self.steps, compress=slow)

    def remove(self, names: list[str]) -> None:
        self.removed += names
        for name in names:
            self.amended.pop(name, None)


class Untold:
    def __init__(self) -> None:
        self._events: list[Event] = []
        self._record_bytes = 0

    def extend(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, RecordEvent):
                self._record_bytes += _RECORD_BYTES + len(event.stream)
                if self._record_bytes > _MOST_RECORD_BYTES:
                    continue
            self._events.append(event)

    def take(self) -> list[Event]:
        events, self._events, self._record_bytes = self._events, [], 0
        return events
