"""A dictionary with a budget in bytes."""

from collections.abc import Callable
from sys import getsizeof
from typing import TypeVar

MEGABYTE = 1 << 20
_Key = TypeVar("_Key")
_Item = TypeVar("_Item")
_SLOT_BYTES = 160  # An entry in each of two hash tables, which may be two-thirds empty.
_SHARES = 8


class Cache(dict[_Key, _Item]):
    """A hit costs no bookkeeping. `make` gives the item for a missing key, and its size.

    When it is full it drops every eighth entry. Dropping the oldest would miss every time once
    devices that report in turn no longer all fit.
    """

    def __init__(self, budget: int, make: Callable[[_Key], tuple[_Item, int]] | None = None) -> None:
        self._budget, self._make = budget, make
        self._sizes: dict[_Key, int] = {}
        self._used = self._turn = 0

    def __missing__(self, key: _Key) -> _Item:
        if self._make is None:
            raise KeyError(key)
        return self.keep(key, *self._make(key))

    def keep(self, key: _Key, item: _Item, size: int) -> _Item:
        size += _SLOT_BYTES
        if key in self:
            del self[key]
            self._used -= self._sizes.pop(key)
        if size > self._budget // _SHARES:
            return item
        while self._used + size > self._budget:
            self._turn = (self._turn + 3) % min(_SHARES, len(self))
            for dropped in list(self)[self._turn :: _SHARES]:
                del self[dropped]
                self._used -= self._sizes.pop(dropped)
        self[key], self._sizes[key] = item, size
        self._used += size
        return item


def size_of(item: object) -> int:
    """The bytes held by text and by nested tuples of it."""
    return getsizeof(item) + (sum(map(size_of, item)) if isinstance(item, tuple) else 0)
