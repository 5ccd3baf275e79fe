"""The guard: a call of the ranks must also stand up in the values, since real sensors are not independent.

Each check gives a strength, and a call needs all of them at 1. The guard only holds calls back, so it
cannot weaken the guarantee.
"""

from math import exp, inf, log, sqrt

from monitor.detect.kernel.grid import is_enough
from monitor.detect.kernel.memory import (
    Memory,
    Record,
    compiled,
    count_of,
    head_of,
    history_of,
    inlined,
    ring_of,
    rung_of,
    tuning_of,
    view_of,
)
from monitor.detect.kernel.runs import may_be_sticking
from monitor.detect.kernel.tracker import ONSET_SLACK, evidence_for
from monitor.detect.kernel.views import level_of
from monitor.detect.kernel.window import level, wander
from monitor.detect.layout import BY_RANKS, DEPARTURES, DOWN, LEVEL, ROUGHNESS, SPREAD, UP, VALUES, VIEWS

LEAST_WINDOW = 8
LEAST_AGE = 32  # values; half as many for a stream that has never turned back
SHORTEST = 3  # values in a move
FLOOR = 2 / 3  # The ratio is 0 up to this strength, which noise alone is mostly below.

CORRELATED = 3.0  # standard errors of the ranks' serial correlation
MOST_CALLS, CALL_LIFE = 3.5, 3.0  # Independent readings make about one call in so many false-alarm spans.
HABIT_MARGINS = (0.5, 0.8)  # of a breakout's, by ladder
SWAY_MARGIN = 3.0  # times the largest change the other way is margin enough, however far a drift has come
FEW_BLOCKS = 4  # With so few in its lists, a view needs twice the margin.
SHORT_SERIES = 256  # values; a breakout's margin is so wide until then that no yearly series could pass
WANDER_CAUTION = 2.8  # because the move is the largest of many


@compiled
def weigh(memory: Memory, height: int, ladder: int, stake: float) -> None:
    """Set the ratio of a rung whose evidence is stirring, and call for an alarm if it reaches 1."""
    head, rung = head_of(memory), rung_of(memory, height, ladder)
    if rung.rest:
        rung.rest -= 1
        return
    rung.ratio = 0.0
    one_way = not (head.rose and head.fell)  # What has never turned back has neither wander nor noise.
    too_early = rung.window < LEAST_WINDOW or head.fed < LEAST_AGE >> one_way
    side = DOWN if evidence_for(rung, DOWN) > evidence_for(rung, UP) else UP
    log_bar = max(-log(stake), 1.0)
    strength = 1 + log(evidence_for(rung, side)) / log_bar
    if strength <= FLOOR or too_early or head.ignored >> ladder & 1 or (one_way and ladder == SPREAD):
        return
    ring, mask = ring_of(memory, height, ladder), history_of(height, ladder) - 1
    count, length = count_of(memory, height, ladder), max(min(rung.run[side], 2 * rung.window // 3), SHORTEST)
    before, after = level(ring, mask, count - length, rung.window - length), level(ring, mask, count, length)
    kind, move, block = 2 * ladder + side, (after - before) * (1 - 2 * side), 1 << 2 * (height + ladder)
    # Tied readings are ranked by luck, so the values themselves must have moved.
    latest = level(ring, mask, count, max(length // 2, SHORTEST))
    if not (move > 0 and is_enough(memory, ladder, before, latest)):
        return
    if may_be_sticking(head, length * block) and (ladder == LEVEL or tuning_of(memory).breakouts):
        return
    if strength >= 1:
        _count_call(head, kind, length * block)
    head.dependent = _is_dependent(memory)
    if head.dependent and not one_way:
        strength = min(strength, _against_habit(memory, kind, length * block, move))
    if strength >= 1 and not one_way:
        # A normal move of z standard errors gives the evidence exp(z**2 / 2).
        variance = WANDER_CAUTION * wander(ring, mask, count, rung.window, length, before, move)
        strength = min(strength, 1 / sqrt(2 * log_bar * variance))
    if strength >= 1 and not head.call:
        head.call, head.call_kind, head.call_before, head.call_after = BY_RANKS, kind, before, after
        head.call_length, head.call_window = length * block, rung.window * block
    rung.rest = 7 >> height if strength < 0.5 and head.fed >= SHORT_SERIES else 0
    rung.ratio = max(strength - FLOOR, 0.0) / (1 - FLOOR)


@inlined
def _count_call(head: Record, kind: int, duration: int) -> None:
    separate = not head.called_at[kind] or head.called_at[kind] < head.fed - duration
    head.calls = min(head.calls * exp((head.calls_at - head.spans) / CALL_LIFE) + separate, 2 * MOST_CALLS)
    head.calls_at, head.called_at[kind] = head.spans, head.fed


@inlined
def _is_dependent(memory: Memory) -> bool:
    """Whether the ranks, which no heavy tail can fool, are correlated or call too often for chance."""
    head = head_of(memory)
    dependent = head.calls > MOST_CALLS
    for number in range(4):
        rung = rung_of(memory, number >> 1, number & 1)
        side = int(rung.cusum[DOWN] > rung.cusum[UP])
        run = max(rung.run[side], 1)
        own = (
            run * (rung.cusum[side] / run + ONSET_SLACK) ** 2 / max(rung.scored, 1)
        )  # the present move's part
        dependent |= (rung.correlation - own * (not head.dependent)) * sqrt(
            rung.scored
        ) > CORRELATED * rung.energy
    return dependent


@inlined
def _against_habit(memory: Memory, kind: int, duration: int, move: float) -> float:
    """A dependent stream must break new ground: pass the record of the view that is as wide as its move."""
    head, ladder, side = head_of(memory), kind >> 1, kind & 1
    signal = ROUGHNESS if ladder == SPREAD else DEPARTURES if head.subtracting else VALUES
    height, least_blocks = 1, FEW_BLOCKS if head.fed >= SHORT_SERIES else 0
    for above in range(2, min(head.stage, VIEWS)):
        if 1 << 2 * (above + ladder) <= duration and view_of(memory, above, signal).blocks >= least_blocks:
            height = above
    view, sign = view_of(memory, height, signal), 1 - 2 * side
    if not view.blocks:
        return inf
    margin = HABIT_MARGINS[ladder] * view.margin[side] * (1 + FEW_BLOCKS / view.blocks)
    if view.count << 2 * (height - 1 + ladder) >= 2 * SHORT_SERIES:
        margin = min(margin, SWAY_MARGIN * max(view.record[3 - side], 0.0))
    margin *= head.fed >= SHORT_SERIES
    short = view.record[side] + margin - sign * level_of(view, height)
    return move / (move + short) if short > 0 else inf
