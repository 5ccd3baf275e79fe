"""Numbers that stand for "no reading", and how they are told from real ones.

A sentinel is one of the usual numbers, and lies far beyond everything else in its stream.
"""

import re
from collections import Counter
from collections.abc import Iterable

from monitor.model.readings import Series

_NINES = [float(f"{'9' * digits}.{'9' * decimals}") for digits in range(2, 8) for decimals in range(4)]
_FULL_REGISTERS = [
    count / scale
    for count in (2**15 - 1, 1 - 2**15, -(2**15), 2**16 - 1, 2**31 - 1, -(2**31), 2**32 - 1)
    for scale in (1, 10, 100, 1000)
    if abs(count) / scale > 300
]
# Single precision's largest, netCDF's fill value and SCPI's overflow; absolute zero, and a lost DS18B20.
_FLOAT_FILLS = [3.4028234663852886e38, 3.4028235e38, 3.402823e38, 9.96921e36, 9.9e37, 9.91e37, 1e20, 1e30]
_LOGGER_CODES = [-6999.0, -7999.0, -7777.0, -8888.0, -888.0, -888.8, 8888.0]
_SIGNED = [sign * number for number in (*_NINES, *_FLOAT_FILLS) for sign in (1, -1)]
SENTINELS = frozenset((*_SIGNED, *_FULL_REGISTERS, *_LOGGER_CODES, -273.15, -127.0, 255.0))

_FAR = 3  # times the stream's reach from zero: 999 is real beside 400 ppm, and a gap beside 30 °C.
_UNLIKELY_FIRST = (-99.9, -99.99, 999.9, 999.99)  # as the first reading of a stream, unless it is of:
_NEAR_NINES = re.compile(r"(?i)pres|baro|druck|slp|qnh|hpa|mbar|rssi|rsrp|dbm|lon|price|cost")
_PERCENTAGE = re.compile(r"(?i)hum|feucht|moist|batt|percent|pct|%|cloud|(?<![a-z])(?:rh|soc)(?![a-z])")


def is_percentage(series: Series) -> bool:
    return series.unit.startswith("%") or bool(_PERCENTAGE.search(series.name))


def shared_sentinels(ranges: Iterable[tuple[float, float]]) -> set[float]:
    """From the range of each column: the usual ones, if several columns end in one, and the table's own.

    Unrelated measurements do not all have the same lowest value, such as -200.
    """
    lows, highs = zip(*ranges, strict=True)
    usual = [high for high in highs if high in SENTINELS]
    own = {low for low, columns in Counter(lows).items() if columns > 2 and low <= -9 and low % 1 == 0}
    return own.union(usual if len(usual) > 1 else ())


def is_sentinel(value: float, series: Series, low: float, high: float, fractions: bool) -> bool:
    """Judge one of `SENTINELS` by the stream's other values: their range, and whether any has a fraction."""
    if low > high and value in _UNLIKELY_FIRST and not _NEAR_NINES.search(f"{series.name} {series.unit}"):
        return True
    if value < 0:
        return value < _FAR * min(low, 0) and (low <= high or value < -100)
    if series.role == "direction":
        return value > 360
    if value < 300 and is_percentage(series):
        return value > 100 and high <= 100
    if low >= high and (high <= 0 or value < 300):  # Nothing to go by: a load that is off may come on.
        return value > 9999 or value in _FULL_REGISTERS
    # Among whole numbers 99 and 255 are ordinary, and often the top of a scale.
    return value > _FAR * max(high, -low) and (fractions or value > 300)
