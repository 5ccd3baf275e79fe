"""A sensor's grid: its tick, and the least move that counts."""

from math import floor, log10

from monitor.detect.kernel.memory import Memory, Record, compiled, head_of, inlined, tuning_of
from monitor.detect.kernel.runs import FLAT, note_change
from monitor.detect.layout import LEVEL, MEAN_ROUGHNESS, SHRINK

KNOWN = 3  # sightings of a tick
LEAST_SPREAD_MOVES = (0.1, 0.22)  # of the roughness: a fifth of the noise, or half on a dependent stream


@inlined
def note_reading(head: Record, reading: float) -> None:
    change = reading - head.last_reading if head.readings else 0.0
    if change:
        note_change(head, reading)
        if abs(change) < 1.01 * head.tick or not head.tick:
            _note_tick(head, abs(change))
        head.rose |= change > 0
        head.fell |= change < 0
    head.readings += 1
    head.last_reading = reading
    head.least_flow = min(head.least_flow, reading) if head.flow else reading
    head.flow = head.flow + 1 if reading > 0 else 0
    head.zeros = head.zeros + (reading == 0) if reading >= 0 else 0


@compiled
def _note_tick(head: Record, change: float) -> None:
    """A tick of 0.1, 0.01 and so on is known at first sight, and one of 1 at second."""
    if change < 0.99 * head.tick or not head.tick:
        power = log10(change / SHRINK)
        decimal = abs(power - floor(power + 0.5)) < 1e-4
        head.tick, head.tick_sightings = change, decimal * ((power < 0.5) + (power < -0.5))
    head.tick_sightings += 1


@compiled
def is_enough(memory: Memory, ladder: int, before: float, after: float) -> bool:
    """Whether a move is more than `min_change`, the error of the cycle's shape, and a coarse tick."""
    head, tuning = head_of(memory), tuning_of(memory)
    level = before if ladder == LEVEL else head.step_mean
    least = max(tuning.min_units, tuning.min_share * abs(level), head.resolution * head.subtracting)
    if head.tick_sightings >= KNOWN and max(head.longest_runs[0], head.repeats) >= FLAT:
        least = max(least, tuning.min_ticks * head.tick)
    if ladder == LEVEL:
        return abs(after - before) > least
    change = abs(after - before)
    return (
        change > LEAST_SPREAD_MOVES[head.dependent & 1] * before
        and change * (after + before) > least * MEAN_ROUGHNESS**2
    )
