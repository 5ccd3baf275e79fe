"""When to acknowledge. Each time costs a write to the disk, so on a slow feed several wait for one.

A broker stops sending once its window of unacknowledged messages is full, and the next message may be
the one that raises an alarm. It may not say how large that window is. So the wait is short
at a count that has never been passed, and a message that comes on the heels of the acknowledgement
shows that the window was full.
"""

from math import inf

_MOST_HELD = 10  # half of Mosquitto's default window, so that a busy feed keeps flowing
_LONGEST_HOLD = 20.0  # EMQX and NATS send a message again after 30 seconds.
_FIRST_TRIAL, _TRIAL_GROWTH = 0.2, 4
_ON_THE_HEELS = 0.1
# The message may have come just then by chance, so a finding lapses: the first soon, the later ones slowly.
_FINDING_SECONDS = (3, 30, 600, 86_400)


class Holding:
    """`window` is the broker's, or 0 if it has not told us."""

    def __init__(self, window: int) -> None:
        self.packet_ids: list[int] = []
        self._passed = window or 1  # The broker has let this many be unacknowledged at once.
        self._full_until = inf if window else -inf  # Until then, `_passed` is taken for the whole window.
        self._findings = 0
        self._trial = _FIRST_TRIAL
        self._was_trial = False
        self._oldest = self._newest = self._sent = 0.0

    def add(self, packet_ids: list[int], now: float) -> None:
        if not self.packet_ids:
            self._oldest = now
            if self._was_trial and now - self._sent < _ON_THE_HEELS:
                self._full_until = now + _FINDING_SECONDS[self._findings]
                self._findings = min(self._findings + 1, len(_FINDING_SECONDS) - 1)
                self._trial = _FIRST_TRIAL * (1 + self._findings)  # out of step with a regular feed
        self.packet_ids += packet_ids
        self._newest = now
        if len(self.packet_ids) > self._passed and self._full_until < inf:
            self._passed, self._full_until, self._findings = len(self.packet_ids), -inf, 0

    def due(self, now: float) -> bool:
        held = len(self.packet_ids)
        if not held:
            return False
        if held >= _MOST_HELD or now - self._oldest >= _LONGEST_HOLD:
            return True
        return held >= self._passed and (now < self._full_until or now - self._newest >= self._trial)

    def release(self, now: float) -> list[int]:
        held, self.packet_ids = self.packet_ids, []
        waited = now - self._newest >= _FIRST_TRIAL and now >= self._full_until
        self._was_trial = waited and len(held) >= self._passed
        if self._was_trial:
            self._trial = min(self._trial * _TRIAL_GROWTH, _LONGEST_HOLD)
        return held

    def sent(self, now: float) -> None:
        """What was released has been stored and acknowledged."""
        self._sent = now
