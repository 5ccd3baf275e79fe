"""A sensor's grid: its tick, its runs of equal readings, and the least move that counts."""

from math import exp, floor, log10

from monitor.detect.kernel.lists import caution
from monitor.detect.kernel.memory import Memory, Record, compiled, head_of, inlined, tuning_of, view_of
from monitor.detect.layout import BY_RUN, LEVEL, MEAN_ROUGHNESS, NARROWING, SHRINK, VALUES

KNOWN = 3  # sightings of a tick
FLAT = 32  # A sensor that has repeated itself so often is a coarse one.
LEAST_SPREAD_MOVES = (0.1, 0.22)  # of the roughness: a fifth of the noise, or half on a dependent stream
LEAST_RUN = 24  # repeats; gateways repeat a reading for a while by themselves
RUN_MARGIN = 1.5  # times the longest run so far
RUN_LIFE = 10.0  # false-alarm spans in which that fades by the factor e
LIVELY = 32  # changes that a sensor must have made before it can stick


@inlined
def note_reading(head: Record, reading: float) -> None:
    change = reading - head.last_reading if head.readings else 0.0
    head.readings += 1
    head.last_reading = reading
    if change:
        if head.repeats > 1:
            _note_run(head)
        if abs(change) < 1.01 * head.tick or not head.tick:
            _note_tick(head, abs(change))
        head.repeats = -1
        head.changes += 1
        head.rose |= change > 0
        head.fell |= change < 0


@compiled
def _note_run(head: Record) -> None:
    fading, head.runs_at = exp((head.runs_at - head.spans) / RUN_LIFE), head.spans
    first, second = head.longest_runs[0] * fading, head.longest_runs[1] * fading
    head.longest_runs[0], head.longest_runs[1] = (
        max(first, head.repeats),
        max(second, min(first, head.repeats)),
    )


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


@compiled
def watch_run(memory: Memory) -> None:
    """A run of equal readings far longer than those before it is a stuck sensor."""
    head, tuning, readings = head_of(memory), tuning_of(memory), view_of(memory, 0, VALUES)
    longest = min(head.longest_runs[0], 2 * head.longest_runs[1] + 4)  # One long run was a fault.
    flickers = readings.record[0] + readings.record[1] <= tuning.min_ticks * head.tick
    if tuning.breakouts and head.changes >= LIVELY and not flickers:  # noqa: SIM102
        if head.repeats >= (longest + 1) * (1 + RUN_MARGIN * caution(head, head.fed)):
            head.call, head.call_kind, head.call_length, head.changes = BY_RUN, NARROWING, head.repeats, 0


@inlined
def may_be_sticking(head: Record, length: int) -> bool:
    """Whether a move of this length is down to a run of equal readings that is too young to judge."""
    unusual = head.repeats >= min(length // 3, head.longest_runs[0])
    return unusual and 2 <= head.repeats < 2 * FLAT and head.changes >= LIVELY and head.longest_runs[0] < FLAT
