"""The readings of one record list in order, weakest first: by height, and then by tie key."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import Any

from sortedcontainers import SortedList

Origin = tuple[int, Any, Any]  # index, time, label
Row = tuple[float, int, Origin]  # Keys never repeat, so a comparison never reaches the origin.


class FewRows:
    """Columns of bare numbers, which are small and quick to search. An insertion moves the later rows."""

    __slots__ = ("_heights", "_keys", "_origins")

    MOST = 1000

    def __init__(self) -> None:
        self._heights, self._keys = array("d"), array("Q")
        self._origins: list[Origin] = []

    def __iter__(self) -> Iterator[Row]:
        return zip(self._heights, self._keys, self._origins, strict=True)

    def height(self, position: int) -> float:
        return self._heights[position]

    def weakest(self) -> tuple[float, int]:
        return self._heights[0], self._keys[0]

    def insert(self, height: float, key: int, origin: Origin) -> int:
        """How many rows it beats."""
        heights = self._heights
        position = bisect_right(heights, height)
        if position and heights[position - 1] == height:
            position = bisect_left(self._keys, key, bisect_left(heights, height), position)
        heights.insert(position, height)
        self._keys.insert(position, key)
        self._origins.insert(position, origin)
        return position

    def merge(self, rows: list[Row], most: int) -> None:
        if rows:
            heights, keys, origins = zip(*sorted([*self, *rows])[-most:], strict=True)
            self._heights, self._keys, self._origins = array("d", heights), array("Q", keys), list(origins)

    def drop_weakest(self) -> tuple[float, int]:
        """Gives the next weakest."""
        del self._heights[0], self._keys[0], self._origins[0]
        return self._heights[0], self._keys[0]


class ManyRows:
    """The same in O(log n) for each insertion."""

    __slots__ = ("_rows",)

    def __init__(self) -> None:
        self._rows = SortedList()

    def __iter__(self) -> Iterator[Row]:
        return iter(self._rows)

    def height(self, position: int) -> float:
        height: float = self._rows[position][0]
        return height

    def weakest(self) -> tuple[float, int]:
        height, key, _ = self._rows[0]
        return height, key

    def insert(self, height: float, key: int, origin: Origin) -> int:
        row = height, key, origin
        self._rows.add(row)
        return int(self._rows.bisect_left(row))

    def merge(self, rows: list[Row], most: int) -> None:
        self._rows.update(rows)
        del self._rows[:-most]

    def drop_weakest(self) -> tuple[float, int]:
        self._rows.pop(0)
        return self.weakest()
