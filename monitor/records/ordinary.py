"""Find, in a long batch, the results that their holder would let go at once. They need only be counted."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np
from numpy.typing import NDArray

from monitor.records.extremes import SPARE_PLACES
from monitor.records.holder import LATEST_RESULTS
from monitor.records.lists import RecordLists


def ordinary_results(
    heights: NDArray[np.float64], labels: Sequence[str | None]
) -> Iterator[tuple[str, NDArray[np.intp]]]:
    """Labels, each with the positions of such results. The batch is one season's, in time order.

    As in `Holder.thin`, they are neither recent, nor near a best of their day, nor the worst.
    """
    if len(labels) <= 2 * LATEST_RESULTS:
        return
    numbers: dict[str | None, int] = defaultdict(count().__next__)
    codes = np.fromiter(map(numbers.__getitem__, labels), np.intp, len(labels))
    sizes, order, names = np.bincount(codes), np.argsort(codes, kind="stable"), list(numbers)
    ends = np.cumsum(sizes)
    for code in np.flatnonzero(sizes > 2 * LATEST_RESULTS).tolist():
        if label := names[code]:
            older = order[ends[code] - sizes[code] : ends[code] - LATEST_RESULTS]
            detail = RecordLists(SPARE_PLACES + 1).add_many(heights[older], detail=True)
            assert detail is not None
            ordinary = detail.top_rank == 0
            ordinary[: SPARE_PLACES + 1] = ordinary[heights[older].argmin()] = False
            yield label, older[ordinary]
