"""Each stream's stored readings, for charts and rebuilds: its trace, moved to disk in chunks."""

import logging
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from monitor.engine import TRACE_COLUMNS, Stream
from monitor.engine.stored import COLUMNS, COUNTED, EVIDENCE, INDEX, StoredReadings
from monitor.store.database import FORMAT, pack, transaction, unseal

log = logging.getLogger(__name__)

READINGS_PER_CHART = 50_000
READINGS_PER_STREAM = 1_000_000  # A rebuild of this many takes a few seconds.
_ROWS_PER_CHUNK = 8192
_FEWEST_PACKED = 128  # readings. Fewer go as the bare trace, since packing costs as much as a snapshot.
_CHUNK_OVERHEAD = 64  # bytes of SQLite's own, roughly
_CHUNKS_PER_TRIM = 500
# Noisy digits cannot be compressed, and a chart of the evidence needs only four.
_COARSE = np.uint64(0xFFFF_FF00_0000_0000)

_decode_chunk = msgspec.msgpack.Decoder(tuple[bytes, list[str | None]]).decode


class Chunk(NamedTuple):
    last_index: int
    data: bytes
    packed: bool


def pack_chunks(readings: StoredReadings) -> list[Chunk]:
    parts = (readings[start : start + _ROWS_PER_CHUNK] for start in range(0, len(readings), _ROWS_PER_CHUNK))
    return [Chunk(int(part.rows[-1, INDEX]), _pack(part), True) for part in parts]


def unpack_chunks(chunks: Iterable[Chunk]) -> list[StoredReadings]:
    parts: list[StoredReadings] = []
    for chunk in chunks:
        try:
            parts.append(_unpack(chunk.data, chunk.packed))
        except (ValueError, zlib.error):  # What is left must run unbroken up to the latest reading.
            log.debug("stored readings up to index %d are damaged", chunk.last_index)
            parts.clear()
    return parts


def _pack(readings: StoredReadings) -> bytes:
    columns = np.array(readings.rows.T, "<f8", order="C")
    columns[EVIDENCE].view("<u8")[:] &= _COARSE
    # Each column as the bits that differ from the reading before, which are mostly none.
    bits = columns.view("<u8")
    bits[:, 1:] ^= bits[:, :-1].copy()
    deflate = zlib.compressobj(1, wbits=12, memLevel=4)  # Most chunks are small, and large tables cost time.
    return pack(
        (
            deflate.compress(bits.data) + deflate.flush(),
            readings.labels.tolist() if readings.labels.any() else [],
        )
    )


def _unpack(chunk: bytes, packed: bool) -> StoredReadings:
    if not packed:
        return StoredReadings.counted_from(np.frombuffer(chunk, "<f8"))
    data, labels = _decode_chunk(unseal(chunk))
    bits = np.frombuffer(zlib.decompress(data), "<u8").reshape(len(COLUMNS), -1)
    rows = np.bitwise_xor.accumulate(bits, axis=1).astype("<u8").view("<f8").T
    return StoredReadings(rows, np.array(labels or [None] * len(rows), object))


class History:
    def __init__(self, database: sqlite3.Connection, version: int = FORMAT) -> None:
        self._database = database
        self._packed = "packed" if version > 1 else "0"

    def read(self, stream: Stream, last: int = READINGS_PER_CHART) -> NDArray[np.float64]:
        """Up to `last` of the latest rows of `TRACE_COLUMNS`, oldest first."""
        stored = self.readings(stream, stream.lists.n - last)
        return stored.rows[stored.counted, :COUNTED][-last:].reshape(-1, len(TRACE_COLUMNS))

    def readings(self, stream: Stream, after_index: int = -1) -> StoredReadings:
        """All that are stored, or at least those after an index."""
        chunks = self.chunks(stream, after_index)
        return StoredReadings.joined(*unpack_chunks(chunks), StoredReadings.traced_by(stream))

    def chunks(self, stream: Stream, after_index: int = -1) -> list[Chunk]:
        rows = self._database.execute(
            f"""SELECT last_index, rows, {self._packed} FROM history
                WHERE stream = ? AND last_index > ? ORDER BY last_index, id""",
            (stream.series.name, after_index),
        )
        return [Chunk(*row) for row in rows]

    def append_trace(self, stream: Stream, now: float) -> None:
        trace, name = stream.trace or (), stream.series.name
        if len(trace) >= _FEWEST_PACKED * len(TRACE_COLUMNS) or stream.trace_labels or stream.trace_rejected:
            self.append(name, pack_chunks(StoredReadings.traced_by(stream)), now)
        elif trace:
            self.append(name, [Chunk(stream.lists.n, np.array(trace, "<f8").tobytes(), False)], now)

    def append(self, name: str, chunks: Iterable[Chunk], now: float) -> None:
        for last_index, data, packed in chunks:
            row = name, last_index, now, len(data) + 2 * len(name) + _CHUNK_OVERHEAD, data, packed
            self._database.execute("INSERT INTO history VALUES (NULL, ?, ?, ?, ?, ?, ?)", row)
            if (oldest := last_index - READINGS_PER_STREAM) > 0:
                self._database.execute(
                    "DELETE FROM history WHERE stream = ? AND last_index <= ?", (name, oldest)
                )

    def forget(self, name: str) -> None:
        self._database.execute("DELETE FROM history WHERE stream = ?", (name,))

    def trim_in_steps(self, stored_before: float, most_bytes: int) -> Iterator[None]:
        """Remove what is too old, and then the oldest of the largest streams, so that a fast stream
        cannot push out a slow one's past."""
        oldest = f"SELECT id, stored FROM history ORDER BY id LIMIT {_CHUNKS_PER_TRIM}"
        while expired := [
            (id_,) for id_, at in self._database.execute(oldest).fetchall() if at < stored_before
        ]:
            self._delete(expired)
            yield
        if self._database.execute("SELECT total(size) FROM history").fetchone()[0] <= most_bytes:
            return
        yield
        sizes = dict(self._database.execute("SELECT stream, sum(size) FROM history GROUP BY stream"))
        share = _fair_share(sorted(sizes.values()), most_bytes)
        excess: list[tuple[int]] = []
        for name in (name for name, size in sizes.items() if size > share):
            excess += self._beyond(name, share)
            if len(excess) >= _CHUNKS_PER_TRIM // 10:
                self._delete(excess)
                excess = []
                yield
        self._delete(excess)

    def _beyond(self, name: str, share: float) -> list[tuple[int]]:
        newest_first = "SELECT id, size FROM history WHERE stream = ? ORDER BY last_index DESC, id DESC"
        chunks = np.array(self._database.execute(newest_first, (name,)).fetchall(), np.int64).reshape(-1, 2)
        return [(id_,) for id_ in chunks[np.cumsum(chunks[:, 1]) > share, 0].tolist()]

    def _delete(self, ids: list[tuple[int]]) -> None:
        with transaction(self._database):
            self._database.executemany("DELETE FROM history WHERE id = ?", ids)


def _fair_share(rising_sizes: list[int], total: float) -> float:
    """The size to cut the largest streams down to, so that all fit."""
    for position, size in enumerate(rising_sizes):
        if size > (share := total / (len(rising_sizes) - position)):
            return share
        total -= size
    return np.inf
