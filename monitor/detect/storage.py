"""A detector's state as bytes.

    magic "RMDT" | version, u16 | a period's bins, u16 | words, u32 | the words | the rest | CRC-32, u32

Everything is little-endian. The words are those of `layout` after the tuning, which comes from the
settings. The rest is MessagePack. A release that changes either raises `VERSION` and adds a migration.
"""

import struct
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple
from zlib import crc32

import msgspec
import numpy as np

from monitor.detect import format1, layout
from monitor.detect.cycle import Cycle, bins_for
from monitor.detect.episodes import Episodes
from monitor.detect.layout import NEVER, OFFSETS, RUNG, SHAPE_OFFSETS, TUNING_WORDS, VIEW, VIEW_WORDS
from monitor.detect.settings import DetectorSettings
from monitor.detect.state import State, head_of, tuning_words, word_of
from monitor.detect.z_rule import ZRule
from monitor.errors import InputError
from monitor.records import RecordLists

VERSION = 2
_MAGIC = b"RMDT"
_PREFIX, _CHECK = struct.Struct("<4sHHI"), struct.Struct("<I")
_STAGE, _FED = word_of("stage"), word_of("fed")
_SIGNED = ("repeats", "slot")  # Neither gives an address unchecked.


class Parts(NamedTuple):
    state: State
    episodes: Episodes
    cycle: Cycle
    z_rule: ZRule | None


_decode_rest = msgspec.msgpack.Decoder(tuple[Episodes, Cycle, tuple[int, list[Any]] | None]).decode


def pack(settings: DetectorSettings, parts: Parts) -> bytes:
    words, z_rule = parts.state[TUNING_WORDS:].astype("<f8", copy=False), parts.z_rule
    rest = msgspec.msgpack.encode(
        (parts.episodes, parts.cycle, z_rule and (z_rule.since, z_rule.lists.dump()))
    )
    body = _PREFIX.pack(_MAGIC, VERSION, bins_for(settings), len(words)) + words.data + rest
    return body + _CHECK.pack(crc32(body))


def unpack(settings: DetectorSettings, data: bytes, run: Callable[..., int]) -> Parts:
    """Raises `InputError` unless the kernel can safely run on the state. A migration may need to `run` it."""
    end = len(data) - _CHECK.size
    if end < _PREFIX.size or data[:4] != _MAGIC:
        raise InputError("this is not a detector's state")
    _, version, bins, size = _PREFIX.unpack_from(data)
    words_end = _PREFIX.size + 8 * size
    if crc32(memoryview(data)[:end]) != _CHECK.unpack_from(data, end)[0] or words_end > end or not version:
        raise _damaged()
    if version > VERSION:
        raise InputError(f"the detector's state has version {version}, from a later release")
    if bins != bins_for(settings):
        raise InputError("the detector's state was saved with another period")
    words, rest = np.frombuffer(data, "<f8", size, _PREFIX.size), bytes(data[words_end:end])
    try:
        if version == 1:
            state, episodes, cycle, z = format1.migrate(settings, words, rest, run)
        else:
            state, (episodes, cycle, z) = np.concatenate((tuning_words(settings), words)), _decode_rest(rest)
        z_rule = ZRule(settings) if z else None
        if z and z_rule:
            z_rule.since, z_rule.lists = z[0], RecordLists.load(z[1])
    except (ValueError, TypeError, IndexError):
        raise _damaged() from None
    if (z_rule is None) == (settings.method == "z") or not _is_sound(state):
        raise _damaged()
    return Parts(state, episodes, cycle, z_rule)


def _damaged() -> InputError:
    return InputError("the detector's state is damaged")


def _is_sound(state: State) -> bool:
    """Vet the whole numbers. Read as unsigned, a negative one is too large."""
    integers = state.view(np.uint64)
    stage = int(integers[_STAGE]) if len(integers) > OFFSETS[layout.FIRST_STAGE, 0, 0] else 0
    if not layout.FIRST_STAGE <= stage <= layout.LAST_STAGE:
        return False
    head = head_of(state)
    if len(state) != int(SHAPE_OFFSETS[stage]) + int(head["shape_size"]) + int(head["slots"]):
        return False
    places, limits, windows, shifts = _limits(stage)
    if head["shape_size"] < 0 or head["slots"] < 0 or (integers[places] > limits).any():
        return False
    return not (integers[windows] > integers[_FED] >> shifts).any()


@lru_cache
def _limits(stage: int) -> tuple[np.ndarray, ...]:
    """The place and the limit of every whole number; the place and block size of each rung's window."""
    names = [name for name in layout.HEAD.names or () if layout.HEAD[name] == np.int64]
    limits = {word_of(name): NEVER for name in names if name not in _SIGNED}
    limits |= {_FED: 4**stage - 1 if stage < layout.LAST_STAGE else NEVER, word_of("call_kind"): 3}
    shifts = {}
    for height in range(min(stage, layout.RUNGS)):
        for ladder in layout.LADDERS:
            start = int(OFFSETS[stage, height, ladder])
            window, run = word_of("window", RUNG, start), word_of("run", RUNG, start)
            limits.update(dict.fromkeys((window, run, run + 1), layout.history(height, ladder)))
            shifts[window] = 2 * (height + ladder)
        for signal in layout.SIGNALS if height < layout.VIEWS else ():
            start = int(OFFSETS[stage, height, layout.SIGNAL_VIEWS]) + signal * VIEW_WORDS
            limits.update({word_of(name, VIEW, start): NEVER for name in ("blocks", "newer_blocks")})
    unsigned = (np.array(list(table.values()), np.uint64) for table in (limits, shifts))
    return np.array(list(limits)), next(unsigned), np.array(list(shifts)), next(unsigned)
