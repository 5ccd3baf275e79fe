"""Subtract the cycle's shape, keep the history from which it is learned, and follow a change of clocks."""

from math import isnan

import numpy as np

from monitor.detect.kernel.memory import Memory, compiled, head_of, inlined, shape_of

SHIFT_EVIDENCE = 5.0  # a log likelihood ratio, well below the 11 that the ranks need for an alarm
REACH = 4.0  # scatters; a value further off, such as a glitch or a jump, says nothing of the cycle


@compiled
def departure(memory: Memory, value: float) -> float:
    """The value less the shape at its place. Where the shape jumps, the recent mean of those stands in."""
    head = head_of(memory)
    place = (head.step_place - head.origin) / head.slot_length
    if not -0.5 <= place < head.slots - 0.5:
        head.wake_at = 0  # The history is full, or the clock has leapt.
        place = place if abs(place) < 1e15 else 0.0
    if not head.shape_size:
        _remember(memory, int(np.floor(place + 0.5)), value)
        return value
    remainder = value - _shape_at(memory, place)
    shift = _clock_change(memory, value, remainder, place)
    if shift != 0:
        place += shift
        remainder = value - _shape_at(memory, place)
    slot = int(np.floor(place + 0.5))
    centred = remainder + _shape_at(
        memory, float(slot)
    )  # the value as it would have been in the middle of its slot
    centred = value if isnan(centred) else centred
    _remember(memory, slot, centred)
    if isnan(remainder):
        return head.departure_mean
    reach = REACH * head.departure_scatter
    error = min(max(remainder - head.departure_mean, -reach), reach)
    head.departure_mean += error * head.departure_weight
    scatter = 1.25 * abs(error) + head.resolution  # as a standard deviation
    head.departure_scatter += (scatter - head.departure_scatter) * head.departure_weight
    return remainder


@compiled
def _shape_at(memory: Memory, place: float) -> float:
    shape, size, below = shape_of(memory), head_of(memory).shape_size, np.floor(place)
    left = int(below - size * np.floor(below / size))
    left = left if 0 <= left < size else 0
    along = place - below
    return (
        shape[left] + along * (shape[left + 1 if left + 1 < size else 0] - shape[left])
        if along
        else shape[left]
    )


@compiled
def _remember(memory: Memory, slot: int, value: float) -> None:
    head = head_of(memory)
    if 0 <= slot < head.slots:
        head.slot_count = head.slot_count + 1 if slot == head.slot else 1
        head.slot, history, at = slot, shape_of(memory), head.shape_size + slot
        history[at] = history[at] + (value - history[at]) / head.slot_count if head.slot_count > 1 else value


@inlined
def _clock_change(memory: Memory, value: float, remainder: float, place: float) -> float:
    """Move the cycle by an hour once a CUSUM of the likelihood ratio favours that. Returns the move."""
    head = head_of(memory)
    error = (remainder - head.departure_mean) / head.departure_scatter
    for side in range(2 * (head.hour > 0 and not head.ignored)):
        shift = head.hour * (1 - 2 * side)
        other = (value - _shape_at(memory, place + shift) - head.departure_mean) / head.departure_scatter
        if not abs(other) < REACH and not abs(error) < REACH:
            continue
        evidence = head.shift_evidence[side] + (error * error - other * other) / 2
        head.shift_evidence[side] = evidence if evidence > 0 else 0.0
        # One move a cycle each way, or a step of the level would drag the cycle along to explain it.
        locked = place < head.shift_lock
        if evidence > SHIFT_EVIDENCE and not (locked and side == head.shift_side):
            head.shift_side, head.shift_lock = side, 0.0 if locked else place + head.bins
            head.shift_evidence[0] = head.shift_evidence[1] = 0.0
            head.origin -= shift * head.slot_length
            return shift
    return 0.0
