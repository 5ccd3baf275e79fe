"""What a stream's own past says of a new reading: it is a gap, was counted before, or needs converting."""

from collections.abc import Collection, Sequence
from functools import lru_cache
from math import inf
from struct import Struct as Packer
from typing import TYPE_CHECKING, Protocol
from zlib import crc32

from msgspec import Struct

from monitor.model.readings import Reading, Series, TimeStyle
from monitor.model.sentinels import SENTINELS, is_percentage, is_sentinel
from monitor.model.units import convert, factor

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

SENTINEL, RESENT = "sentinel", "resent"
_FINGERPRINT = Packer("<q").pack
_LEAST_KEPT, _MOST_KEPT = 8 * 32, 8 * 16_384  # bytes of fingerprints


class Options(Protocol):
    """The part of a stream's options that bears on this."""

    @property
    def missing(self) -> tuple[float | str, ...] | None: ...
    @property
    def valid_range(self) -> tuple[float, float] | None: ...
    @property
    def unit(self) -> str | None: ...
    @property
    def drop_repeats(self) -> bool: ...


class Screen(Struct, omit_defaults=True, gc=False):
    """The service keeps one with each stream, and so does a reader of files. Add fields with defaults."""

    unit: str = ""  # that the values are kept in
    gaps: dict[float, int] = {}  # How often each number was taken for one.
    low: float = inf
    high: float = -inf
    fractions: bool = False
    latest: float = -inf
    latest_value: float | None = None
    coarse_clock: bool = False  # Different readings have shared a time, so equal ones may too.
    recent: bytearray = bytearray()

    def admit(self, reading: Reading, options: Options) -> float | str:
        """The value to count, or the reason not to."""
        series, value = reading.series, reading.value
        if (value in SENTINELS or options.missing) and self._is_gap(value, series, options):
            self.gaps[value] = self.gaps.get(value, 0) + 1
            return SENTINEL
        if series.unit != self.unit and series.unit:
            value = convert(value, series.unit, self.keep_in(series.unit, options))
        if reading.time is not None and self._was_counted(reading, reading.time, options):
            return RESENT
        if not self.low <= value <= self.high and value not in SENTINELS:
            if value < self.low:
                self.low = value
            if value > self.high:
                self.high = value
            self.fractions = self.fractions or not value.is_integer()
        return value

    def keep_in(self, unit: str, options: Options) -> str:
        """The stream's unit: the first that it shows, or the multiple of that which a rule names."""
        if not self.unit:
            self.unit = options.unit if options.unit and factor(unit, options.unit) else unit
        return self.unit

    def find_gaps(
        self, values: "NDArray[np.float64]", series: Series, options: Options, shared: Collection[float]
    ) -> Sequence[float]:
        """The numbers that are gaps in a run of a table's column, each judged by all the rest.

        `shared` is what `shared_sentinels` found in the table.
        """
        if options.missing is not None or options.valid_range:
            return _numbers(options.missing or ())
        suspects = []
        while len(values):
            low, high = float(values.min()), float(values.max())
            extreme = high if high in SENTINELS or high in shared else low
            if extreme not in SENTINELS and extreme not in shared:
                self.low, self.high = min(self.low, low), max(self.high, high)
                self.fractions = self.fractions or bool((values[:1000] % 1).any())
                break
            suspects.append(extreme)
            values = values[values != extreme]
        if shared and len(suspects) == 1 and self.low > self.high and not is_percentage(series):
            return suspects  # The table uses sentinels, and this column holds nothing else.
        return [value for value in suspects if self._is_gap(value, series, options)]

    def _is_gap(self, value: float, series: Series, options: Options) -> bool:
        if options.missing is not None or options.valid_range:  # The user has said what is real.
            return value in _numbers(options.missing or ())
        return not series.race_time and is_sentinel(value, series, self.low, self.high, self.fractions)

    def _was_counted(self, reading: Reading, time: float, options: Options) -> bool:
        """A time, a holder and a value mark a reading. In a list of times, a new value only revises one."""
        listed, label, value = reading.series.listed, reading.label, reading.value
        if self.coarse_clock and not (listed or label) and time <= self.latest:
            return False
        holder = crc32(label.encode(errors="replace")) if label else 0
        revises = listed == 1 or (listed > 1 and not label)
        # Numbers hash alike in every process.
        fingerprint = _FINGERPRINT(hash((time, holder) if revises else (time, holder, value)))
        recent = self.recent
        if time > self.latest:
            self.latest, self.latest_value = time, value
        elif listed >= 0 and not options.drop_repeats:
            if not (listed or label):
                self.coarse_clock |= reading.series.time_style > TimeStyle.LOCAL
                self.coarse_clock |= time == self.latest and value != self.latest_value
            other = _FINGERPRINT(hash((time, holder, value) if revises else (time, holder)))
            if (listed or label or not self.coarse_clock) and (fingerprint in recent or other in recent):
                return True
        recent += fingerprint
        if not len(recent) % _LEAST_KEPT:  # Now and then is enough.
            kept = min(max(16 * listed, 4 * _LEAST_KEPT if label else _LEAST_KEPT), _MOST_KEPT)
            if len(recent) >= 2 * kept:
                del recent[:-kept]
        return False


@lru_cache(256)
def _numbers(missing: tuple[float | str, ...]) -> Sequence[float]:
    """Other text is never a reading anyway."""
    numbers = []
    for given in missing:
        try:
            numbers.append(float(given))
        except ValueError:
            continue
    return numbers
