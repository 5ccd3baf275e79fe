"""Records of runs: of equal readings, which is a stuck sensor, and of readings above 0, which is a leak."""

from math import exp

from monitor.detect.kernel.lists import caution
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
from monitor.detect.layout import BY_FLOW, BY_RUN, NARROWING, RISING, VALUES

LEAST_RUN = 24  # Gateways repeat a reading for a while by themselves.
RUN_MARGIN = 0.8  # of the longest run so far
RUN_LIFE = 10.0  # false-alarm spans in which that fades by the factor e
LIVELY = 32  # changes that a sensor must have made before it can stick
STOPS = 32  # returns to 0 that a flow must have made before it can leak
FLAT = 32  # A sensor that has repeated itself so often is a coarse one.


@inlined
def note_change(head: Record, reading: float) -> None:
    """End the runs that a new value ends. `last_reading` is still the old one."""
    if head.repeats > 1:
        _note_run(head, memory_of(head.longest_runs), head.repeats)
    if head.repeats >= LEAST_RUN:
        same = head.last_reading == head.resting
        head.resting, head.rests = head.last_reading, head.rests * same + 1
    head.repeats = -1
    head.changes += 1
    if reading == 0:
        head.stops += 1
        _note_run(head, memory_of(head.longest_flows), head.flow)


@compiled
def _note_run(head: Record, longest: Memory, run: int) -> None:
    fading = exp((longest[2] - head.spans) / RUN_LIFE)
    first, second = longest[0] * fading, longest[1] * fading
    longest[0], longest[1], longest[2] = max(first, run), max(second, min(first, run)), head.spans


@compiled
def _is_record(head: Record, longest: Memory, run: int) -> bool:
    record = min(longest[0], 2 * longest[1] + 4)  # One long run was a fault.
    return run >= (record + 1) * (1 + RUN_MARGIN * caution(head, head.fed))


@compiled
def watch_run(memory: Memory) -> None:
    head, tuning, readings = head_of(memory), tuning_of(memory), view_of(memory, 0, VALUES)
    flickers = readings.record[0] + readings.record[1] <= tuning.min_ticks * head.tick
    at_rest = head.rests >= 2 and head.last_reading == head.resting  # as a machine that is off
    may_stick = tuning.breakouts and head.changes >= LIVELY and not (flickers or at_rest)
    if may_stick and _is_record(head, memory_of(head.longest_runs), head.repeats):
        head.call, head.call_kind, head.call_length, head.changes = BY_RUN, NARROWING, head.repeats, 0


@compiled
def watch_flow(memory: Memory) -> None:
    """A flow that used to stop now and then, and no longer does, may be too small for any mean to show."""
    head, tuning = head_of(memory), tuning_of(memory)
    habitual = 8 * head.zeros > head.readings  # and not a temperature that passes 0 on its way
    enough = tuning.breakouts and head.least_flow > tuning.min_units
    if enough and habitual and _is_record(head, memory_of(head.longest_flows), head.flow):
        head.call, head.call_kind, head.stops = BY_FLOW, RISING, 0
        head.call_length = max(head.flow * head.fed // head.readings, 1)
        head.call_before, head.call_after = 0.0, head.least_flow


@inlined
def may_be_sticking(head: Record, length: int) -> bool:
    """Whether a move of this length is down to a run of equal readings that is too young to judge."""
    unusual = head.repeats >= min(length // 3, head.longest_runs[0])
    return unusual and 2 <= head.repeats < 2 * FLAT and head.changes >= LIVELY and head.longest_runs[0] < FLAT
