"""A view's record lists, and the margin by which each must be broken.

The constants were chosen on the field benchmark and the scoreboard together: see docs/scoreboard.md.
"""

from math import log

from monitor.detect.kernel.memory import Memory, Record, compiled, head_of, inlined, memory_of, words_at
from monitor.detect.layout import DEPARTURES, DEPTH, LISTS, VALUES
from monitor.detect.settings import DEFAULT_READINGS

MARGIN = 0.88  # of half the view's range
# That is multiplied by one of these. On an independent stream the ranks find the smaller moves. On any other,
# a narrow view's record of the level holds all the wander already, and a cycle never repeats exactly.
INDEPENDENT_FACTORS = (1.75, 1.35, 2.6)  # by signal
LEVEL_FACTORS = (0.23, 0.6, 0.6, 1.0, 1.0, 1.0)  # by height, for the values
WELL_KNOWN = 48  # blocks, from which a mean has its factor
DEPARTURE_FACTOR = 1.5
TAIL_MARGIN = 0.08  # of the record's height over the typical block, for an exponential tail
HEAVIEST_TAIL = 24.0
LONE_RECORD = 1.2  # half ranges by which a record counts above the second, so that one glitch blinds nothing
WIDE = 128  # values in a block of the view of 64
YOUTHS = (400, 750)  # With only so many values behind them margins are doubled: if independent, if not.
YOUNGEST = 320  # values; margins grow no further below, or a young stream would miss a spike of three ranges
LIFE = 3.0  # false-alarm spans, after which the newer lists take over
LEAST_LIFE = 16_384  # values
TYPICAL_BLOCKS = 512


@compiled
def caution(head: Record, seen: float) -> float:
    """What margins are multiplied by, for the false-alarm budget and for having seen only so many values."""
    strictness = head.fed / head.spans / DEFAULT_READINGS
    # Passing a record by m is about exp(-m) as likely as passing it, hence the logarithm.
    for_budget = 1 + log(strictness) / 12 if strictness > 1 else strictness**0.6
    return for_budget * (1 + (YOUTHS[head.dependent & 1] / max(seen, YOUNGEST)) ** 1.5)


@compiled
def add_block(memory: Memory, view: Record, signal: int, height: int, length: int) -> None:
    """Put the maxima of the closed block, which spans `length` values, in the lists."""
    head, changed = head_of(memory), False
    weight = 1 / min(view.blocks + 1, TYPICAL_BLOCKS)
    for which in range(LISTS):
        size = view.closed[which]
        off = (min(size, view.record[which]) if view.blocks >= DEPTH else size) - view.typical[which]
        view.typical[which] += off * weight
        view.scatter[which] += (abs(off) * (view.blocks > 0) - view.scatter[which]) * weight
        if _insert(words_at(memory_of(view.newer), which * DEPTH), view.newer_blocks, size):
            changed |= _insert(words_at(memory_of(view.lists), which * DEPTH), view.blocks, size)
    view.blocks += 1
    view.newer_blocks += 1
    if view.newer_blocks & 31 == 0:
        changed, age = True, view.newer_blocks * length
        if age >= max(LIFE * head.fed / head.spans, LEAST_LIFE):
            for place in range(LISTS * DEPTH):
                view.lists[place] = view.newer[place]
            for which in range(LISTS):  # What has left the lists leaves the means too.
                view.typical[which] = min(view.typical[which], view.lists[which * DEPTH + DEPTH - 1])
                view.scatter[which] = min(
                    view.scatter[which], view.lists[which * DEPTH] + view.lists[(which ^ 1) * DEPTH]
                )
            view.blocks, view.newer_blocks = view.newer_blocks, 0
    if changed:
        _set_margins(head, view, signal, height, length)


@inlined
def _insert(records: Memory, known: int, size: float) -> bool:
    """Put a block's maximum in a list of the `known` earlier ones, largest first, if it belongs there."""
    place = min(known, DEPTH)
    while place and size > records[place - 1]:
        if place < DEPTH:
            records[place] = records[place - 1]
        place -= 1
    if place < DEPTH:
        records[place] = size
    return place < DEPTH


@inlined
def _set_margins(head: Record, view: Record, signal: int, height: int, length: int) -> None:
    factor = caution(head, view.blocks * length) * (1 + 3.5 / view.blocks)
    last, deep = min(view.blocks, DEPTH) - 1, min(view.blocks // 3, DEPTH - 1)
    for which in range(LISTS):
        own, other = which * DEPTH, (which ^ 1) * DEPTH
        half_range = max(view.lists[own + deep] + view.lists[other + deep], 0.0) / 2
        second = view.lists[own + min(last, 1)]
        record = min(view.lists[own], second + LONE_RECORD * (half_range + second - view.lists[own + last]))
        # An exponential tail has its record about log(blocks) scatters up. A heavier one needs more.
        rise, usual = max(record - view.typical[which], 0.0), view.scatter[which] * log(view.blocks + 2)
        tail = rise / usual if rise < HEAVIEST_TAIL * usual else HEAVIEST_TAIL
        # Rare bursts, such as showers, leave a wide view skewed, and its few blocks do not show the tail.
        reach = max(half_range, 1.6 * (rise - half_range)) if length >= WIDE else half_range
        margin = factor * (MARGIN * reach + TAIL_MARGIN * rise * tail * tail)
        if not head.dependent:
            margin *= INDEPENDENT_FACTORS[signal]
        elif signal == VALUES and which < 2 and (height == 0 or view.blocks >= WELL_KNOWN):
            margin *= LEVEL_FACTORS[height]
        elif signal == DEPARTURES:
            margin *= DEPARTURE_FACTOR
        view.record[which], view.margin[which] = record, margin
