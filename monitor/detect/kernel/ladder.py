"""The two ladders. Rung j of each sees means of 4**j of the ladder's values.

The level ladder's values are the readings. The spread ladder's are the roughness of each four of them:
the root of their distance from a straight line, which no drift of the level touches. Blocks never
overlap, so independent readings give every rung independent values.
"""

from math import inf, sqrt

import numpy as np

from monitor.detect.kernel.guard import weigh
from monitor.detect.kernel.memory import (
    Memory,
    compiled,
    count_of,
    head_of,
    heights_of,
    history_of,
    inlined,
    mark_history_of,
    marks_of,
    memory_of,
    ring_of,
    rung_of,
    spliced,
    tuning_of,
)
from monitor.detect.kernel.tracker import track
from monitor.detect.kernel.views import mean_of_four
from monitor.detect.layout import HISTORY, LEVEL, RUNGS, SPREAD
from monitor.records.bulk import tie_key

# The false-alarm budget is split by ladder, side and height. The shares sum to at most 1.
# The high rungs get little: their false alarms are few, but each stays firing for long.
LADDER_SHARES = (0.86, 0.14)
HEIGHT_SHARES = (0.3, 0.3, 0.3, *(0.08 / 8**above for above in range(RUNGS - 3)))
_SIDE_SHARES = np.outer(LADDER_SHARES, HEIGHT_SHARES) / 2
SHARE_BESIDE_BREAKOUTS = 0.7  # The rest of the budget is left for them.
REACH = 5.0  # for `mean_of_four`


@spliced
def feed(memory: Memory, value: float, exposure: float) -> float:
    """Give the ladders a value. Every fourth returns the roughness of the last four."""
    head = head_of(memory)
    _mark(memory)
    luck = np.int64(tie_key(tuning_of(memory).seed, head.fed) >> np.uint64(32))
    for ladder in range(1 if head.fed & 3 else 2):
        if ladder == SPREAD:
            value, exposure = _roughness(memory), 4 * exposure
        _climb(memory, ladder, value, exposure, luck)
    return value


@inlined
def _roughness(memory: Memory) -> float:
    head, ring = head_of(memory), ring_of(memory, 0, LEVEL)
    if head.repeats >= 3:  # A stuck sensor must show as such even when a cycle is subtracted from it.
        return 0.0
    first = (head.fed - 4) & (HISTORY - 1)
    a, b, c, d = ring[first], ring[first + 1], ring[first + 2], ring[first + 3]
    bend, twist = abs((a - b) + (d - c)) / sqrt(8), abs((d - a) + 3 * (b - c)) / sqrt(40)
    larger, smaller = max(bend, twist), min(bend, twist)  # `hypot` would be slow, and squares overflow.
    return sqrt(larger * sqrt(1 + (smaller / larger) ** 2)) if larger else 0.0


@spliced
def _climb(memory: Memory, ladder: int, value: float, exposure: float, luck: int) -> None:
    """Give a value to rung 0, and each block that it completes to the rung above."""
    head, share = head_of(memory), SHARE_BESIDE_BREAKOUTS if tuning_of(memory).breakouts else 1.0
    for height in range(RUNGS):
        rung, ring = rung_of(memory, height, ladder), ring_of(memory, height, ladder)
        count, history = count_of(memory, height, ladder), history_of(height, ladder)
        last = (count - 1) & (history - 1)
        stake = share * exposure * memory_of(_SIDE_SHARES)[ladder * RUNGS + height]
        # A block that straddles the latest restart belongs to neither baseline.
        counted = tuning_of(memory).ranks and head.fed - head.restarted >= 1 << 2 * (height + ladder)
        stirring = counted and track(rung, ring, history, count, value, stake, luck)
        ring[last] = value  # Stored only now: a vector load just after the store would have to wait.
        rung.exposure += exposure
        if stirring:
            weigh(memory, height, ladder, stake)
        else:
            rung.ratio = 0.0
        if count & 3:
            break
        value = mean_of_four(ring, last - 3, inf if height else REACH)
        exposure, rung.exposure = rung.exposure, 0.0


@inlined
def _mark(memory: Memory) -> None:
    """Note where each block that is now complete began."""
    start, time = float(head_of(memory).step_index), head_of(memory).step_time
    for height in range(RUNGS):
        marks, count = marks_of(memory, height), count_of(memory, height, LEVEL)
        place = 2 * ((count - 1) & (mark_history_of(height) - 1))
        marks[place], marks[place + 1] = start, time
        if count & 3:
            break
        start, time = marks[place - 6], marks[place - 5]


@compiled
def evidence_ratio(memory: Memory) -> float:
    if head_of(memory).firing:
        return 1.0
    ratio = 0.0
    for height in range(heights_of(memory)):
        for ladder in range(2):
            ratio = max(ratio, rung_of(memory, height, ladder).ratio)
    return min(ratio, 0.999)
