"""A dictionary with a budget in bytes."""

from sys import getsizeof
from typing import Generic, TypeVar

MEGABYTE = 1 << 20
_Key = TypeVar("_Key")
_Item = TypeVar("_Item")
_SLOT_BYTES = 160  # An entry in each of two hash tables, which may be two-thirds empty.
_SHARES = 8


class Cache(Generic[_Key, _Item]):
    """Look up through `get`, which is the dictionary's own method, so a hit costs no bookkeeping.

    When it is full it drops every eighth entry. Dropping the oldest would miss every time once
    devices that report in turn no longer all fit.
    """

    def __init__(self, budget: int) -> None:
        self._items: dict[_Key, _Item] = {}
        self._sizes: dict[_Key, int] = {}
        self._budget = budget
        self._used = 0
        self._turn = 0
        self.get = self._items.get

    def keep(self, key: _Key, item: _Item, size: int) -> _Item:
        """Add an entry for a key that is absent."""
        size += _SLOT_BYTES
        if size > self._budget // _SHARES:
            return item
        while self._used + size > self._budget:
            self._turn = (self._turn + 3) % min(_SHARES, len(self._items))
            for dropped in list(self._items)[self._turn :: _SHARES]:
                del self._items[dropped]
                self._used -= self._sizes.pop(dropped)
        self._items[key] = item
        self._sizes[key] = size
        self._used += size
        return item


def size_of(item: object) -> int:
    """The bytes held by text and by nested tuples of it."""
    return getsizeof(item) + (sum(map(size_of, item)) if isinstance(item, tuple) else 0)
