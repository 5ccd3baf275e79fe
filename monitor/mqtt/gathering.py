"""After a small batch, let the next one gather: waking and committing cost as much as tens of messages."""

_LONGEST_PAUSE, _SHARE_OF_WINDOW = 0.006, 0.6
_SHORTEST_PAUSE = 0.0005
_LARGE_BATCH = 300
_MEMORY = 0.8
_ROUND, _TRIAL = 1.0, 0.025  # seconds
_GAIN = 6


class Gathering:
    """A broker stops once its window of unacknowledged messages is full, so the pause is never longer
    than a share of the window takes to arrive. The window is known only from the largest batch so far."""

    def __init__(self) -> None:
        self._window = 20  # Mosquitto's default
        self._last = 0.0
        self._seconds = self._messages = 0.0  # sums that fade, whose ratio is the pace
        self._round_began = 0.0
        self._paused = self._hurried = 0  # messages in this round's trials

    def pause(self, messages: int, acknowledged: int, now: float) -> float:
        self._window = max(self._window, acknowledged)
        self._seconds = _MEMORY * self._seconds + min(now - self._last, 2 * _LONGEST_PAUSE)
        self._messages = _MEMORY * self._messages + acknowledged
        self._last = now
        if self._is_hurried(acknowledged, now) or messages >= _LARGE_BATCH or acknowledged == self._window:
            return 0.0
        pause = min(_SHARE_OF_WINDOW * self._window * self._seconds / max(self._messages, 1), _LONGEST_PAUSE)
        return pause if pause >= _SHORTEST_PAUSE else 0.0

    def _is_hurried(self, acknowledged: int, now: float) -> bool:
        """After a flood, Mosquitto 2.0.11 can hand over its backlog a message or two for each read.

        So each round tries with pauses and without, and goes on without while that brings far more.
        """
        if now - self._round_began >= _ROUND:
            self._round_began, self._paused, self._hurried = now, 0, 0
        trials = (now - self._round_began) / _TRIAL
        hurried = trials >= 1 and (trials < 2 or self._hurried > _GAIN * self._paused * (trials - 1))
        self._paused += acknowledged * (trials < 1)
        self._hurried += acknowledged * hurried
        return hurried and acknowledged > 0
