"""Put readings that arrive a little out of order back in time order."""

from collections import OrderedDict
from collections.abc import Iterable
from itertools import islice
from math import inf

from msgspec import Struct
from sortedcontainers import SortedKeyList

_MOST_HELD = 10_000


class Held(Struct, array_like=True, gc=False):
    time: float
    value: float
    label: str | None
    arrived: float


class ReorderBuffer:
    """Holds a reading until one `lateness` later in time comes, or until it has waited that long.

    Each new reading is the clock, not the latest time ever seen, so one wild future time flushes
    the buffer once and blocks nothing. Equal times keep their order of arrival.
    """

    def __init__(self, lateness: float, held: Iterable[Held] = ()) -> None:
        self.lateness = lateness
        self.held = SortedKeyList(held, key=lambda reading: reading.time)
        self._by_arrival = OrderedDict((id(h), h) for h in sorted(self.held, key=lambda h: h.arrived))

    @property
    def due(self) -> float:
        """When the reading that came first will have waited long enough."""
        return next(iter(self._by_arrival.values())).arrived + self.lateness if self._by_arrival else inf

    def overdue(self, now: float) -> bool:
        return any(self._waited(held, now) for held in islice(self._by_arrival.values(), 1))

    def push(self, reading: Held) -> list[Held]:
        self.held.add(reading)
        self._by_arrival[id(reading)] = reading
        count = max(self.held.bisect_key_right(reading.time - self.lateness), len(self.held) - _MOST_HELD)
        return [self._pop() for _ in range(count)]

    def release(self, now: float) -> list[Held]:
        """As many as must go, from the earliest, so that none has waited too long."""
        released = []
        while self.overdue(now):
            released.append(self._pop())
        return released

    def _waited(self, held: Held, now: float) -> bool:
        return abs(now - held.arrived) >= self.lateness  # Our clock may have been set back.

    def _pop(self) -> Held:
        return self._by_arrival.pop(id(self.held.pop(0)))
