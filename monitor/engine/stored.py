"""The readings that are still stored of one stream, as `rebuild` takes and gives them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.engine.stream import TRACE_COLUMNS, Stream

# A reading that is not counted has the index of the last one that was. `strike` is a strike's id, or 0.
COLUMNS = (*TRACE_COLUMNS, "counted", "strike")
INDEX, TIME, VALUE, T, EVIDENCE, KTH_TOP, KTH_BOTTOM, RECORD, COUNTED, STRIKE = range(len(COLUMNS))
# In the place of an id: a correction that was undone, and a derived reading that its source no longer gives.
UNDONE, WITH_SOURCE = -1, -2


@dataclass
class StoredReadings:
    """Rows of `COLUMNS` in the stream's order, up to its latest reading, and a label or None for each.

    Struck readings and those outside `valid_range` are among them, so that they can count again.
    """

    rows: NDArray[np.float64]
    labels: NDArray[np.object_]

    @classmethod
    def uncounted(
        cls, values: ArrayLike = (), times: ArrayLike = (), labels: Sequence[str | None] | None = None
    ) -> Self:
        values = np.asarray(values, np.float64)
        readings = cls(np.zeros((len(values), len(COLUMNS))), np.full(len(values), None, object))
        readings.rows[:, VALUE], readings.rows[:, TIME] = values, times
        if labels is not None:
            readings.labels[:] = labels
        return readings

    @classmethod
    def counted_from(cls, trace: ArrayLike) -> Self:
        traced = np.reshape(trace, (-1, len(TRACE_COLUMNS)))
        readings = cls(np.zeros((len(traced), len(COLUMNS))), np.full(len(traced), None, object))
        readings.rows[:, :COUNTED], readings.rows[:, COUNTED] = traced, 1
        return readings

    @classmethod
    def traced_by(cls, stream: Stream) -> Self:
        """What the stream has logged since its trace was started."""
        readings = cls.counted_from(np.array(stream.trace or ()))
        first = stream.lists.n - len(readings) + 1
        for index, label in stream.trace_labels.items():
            readings.labels[index - first] = label
        if not stream.trace_rejected:
            return readings
        indices, times, values, labels = zip(*stream.trace_rejected, strict=True)
        rejected = cls.uncounted(values, times, labels)
        rejected.rows[:, INDEX] = indices
        return readings.with_inserted(np.array(indices) - first + 1, rejected)

    @classmethod
    def joined(cls, *parts: Self) -> Self:
        return cls(np.concatenate([p.rows for p in parts]), np.concatenate([p.labels for p in parts]))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, which: slice | NDArray[np.intp] | NDArray[np.bool_]) -> Self:
        return type(self)(self.rows[which], self.labels[which])

    @property
    def counted(self) -> NDArray[np.bool_]:
        return self.rows[:, COUNTED] == 1

    def lost_of(self, stream: Stream) -> int:
        """How many of its first readings are no longer stored."""
        return stream.lists.n - int(np.count_nonzero(self.counted))

    def reading(self, position: int) -> tuple[float, float | None, str | None]:
        """Value, time and label."""
        time = self.rows.item(position, TIME)
        return self.rows.item(position, VALUE), None if np.isnan(time) else time, self.labels[position]

    def with_inserted(self, before: ArrayLike, others: Self) -> Self:
        at = np.asarray(before, np.intp)
        return type(self)(np.insert(self.rows, at, others.rows, 0), np.insert(self.labels, at, others.labels))
