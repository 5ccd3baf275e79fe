"""How long a device may be quiet, learned from its own gaps.

The wait is a multiple of the longest gap that is usual for the device. A mean or a quantile would not do:
a night's sleep is one gap in thousands, and it comes every day. Of n memoryless gaps, the next is over
three times the longest with probability below 6 / n^3, so a device that reports on change is safe too.
"""

from math import frexp, inf

from msgspec import Struct

_DAY = 86_400.0
_FACTOR = 3
# Until it has shown a weekend. Friday evening to Monday morning is 4.4 times an office's night.
_FIRST_WEEK, _FIRST_WEEK_FACTOR, _WEEKEND = 8 * _DAY, 5, 3 * _DAY
# A reboot or a Wi-Fi dropout is not worth a message. But someone who has just connected a device, and pulls
# its plug to see what happens, should not wait for minutes: so the least wait grows with the device's age.
_LEAST_WAIT, _GROWN_LEAST_WAIT, _LEAST_WAIT_PER_AGE = 10.0, 300.0, 0.1
# Once past its first hour, and until it has shown a night, a device may turn out to sleep through one.
_FIRST_HOUR, _LONG_NIGHT = 3600.0, 20 * 3600.0
_LEAST_AGE = 3.0  # Less is one burst, such as a turn of a dial.
_LEAST_GAPS_ON_A_TIMER, _LEAST_GAPS = 5, 10
_JITTER = 0.2  # A gap this near the one before is a timer's.
_MEMORY, _MEMORY_IN_GAPS = 35 * _DAY, 50  # Long enough for what happens monthly.


class _Gap(Struct, array_like=True, gc=False):
    """The longest recent gap of one octave."""

    seconds: float
    age: float  # of the device, when a gap of this octave last ended
    usual: bool


class Cadence(Struct, gc=False):
    age: float = 0.0  # the sum of its gaps
    count: int = 0
    previous: float = 0.0
    regularity: float = 0.0  # seconds spent in gaps like the one before, less those spent in others
    octaves: dict[int, _Gap] = {}
    wait: float = inf

    def add(self, gap: float) -> None:
        """Learn from the time between two arrivals."""
        usual = self._is_usual(gap)
        if gap < _LEAST_WAIT or abs(gap - self.previous) <= _JITTER * gap:
            self.regularity += gap
        elif gap <= self.wait:
            self.regularity -= gap
        self.age, self.count, self.previous = self.age + gap, self.count + 1, gap
        octave = frexp(gap)[1]
        known = self.octaves.get(octave)
        longest = max(gap, known.seconds) if known else gap
        self.octaves[octave] = _Gap(longest, self.age, usual or bool(known and known.usual))
        forgotten = self.age - max(_MEMORY, _MEMORY_IN_GAPS * self.age / self.count)
        if forgotten > 0:
            self.octaves = {octave: old for octave, old in self.octaves.items() if old.age > forgotten}
        self.wait = self._wait()

    def _is_usual(self, gap: float) -> bool:
        """A flat battery must not teach us to wait for days. So a gap that outlasted the wait counts only
        if it came too early for us to have met its like, or once it has happened again."""
        if gap <= self.wait or self.age < min(_FIRST_WEEK, 3 * gap):
            return True
        return any(gap / 2 <= old.seconds <= 2 * gap for old in self.octaves.values())

    def _wait(self) -> float:
        has_timer = self.regularity > 0
        if self.age < _LEAST_AGE or self.count < (_LEAST_GAPS_ON_A_TIMER if has_timer else _LEAST_GAPS):
            return inf
        longest = max((gap.seconds for gap in self.octaves.values() if gap.usual), default=inf)
        least = min(max(_LEAST_WAIT, _LEAST_WAIT_PER_AGE * self.age), _GROWN_LEAST_WAIT)
        if not has_timer and self.age < _FIRST_WEEK:  # It reports on change, so a busy day says little.
            least = _WEEKEND
        elif _FIRST_HOUR < self.age < _DAY:
            least = _LONG_NIGHT
        return max(least, longest * (_FIRST_WEEK_FACTOR if self.age < _FIRST_WEEK else _FACTOR))
