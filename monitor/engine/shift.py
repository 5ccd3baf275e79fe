"""The mark on a stream that settled at a new level, and what lifts it."""

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from monitor.engine.events import AlarmEvent

_LEVEL_KINDS = ("rising", "falling")
# A reading is "back" once it has come two thirds of the way. In a window of 30 at the new level,
# two thirds of the readings are back by chance once in 1,000, even if the noise is twice the move.
_NEAR = 1 / 3
_LEAST_WINDOW = 30


class Shift(Struct, gc=False):
    """It outlives the mark, so that an alarm on the way back is not taken for a new shift."""

    alarm: AlarmEvent  # the latest that ended `settled`
    home: float  # the level, or the spread, before the first of them
    level: float
    window: int
    marked: bool = True
    seen: int = 0
    back: int = 0

    def is_near_home(self, values: float | NDArray[np.float64]) -> bool | NDArray[np.bool_]:
        line = (1 - _NEAR) * self.home + _NEAR * self.level
        return values < line if self.home < self.level else values > line

    def follow(self, value: float) -> None:
        """A return may raise no alarm, as under `direction = "rising"`, so the readings are watched too."""
        if self.marked and self.alarm.kind in _LEVEL_KINDS:
            self._tally(1, int(self.is_near_home(value)))

    def follow_many(self, values: NDArray[np.float64]) -> None:
        """Do as `follow` does on each value."""
        if not self.marked or self.alarm.kind not in _LEVEL_KINDS:
            return
        starts = np.r_[0, self.window - self.seen : len(values) : self.window].astype(np.intp)
        sizes = np.diff(starts, append=len(values))
        back = np.add.reduceat(np.asarray(self.is_near_home(values), np.intp), starts)
        self._tally(int(sizes[0]), int(back[0]))
        if self.marked and len(starts) > 1:
            self.marked = not self._is_enough(back[1:-1].max(initial=0))
            if self.marked:
                self._tally(int(sizes[-1]), int(back[-1]))

    def _tally(self, seen: int, back: int) -> None:
        self.seen, self.back = self.seen + seen, self.back + back
        if self.seen == self.window:
            self.marked = not self._is_enough(self.back)
            self.seen = self.back = 0

    def _is_enough(self, back: int) -> bool:
        return bool(3 * back >= 2 * self.window)


def after_episode(shift: Shift | None, alarm: AlarmEvent, cycle_readings: int) -> Shift | None:
    """The stream's shift, once `alarm` has resolved an episode."""
    if alarm.outcome != "settled" or alarm.before is None or alarm.after is None:
        return shift
    home = alarm.before
    if shift and (shift.alarm.kind in _LEVEL_KINDS) == (alarm.kind in _LEVEL_KINDS):
        undone = (alarm.after - alarm.before) * (shift.level - shift.home) < 0
        if undone and abs(alarm.after - shift.home) <= _NEAR * abs(shift.level - shift.home):
            return None
        if shift.marked:
            home = shift.home
    if alarm.provisional and alarm.pattern in ("drift", "noise"):  # It may be the first morning of a cycle.
        return shift
    return Shift(alarm, home, alarm.after, max(_LEAST_WINDOW, cycle_readings))
