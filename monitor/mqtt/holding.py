"""When to acknowledge. Each time costs a write to the disk, so on a slow feed several wait for one.

A broker stops sending once its window of unacknowledged messages is full, and the next message may be
the one that raises an alarm. Over 3.1.1 it does not say how large that window is. So the wait is short
at a count that has never been passed, and a message that comes on the heels of the acknowledgement
shows that the window was full.
"""

from math import inf

_MOST_HELD = 10  # half of Mosquitto's default window, so that a busy feed keeps flowing
_LONGEST_HOLD = 20.0  # EMQX and NATS send a message again after 30 seconds.
_FIRST_TRIAL, _TRIAL_GROWTH = 0.05, 4
_ON_THE_HEELS = 0.1
_RETEST_SECONDS = 3600  # The message may have come just then by chance.


class Holding:
    """`window` is the broker's, where it is known."""

    def __init__(self, window: int | None) -> None:
        self.packet_ids: list[int] = []
        self._known = window
        self._passed = window or 1  # The broker has let this many be unacknowledged at once.
        self._full_until = -inf  # Until then, `_passed` is taken to be the whole window.
        self._trial = _FIRST_TRIAL
        self._trial_ended = -inf
        self._oldest = self._newest = 0.0

    def add(self, packet_ids: list[int], now: float) -> None:
        if not self.packet_ids:
            self._oldest = now
            if now - self._trial_ended < _ON_THE_HEELS:
                self._full_until, self._trial = now + _RETEST_SECONDS, _FIRST_TRIAL
        self.packet_ids += packet_ids
        self._newest = now
        if len(self.packet_ids) > self._passed and not self._known:
            self._passed, self._full_until = len(self.packet_ids), -inf

    def due(self, now: float) -> bool:
        held = len(self.packet_ids)
        if not held:
            return False
        if held >= _MOST_HELD or now - self._oldest >= _LONGEST_HOLD:
            return True
        return held >= self._passed and (self._is_full(now) or now - self._newest >= self._trial)

    def release(self, now: float) -> list[int]:
        held, self.packet_ids = self.packet_ids, []
        if self._passed <= len(held) < _MOST_HELD and now - self._newest >= self._trial:
            self._trial_ended, self._trial = now, min(self._trial * _TRIAL_GROWTH, _LONGEST_HOLD)
        return held

    def _is_full(self, now: float) -> bool:
        return bool(self._known) or now < self._full_until
