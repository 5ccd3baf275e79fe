"""The rate of a running total, across its resets, wraps and glitches."""

from math import floor, isfinite, log10

from msgspec import Struct

from monitor.fleet.rounds import Sample

_HOUR = 3600.0
_SHORTEST_BETWEEN_ARRIVALS = 1.0  # seconds: over less, the network's jitter would be most of the rate
_UNUSUAL = 4.0  # times the usual gap between arrivals, or the usual count of them
_FOLLOW = 1 / 16
_RISES_OF_A_TOTAL = 8  # A measurement that starts by rising may pass for a total for a few readings.


class Meter(Struct, gc=False):
    """A fall is a reset or a wrap. What was added across it is unknown, so that one step has no rate."""

    start: Sample | None = None
    before_fall: Sample | None = None
    readings: int = 0  # since `start`
    usual_gap: float = 0.0
    held: Sample | None = None
    rises: int = 0

    def add(self, sample: Sample, dated: bool, timed_by_arrival: bool, declared: bool) -> list[Sample]:
        """The rates that this reading settles: an hour, or a reading where there are no times."""
        start, peak, self.before_fall = self.start, self.before_fall, None
        if peak and sample.value >= peak.value:  # The fall was a glitch, such as a zero while it booted.
            start = peak
            self.readings += 1
        if start is None or sample.clock < start.clock or sample.value < start.value:
            return self._restart(sample, start, peak)
        if peak and sample.value == start.value and start is not peak:
            self.before_fall = peak  # The glitch may last.
        self.start = start
        self.readings += 1
        elapsed = sample.clock - start.clock if dated else self.readings
        if elapsed <= 0 or (timed_by_arrival and elapsed < _SHORTEST_BETWEEN_ARRIVALS):
            return []
        rate = _difference(sample.value, start.value) / elapsed * (_HOUR if dated else 1)
        rates = [Sample(sample.clock, float(f"{rate:.10g}"))] if isfinite(rate) else []
        if timed_by_arrival:
            rates = self._without_backlog(rates, elapsed)
        self.start, self.readings = sample, 0
        self.rises += rate > 0
        return rates if (declared or self.rises >= _RISES_OF_A_TOTAL) and not self.before_fall else []

    def _restart(self, sample: Sample, start: Sample | None, peak: Sample | None) -> list[Sample]:
        if start and sample.value < start.value:
            self.before_fall = peak or start
        self.start, self.readings, self.held = sample, 0, None
        return []

    def _without_backlog(self, rates: list[Sample], elapsed: float) -> list[Sample]:
        """After an outage, what the broker kept comes in a burst, and its times of arrival mean nothing.

        So the rate over a long gap waits for the next, which shows whether a burst followed.
        """
        held, self.held, gap = self.held, None, elapsed / self.readings
        usual = self.usual_gap or gap
        self.usual_gap = usual + _FOLLOW * (min(gap, _UNUSUAL * usual) - usual)
        if self.readings > 1 and (held or gap * _UNUSUAL < usual):
            return []
        if rates and gap > usual * _UNUSUAL / 2:
            self.held = rates.pop()
        return [held, *rates] if held else rates


def _difference(later: float, earlier: float) -> float:
    """Without the rounding error of two large totals, which would pass for noise."""
    size = max(abs(later), abs(earlier))
    return round(later - earlier, 13 - floor(log10(size))) if size else 0.0
