"""The compiled loop that finds the records in an array of readings.

One call serves one list. The list is a binary heap with its weakest entry first, held as two arrays:
heights and reading indices. A height is `side * value`, so the bottom list is a top list upside down.
A reading costs one comparison, and a record O(log k).
"""

from typing import NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from monitor.records.extremes import TOP
from monitor.records.jit import compiled
from monitor.records.ties import FIRST_MIX, SECOND_MIX, STRIDE

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

NO_RANKS: Integers = np.empty(0, np.int64)
NO_LIMITS: Floats = np.empty(0)


class Detail(NamedTuple):
    """For each reading: its ranks (0 for no record), then T and the k-th values after it."""

    top_rank: Integers
    bottom_rank: Integers
    t: Integers
    kth_top: Floats
    kth_bottom: Floats


@compiled()
def tie_key(seed: int, index: int) -> np.uint64:
    """The compiled twin of `ties.tie_key`."""
    key = np.uint64(seed) + np.uint64(index) * np.uint64(STRIDE)
    key = (key ^ (key >> np.uint64(30))) * np.uint64(FIRST_MIX)
    key = (key ^ (key >> np.uint64(27))) * np.uint64(SECOND_MIX)
    return key ^ (key >> np.uint64(31))


@compiled(types.uint64[::1](types.uint64, types.int64[::1], types.uint64))
def tie_keys(seed: int, indices: Integers, flip: np.uint64) -> NDArray[np.uint64]:
    keys = np.empty(len(indices), np.uint64)
    for slot in range(len(indices)):
        keys[slot] = tie_key(seed, indices[slot]) ^ flip
    return keys


@compiled()
def _beats(height: float, index: int, other_height: float, other_index: int, side: int, seed: int) -> bool:
    if height != other_height:
        return height > other_height
    return (tie_key(seed, index) > tie_key(seed, other_index)) == (side == TOP)


@compiled(inline="always")
def _append(
    heights: Floats, indices: Integers, size: int, height: float, index: int, side: int, seed: int
) -> None:
    slot = size
    while slot > 0:
        parent = (slot - 1) // 2
        if _beats(height, index, heights[parent], indices[parent], side, seed):
            break
        heights[slot], indices[slot] = heights[parent], indices[parent]
        slot = parent
    heights[slot], indices[slot] = height, index


@compiled(inline="always")
def _replace_weakest(
    heights: Floats, indices: Integers, height: float, index: int, side: int, seed: int
) -> None:
    slot, child = 0, 1
    while child < len(heights):
        right = child + 1
        if right < len(heights):
            child += _beats(heights[child], indices[child], heights[right], indices[right], side, seed)
        if _beats(heights[child], indices[child], height, index, side, seed):
            break
        heights[slot], indices[slot] = heights[child], indices[child]
        slot, child = child, 2 * child + 1
    heights[slot], indices[slot] = height, index


@compiled(inline="always")
def _rank(heights: Floats, indices: Integers, height: float, index: int, side: int, seed: int) -> int:
    """The place that a newcomer takes. The first loop has no branch, so that it vectorises."""
    above = equal = 0
    for slot in range(len(heights)):
        above += heights[slot] > height
        equal += heights[slot] == height
    if equal:
        for slot in range(len(heights)):
            if heights[slot] == height:
                above += _beats(height, indices[slot], height, index, side, seed)
    return above + 1


_READINGS = types.Array(types.float64, 1, "C", readonly=True)
_INT, _INTS, _FLOATS = types.int64, types.int64[::1], types.float64[::1]


@compiled(_INT(_READINGS, _INT, _FLOATS, _INTS, _INT, _INT, types.uint64, _INTS, _FLOATS))
def scan(
    values: Floats,
    seen: int,
    heights: Floats,
    indices: Integers,
    filled: int,
    side: int,
    seed: int,
    ranks: Integers,
    limits: Floats,
) -> int:
    """Pass `values` through a heap that has met `seen` readings, and count the records.

    The heap's length is k, and `filled` of its slots are in use. Unless they are empty, `ranks` receives
    the rank of each record, at O(k) each, and `limits` the k-th value after each reading.
    """
    k = len(heights)
    records = 0
    for position in range(len(values)):
        height, index = side * values[position], seen + position + 1
        if filled < k:
            if index > k:  # Removals left a place free.
                records += 1
                if len(ranks):
                    ranks[position] = _rank(heights[:filled], indices, height, index, side, seed)
            _append(heights, indices, filled, height, index, side, seed)
            filled += 1
        elif height >= heights[0] and _beats(height, index, heights[0], indices[0], side, seed):
            records += 1
            if len(ranks):
                ranks[position] = _rank(heights, indices, height, index, side, seed)
            _replace_weakest(heights, indices, height, index, side, seed)
        if len(limits):
            limits[position] = side * heights[0] if filled == k else np.nan
    return records


@compiled()
def count_records(rows: Floats, k: int, side: int, seed: int) -> Integers:
    """The number of k-records on one side in each row, every row being a whole series."""
    heights, indices = np.empty(k), np.empty(k, np.int64)
    no_ranks, no_limits = np.empty(0, np.int64), np.empty(0)
    counts = np.empty(len(rows), np.int64)
    for row in range(len(rows)):
        counts[row] = scan(rows[row], 0, heights, indices, 0, side, np.uint64(seed), no_ranks, no_limits)
    return counts
