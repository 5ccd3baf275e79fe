"""Strike or correct one reading, and undo that. Each prepares a stream and its readings for `rebuild`."""

import numpy as np

from monitor.engine.stored import INDEX, STRIKE, UNDONE, StoredReadings
from monitor.engine.stream import Stream, Struck
from monitor.errors import InputError
from monitor.model import format_value


def strike(
    stream: Stream, stored: StoredReadings, index: int, replacement: float | None = None
) -> StoredReadings:
    """A correction is a strike with a new reading right behind it."""
    name, limits = stream.series.name, stream.options.valid_range
    if not 1 <= index <= stream.lists.n:
        raise InputError(f"{name} has no reading {index}: its indices run from 1 to {stream.lists.n}")
    if replacement is not None and limits and not limits[0] <= replacement <= limits[1]:
        raise InputError(f"{format_value(replacement)} is outside the `valid_range` of {name}")
    number = max((struck.id for struck in stream.strikes), default=0) + 1
    if index <= stored.lost_of(stream):
        value, time, label = _kept_reading(stream, index)
        _remove(stream, index, time, label)
        if replacement is not None:
            _insert(stream, index, replacement, time, label)
    else:
        position = int(np.argmax(stored.counted & (stored.rows[:, INDEX] == index)))
        value, time, label = stored.reading(position)
        stored.rows[position, STRIKE] = number
        if replacement is not None:
            corrected = StoredReadings.uncounted([replacement], [np.nan if time is None else time], [label])
            stored = stored.with_inserted([position + 1], corrected)
    stream.strikes.append(Struck(number, index, value, time, label, replacement))
    return stored


def find_strike(stream: Stream, number: int | None = None, index: int | None = None) -> Struck:
    """The latest with this id, or of a reading that had this index."""
    for struck in reversed(stream.strikes):
        if number in (None, struck.id) and index in (None, struck.index):
            return struck
    if not stream.strikes:
        raise InputError(f"{stream.series.name} has no strike to undo")
    indices = ", ".join(str(struck.index) for struck in stream.strikes[-10:])
    raise InputError(f"{stream.series.name} has no such strike; the latest were of readings {indices}")


def undo(stream: Stream, stored: StoredReadings, struck: Struck) -> StoredReadings:
    stream.strikes.remove(struck)
    if not (positions := np.flatnonzero(stored.rows[:, STRIKE] == struck.id)).size:
        _undo_lost(stream, struck, stored.lost_of(stream))
        return stored
    stored.rows[positions[0], STRIKE] = 0
    if struck.replacement is not None:
        if stored.rows[positions[0] + 1, STRIKE]:
            raise InputError("the corrected reading was struck again; undo that first")
        stored.rows[positions[0] + 1, STRIKE] = UNDONE
    return stored


def _undo_lost(stream: Stream, struck: Struck, lost: int) -> None:
    index = min(struck.index, lost + (struck.replacement is None))
    if struck.replacement is not None:
        kept = (*stream.lists.entries(), *stream.boards.entries())
        same = (e.index for e in kept if (e.value, e.time) == (struck.replacement, struck.time))
        if (found := next(same, None)) is None:  # The correction holds no place, so any index will do.
            taken = {entry.index for entry in kept}
            found = next((at for at in range(index, 0, -1) if at not in taken), index)
        index = found
        _remove(stream, index, struck.time, struck.label)
    _insert(stream, max(index, 1), struck.value, struck.time, struck.label)


def _kept_reading(stream: Stream, index: int) -> tuple[float, float | None, str | None]:
    for entry in (*stream.lists.entries(), *stream.boards.entries()):
        if entry.index == index:
            return entry.value, entry.time, entry.label
    raise InputError(f"reading {index} of {stream.series.name} is no longer stored, and is in no list")


def _remove(stream: Stream, index: int, time: float | None, label: str | None) -> None:
    stream.lists.remove(index)
    stream.boards.remove(index, time, label)
    stream.revision += 1


def _insert(stream: Stream, index: int, value: float, time: float | None, label: str | None) -> None:
    stream.lists.insert(index, value, time, label)
    stream.boards.insert(index, value, time, label)
