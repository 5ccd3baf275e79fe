"""Keep the garbage collector's pauses short."""

import asyncio
import gc
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count

_EVERY = 0.25
_FULL_EVERY = round(3600 / _EVERY)


@contextmanager
def uncollected() -> Iterator[None]:
    """Start-up makes many objects and little garbage, so none of them is ever scanned."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(5000, 2, 2 * _FULL_EVERY)
        gc.enable()


async def collect_often() -> None:
    """Python collects when objects grow in number. Records that replace one another never set that off,
    and pile up until one scan of them all takes a tenth of a second or more."""
    for turn in count(1):
        await asyncio.sleep(_EVERY)
        gc.collect(1 if turn % _FULL_EVERY else 2)
