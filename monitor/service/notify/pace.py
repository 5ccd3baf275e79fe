"""No more messages than a person can take in."""

from collections import deque

# ISA-18.2 calls more than ten alarms in ten minutes a flood. The first six of a window go at once, and the
# others ever further apart, so that a flood of a minute leaves room for the news of its end.
_PAUSES = (0, 0, 0, 0, 0, 0, 1 / 60, 1 / 20, 1 / 8, 1 / 4)  # before each message, as shares of the window


class Pace:
    """At most ten messages in any `window` seconds."""

    def __init__(self, window: float) -> None:
        self._window = window
        self._sent: deque[float] = deque(maxlen=len(_PAUSES))

    def room(self, now: float) -> int:
        """How many messages may go now."""
        recent = [time for time in self._sent if 0 <= now - time < self._window]
        if len(recent) == len(_PAUSES) or (recent and now - recent[-1] < _PAUSES[len(recent)] * self._window):
            return 0
        return max(_PAUSES[len(recent) :].count(0), 1)

    def spend(self, now: float) -> None:
        self._sent.append(now)
