"""What kind of number a stream holds, and so whether it may fire.

A rule decides first, then what the name or unit settles, and then the values: a stream that has only
risen, apart from resets and wraps, is a running total. Results that rise from one holder to the
next are not.
"""

from copy import copy
from dataclasses import replace

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from monitor.config import StreamOptions
from monitor.detect import Alarm
from monitor.model import Series
from monitor.model.readings import Labels
from monitor.model.units import is_measured

# Each rise earns a point of credit, and each fall costs some.
_TOTAL_FROM = 3  # So a flat line with a step or two is no total.
_OLD_TOTAL_FROM = 20  # For a stream whose earlier readings were not looked at.
_MOST_CREDIT = 60  # A sure total, which needs no detector. Four falls in a row still undo it.
_LEAST_CREDIT = -6  # Below this it goes up and down, for good.
_FALL = 20  # One reading in twenty may be out of order.
_RESET, _EXPECTED_RESET = 4, 1.5  # More than the one rise that a pulse earns.
_ROUNDING = 1e-6  # A fall by less than this share costs only as much as a reset.
_TICK = 1 / 255  # A first step below this share of the level is how a slow meter starts.
_EPOCHS = ((1.4e9, 2.2e9), (1.4e12, 2.2e12))
_BEARING_MEMORY = 16  # readings


class Role(Struct, omit_defaults=True, gc=False):
    """Stored with its stream. Add fields with defaults."""

    name: str = "measurement"
    fires: bool = True
    watched: bool = True  # It needs a detector: it fires, or may soon turn out to.
    open: bool = True  # `see` must be shown each reading.
    given: str = ""  # by a rule, the name or the unit
    asked: bool = False  # A rule wants alarms, whatever the role.
    expected: bool = False  # to be a total
    total_from: int = _TOTAL_FROM
    credit: float = 0
    rises: int = 0
    last: float | None = None
    holder: str | None = None  # of the last reading that was weighed
    bearing: float | None = None  # a direction's recent mean, unwrapped

    @classmethod
    def inherited(cls, total: bool, series: Series, options: StreamOptions) -> "Role":
        """For a stream that was stored before there were roles."""
        role = cls(expected=total, total_from=_OLD_TOTAL_FROM)
        role.take_hints(series, options)
        return role

    def take_hints(self, series: Series, options: StreamOptions) -> bool:
        """Whether `name`, `fires` or `watched` changed."""
        given = "measurement" if series.race_time or options.limits or is_measured(options.unit or "") else ""
        given = series.role or given
        if options.total is not None and (options.total or given in ("", "total")):
            given = "total" if options.total else "measurement"
        self.given = options.role or given
        self.asked = options.ignore is False or options.direction != "both"
        self.expected |= series.total and not self.rises
        return self._judge()

    def see(self, value: float, label: str | None = None) -> bool:
        """Weigh the next reading, before it is counted. Whether `name`, `fires` or `watched` changed."""
        last, self.last = self.last, value
        if last is None:
            self.expected |= any(low < value < high for low, high in _EPOCHS)
        elif value > last:
            self.rises += 1
            if self.credit >= _MOST_CREDIT:
                return False
            is_rival = label and self.holder and label != self.holder
            self.credit = self.credit - _FALL if is_rival else min(self.credit + 1, _MOST_CREDIT)
            if self.rises == 1:
                self._weigh_first_step(last, value - last)
        elif value < last:
            self.credit -= self._cost(last, value)
        else:
            return False
        self.holder = label
        return self._judge()

    def see_until_change(self, values: NDArray[np.float64], labels: Labels | None = None) -> int:
        """How many of the values leave the role as it is. It has seen those, and no more."""
        if not self.open or not len(values):
            return len(values)
        moves = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
        falls = np.flatnonzero(np.diff(values[moves]) < 0) + 1
        at = 0
        while at < len(moves) and self.open:
            before = copy(self)
            if self.see(values.item(moves[at]), None if labels is None else labels[moves.item(at)]):
                for field in self.__struct_fields__:
                    setattr(self, field, getattr(before, field))
                return int(moves[at])
            at += 1
            if self.credit >= _MOST_CREDIT:  # Rises change nothing now.
                following = np.searchsorted(falls, at)
                stop = int(falls[following]) if following < len(falls) else len(moves)
                self.rises += stop - at
                self.last, at = values.item(moves[stop - 1]), stop
        return len(values)

    def _weigh_first_step(self, level: float, step: float) -> None:
        if step < level * _TICK:
            self.expected = True
        elif level >= 1 and step > max(1, level / 4):  # A meter seldom leaps so.
            self.expected, self.name = False, "measurement"

    def _cost(self, last: float, value: float) -> float:
        restarts = 0 <= value <= last / (2 if self.rises else 10)
        wraps = last > 100 and abs(value + last) < last / 10  # A signed register.
        if restarts or wraps or last - value < _ROUNDING * last:
            return _EXPECTED_RESET if self.expected else _RESET
        return _FALL

    def _judge(self) -> bool:
        before = self.name, self.fires, self.watched
        self.open = not self.given and self.credit >= _LEAST_CREDIT
        if not self.open:
            self.name = self.given or "measurement"
        elif self.expected or self.credit >= self.total_from:
            self.name = "total"
        elif self.name != "total" or not self.rises:
            self.name = "measurement"
        self.fires = self.name in ("measurement", "direction") or (self.asked and self.name != "total")
        doubtful = self.open and self.credit < (_TOTAL_FROM if self.expected else _MOST_CREDIT)
        self.watched = self.fires or (self.watched and doubtful)
        return before != (self.name, self.fires, self.watched)

    def unwrap(self, degrees: float) -> float:
        """The turn of a direction that is nearest its recent mean, so that 359 to 1 is a rise of 2."""
        if -360 <= degrees <= 360:
            if self.bearing is None:
                self.bearing = degrees
            degrees += 360 * round((self.bearing - degrees) / 360)
            self.bearing += (degrees - self.bearing) / _BEARING_MEMORY
        return degrees

    def for_detector(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.array([*map(self.unwrap, values.tolist())]) if self.name == "direction" else values

    def restate(self, alarm: Alarm) -> Alarm:
        """A direction's levels as bearings again."""
        if self.name != "direction" or alarm.kind not in ("rising", "falling"):
            return alarm
        before, after = (None if level is None else level % 360 for level in (alarm.before, alarm.after))
        return replace(alarm, before=before, after=after)
