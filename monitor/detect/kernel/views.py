"""Breakouts: records on views of the stream, and a call when one is broken by its margin.

The view at height h is the mean of a signal's last 4**h values. It keeps upper and lower records of
that level, and of its change from 4**h values before. Whatever a stream does habitually is in those
lists, so wander, cycles and showers need no model.
"""

from math import inf

from monitor.detect.kernel.grid import is_enough
from monitor.detect.kernel.lists import add_block
from monitor.detect.kernel.memory import (
    Memory,
    Record,
    compiled,
    head_of,
    inlined,
    memory_of,
    tuning_of,
    view_of,
)
from monitor.detect.kernel.runs import may_be_sticking
from monitor.detect.layout import BY_CHANGE, BY_LEVEL, DEPARTURES, LEVEL, LISTS, ROUGHNESS, SPREAD, UP, VIEWS

BLOCK = 8  # looks at a view, of which only the maximum can be a record
LEAST_BLOCKS = 3
SLOW, SLOW_FACTOR = 256, 1.5  # Views so wide see the seasons, and need so much more margin to call.
REACHES = (2.0, 0.5, 2.0)  # by signal, for `mean_of_four`. One jump makes one rough value.


@inlined
def mean_of_four(values: Memory, first: int, reach: float) -> float:
    """A lone glitch is drawn in to `reach` ranges of the other three."""
    a, b, c, d = values[first], values[first + 1], values[first + 2], values[first + 3]
    low, high = min(min(a, b), min(c, d)), max(max(a, b), max(c, d))
    one, other = max(min(a, b), min(c, d)), min(max(a, b), max(c, d))
    second, third = min(one, other), max(one, other)
    if reach < inf and low < third and second < high:  # Among three equal values, the fourth is the signal.
        low, high = max(low, second - reach * (high - second)), min(high, third + reach * (third - low))
    return ((low + high) + (second + third)) / 4


@compiled
def watch(memory: Memory, signal: int, value: float) -> None:
    """Show a value to the lowest view, and each mean of four that it completes to the view above."""
    for height in range(signal == ROUGHNESS, min(head_of(memory).stage, VIEWS)):
        view = view_of(memory, height, signal)
        place = view.count & 3 if height else 0
        view.count += 1
        if height:
            view.inputs[place] = value
            value = mean_of_four(memory_of(view.inputs), 0, REACHES[signal] if height == 1 else inf)
        change, view.levels[place] = value - view.levels[place], value
        looks = view.count - (8 if height else 2)  # from when both of the means that it compares are whole
        if looks >= 0:
            _look(memory, view, signal, height, looks, value, change)
        if height and place < 3:
            break


@inlined
def level_of(view: Record, height: int) -> float:
    return view.levels[(view.count - 1) & 3 if height else 0]


@inlined
def _look(
    memory: Memory, view: Record, signal: int, height: int, looks: int, level: float, change: float
) -> None:
    if looks & BLOCK - 1 == 0:
        if looks > BLOCK:  # The lists lag a block behind, so that a climb does not raise its own bar.
            add_block(memory, view, signal, height, BLOCK << 2 * max(height - 1 + (signal == ROUGHNESS), 0))
        for which in range(LISTS):
            view.closed[which], view.open[which] = view.open[which], -inf
    sizes, beyond = (level, -level, change, -change), 0
    for which in range(LISTS):
        view.open[which] = max(view.open[which], sizes[which])
        beyond |= (sizes[which] > view.record[which]) << which
    view.spent &= beyond
    if beyond > view.spent and view.blocks:
        _weigh(memory, view, signal, height, level, change)


@compiled
def _weigh(memory: Memory, view: Record, signal: int, height: int, level: float, change: float) -> None:
    """A list calls once, and again only after the view has come back within its record."""
    head, ladder = head_of(memory), SPREAD if signal == ROUGHNESS else LEVEL
    width = 1 << 2 * (height + ladder)
    slowness = SLOW_FACTOR if width >= SLOW and head.dependent else 1.0
    watching = tuning_of(memory).breakouts and (signal != DEPARTURES or head.subtracting)
    watching = watching and not (height and may_be_sticking(head, width))
    for which in range(LISTS if ladder == LEVEL else UP + 1):  # Less noise is for the ranks to find.
        side, by_change = which & 1, which >> 1
        excess = (change if by_change else level) * (1 - 2 * side) - view.record[which]
        if excess <= 0 or view.spent >> which & 1:
            continue
        before = level - change if by_change or not height else (view.typical[0] - view.typical[1]) / 2
        reach = (
            excess if height else min(excess, change * (1 - 2 * side))
        )  # One reading must get there by itself.
        echo = ladder == LEVEL and head.fed - (width << by_change) < head.restarted - by_change
        if echo or view.blocks < LEAST_BLOCKS:  # The move has had its alarm, or came before the view's time.
            view.spent |= 1 << which
        elif watching and reach > view.margin[which] * slowness and is_enough(memory, ladder, before, level):
            view.spent |= 1 << which
            if head.call < (BY_CHANGE if by_change else BY_LEVEL):
                head.call, head.call_kind = BY_CHANGE if by_change else BY_LEVEL, 2 * ladder + side
                head.call_length, head.call_before, head.call_after = width, before, level
