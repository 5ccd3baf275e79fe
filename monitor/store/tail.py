"""The end of the journal, in a small file beside the database that is never synced.

A commit costs several pages and an fsync, so a slow feed makes few of them. In between, steps
are written here, where they outlive the process. The file also names the
latest commit, which SQLite would forget in silence if its write-ahead log were damaged.
"""

import os
import struct
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

from monitor.store.database import StoreError

_HEAD = struct.Struct(">QI")  # the latest journal row, and its checksum
_FRAME = struct.Struct(">II")  # a step's length, and the checksum of all up to its end


class Found(NamedTuple):
    seq: int = 0
    steps: tuple[bytes, ...] = ()


def _checksum(seq: int) -> int:
    return crc32(seq.to_bytes(8), 1)


def read_tail(path: Path) -> Found:
    """The file is overwritten in place, so it ends at the first frame whose checksum is wrong."""
    try:
        data = path.read_bytes()
        seq, checksum = _HEAD.unpack_from(data)
    except (OSError, struct.error):
        return Found()
    if checksum != _checksum(seq):
        return Found()
    steps, at = [], _HEAD.size
    while at + _FRAME.size <= len(data):
        length, expected = _FRAME.unpack_from(data, at)
        step = data[at + _FRAME.size : at + _FRAME.size + length]
        if not step or (checksum := crc32(step, checksum)) != expected:
            break
        steps.append(step)
        at += _FRAME.size + length
    return Found(seq, tuple(steps))


class Tail:
    def __init__(self, path: Path, seq: int) -> None:
        self.steps = 0  # how many it holds since row `seq`
        self._path, self._seq = path, seq
        self._file: int | None = None
        self._end = self._checksum = 0

    def restart(self, seq: int) -> None:
        """Row `seq` is committed, with all the steps so far."""
        self._seq, self.steps, self._end = seq, 0, 0
        self.append([])

    def append(self, steps: list[bytes]) -> None:
        checksum = self._checksum if self._end else _checksum(self._seq)
        data = bytearray() if self._end else bytearray(_HEAD.pack(self._seq, checksum))
        for step in steps:
            checksum = crc32(step, checksum)
            data += _FRAME.pack(len(step), checksum) + step
        try:
            if self._file is None:
                flags = os.O_WRONLY | os.O_CREAT | getattr(os, "O_BINARY", 0)
                self._file = os.open(self._path, flags, 0o644)
            os.lseek(self._file, self._end, os.SEEK_SET)
            if os.write(self._file, data) < len(data):
                raise OSError("the disk is full")
        except OSError as error:
            raise StoreError(f"cannot write the state to disk: {error.strerror or error}") from None
        self._end, self._checksum, self.steps = self._end + len(data), checksum, self.steps + len(steps)

    def close(self) -> None:
        if self._file is not None:
            os.close(self._file)
            self._file = None
