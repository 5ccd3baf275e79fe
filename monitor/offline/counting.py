"""Compiled counting: inversions, records, and the laws of sums of independent terms."""

import numpy as np

from monitor.offline.series import Floats, Integers
from monitor.records.jit import compiled


@compiled()
def merge_inversions(values: Floats, spare: Floats, wanted: Integers, pairs: Floats) -> int:
    """Count the pairs i < j with values[i] > values[j] by merge sort, overwriting both arrays.

    The inversions are numbered as they are met. For each number in `wanted`, which ascends, the two
    values go into a row of `pairs`.
    """
    n = len(values)
    count = found = 0
    width = 1
    while width < n:
        for start in range(0, n, 2 * width):
            middle, stop = min(start + width, n), min(start + 2 * width, n)
            left, right = start, middle
            while left < middle and right < stop:
                # Without a branch here: on noise it would be mispredicted every other time.
                overtakes = values[right] < values[left]
                spare[left + right - middle] = min(values[left], values[right])
                passed = (middle - left) * overtakes
                while found < len(wanted) and wanted[found] < count + passed:
                    pairs[found, 0], pairs[found, 1] = values[left + wanted[found] - count], values[right]
                    found += 1
                count += passed
                right += overtakes
                left += 1 - overtakes
            for rest in range(left, middle):
                spare[rest + stop - middle] = values[rest]
            for rest in range(right, stop):
                spare[rest] = values[rest]
        values, spare = spare, values
        width *= 2
    return count


@compiled()
def _inversions_of_rows(rows: Floats) -> Floats:
    spare, none_wanted, no_pairs = np.empty(rows.shape[1]), np.empty(0, np.int64), np.empty((0, 2))
    counts = np.empty(len(rows))
    for row in range(len(rows)):
        counts[row] = merge_inversions(rows[row], spare, none_wanted, no_pairs)
    return counts


def inversions(rows: Floats | Integers) -> Floats:
    """The number of inversions in each row, in O(n log n). Equal values are none."""
    return _inversions_of_rows(np.array(rows, np.float64, order="C"))


@compiled()
def record_steps(table: Floats, orders: Integers, signs: tuple[int, int, int, int]) -> Floats:
    """For each order of the times, the signed count of the series that set a record at each time.

    The signs are for upper and lower records, then for those of the reversed order.
    """
    n = orders.shape[1]
    steps = np.zeros(orders.shape)
    for row, order in enumerate(orders):
        for values in table:
            for backward in range(2 if signs[2] or signs[3] else 1):
                highest, lowest = -np.inf, np.inf
                for time in range(n):
                    value = values[order[n - 1 - time if backward else time]]
                    if value > highest:
                        highest = value
                        steps[row, time] += signs[2 * backward]
                    if value < lowest:
                        lowest = value
                        steps[row, time] += signs[2 * backward + 1]
    return steps


@compiled()
def sum_of_coins(chances: Floats, weights: Integers, cap: int) -> Floats:
    """The law of a sum in which each weight counts with its chance. The last entry is P(sum >= cap)."""
    law = np.zeros(cap + 1)
    law[0] = 1.0
    reached = 0
    for coin in range(len(chances)):
        chance, weight = chances[coin], weights[coin]
        for total in range(min(reached, cap - 1), -1, -1):
            law[min(total + weight, cap)] += chance * law[total]
            law[total] *= 1 - chance
        reached += weight
    return law
