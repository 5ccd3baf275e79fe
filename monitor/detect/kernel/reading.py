"""The way of one reading through the kernel: clock, step, cycle, views and ladders."""

import numpy as np

from monitor.detect.kernel import ladder, views
from monitor.detect.kernel.clock import tick
from monitor.detect.kernel.cycle import departure
from monitor.detect.kernel.grid import note_reading
from monitor.detect.kernel.memory import Memory, head_of, inlined, spliced, tuning_of
from monitor.detect.kernel.runs import LEAST_RUN, STOPS, watch_flow, watch_run
from monitor.detect.layout import DEPARTURES, LAST_STAGE, NEEDS_ROOM, ROUGHNESS, SHRINK, VALUES, WAKE

MOST_EXPOSURE = 1 / 50  # A budget of one alarm in fewer values than this would only flap.
LATE_STEPS = 4  # A reading up to so many steps late joins the open one. Beyond, the clock was reset.


@spliced
def take(memory: Memory, reading: float, time: float) -> int:
    """Take one reading. Returns WAKE if there is work for Python, or NEEDS_ROOM if it was not taken."""
    head, tuning = head_of(memory), tuning_of(memory)
    if head.stage < LAST_STAGE and head.fed + 1 >= 1 << 2 * head.stage:
        return NEEDS_ROOM
    note_reading(head, reading * SHRINK)
    tick(head, tuning, time)
    by_time = tuning.step_seconds > 0 and head.timed
    if by_time:  # A step of time is complete once a reading falls in another.
        number = np.floor(head.now / tuning.step_seconds)
        complete = not 0 <= head.step_number - number <= LATE_STEPS
        if complete:
            head.step_number = number
    else:
        _join(memory, time)
        complete = head.step_count >= tuning.step_readings
    if complete and head.step_count:
        _judge(memory)
    if by_time:
        _join(memory, time)
    return WAKE if head.call or head.fed >= head.wake_at or (head.stuck and head.repeats <= 0) else 0


@inlined
def _join(memory: Memory, time: float) -> None:
    """Add the latest reading to the open step."""
    head = head_of(memory)
    head.step_count += 1
    head.exposure += head.allowance
    if head.step_count == 1:
        head.step_mean, head.step_index, head.step_time = head.last_reading, head.readings, time
        head.step_place = head.position if head.by_count else head.now
    else:
        head.step_mean += (head.last_reading - head.step_mean) / head.step_count


@spliced
def _judge(memory: Memory) -> None:
    """Show a completed step's mean to all that may call for an alarm."""
    head = head_of(memory)
    exposure = min(head.exposure, MOST_EXPOSURE)
    head.step_count, head.exposure = 0, 0.0
    head.fed += 1
    head.spans += exposure
    head.repeats += 1
    if head.repeats >= LEAST_RUN:
        watch_run(memory)
    if head.stops >= STOPS and head.flow >= LEAST_RUN:
        watch_flow(memory)
    value = head.step_mean
    views.watch(memory, VALUES, value)
    if head.slot_length:
        remainder = departure(memory, value)
        if head.shape_size:
            views.watch(memory, DEPARTURES, remainder)
        if head.subtracting:
            value = remainder
    roughness = ladder.feed(memory, value, exposure)
    if head.fed & 3 == 0:
        views.watch(memory, ROUGHNESS, roughness)
