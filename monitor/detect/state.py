"""A detector's state as Python sees it."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from monitor.detect import layout
from monitor.detect.layout import (
    FIRST_STAGE,
    HEAD,
    LADDERS,
    LEVEL,
    MARKS,
    OFFSETS,
    RUNG_WORDS,
    RUNGS,
    SHAPE_OFFSETS,
    SHRINK,
    SIGNAL_VIEWS,
    TUNING,
    TUNING_WORDS,
    VIEW_WORDS,
)
from monitor.detect.settings import DetectorSettings

State = np.ndarray
ONE_TICK = 1.25  # Anything between one and two would do.


def word_of(field: str, record: np.dtype = HEAD, start: int = TUNING_WORDS) -> int:
    """Where a field lies, by default one of the head's."""
    assert record.fields
    return start + record.fields[field][1] // 8


_STAGE, _FED, _RESTARTED = map(word_of, ("stage", "fed", "restarted"))
_TRACKER_WORDS = np.arange(word_of("exposure", layout.RUNG, 0))


@lru_cache(maxsize=256)
def tuning_words(settings: DetectorSettings) -> np.ndarray:
    change = settings.min_change
    fields = {
        "budget_readings": settings.false_alarm_readings,
        "budget_seconds": settings.false_alarm_seconds,
        "min_interval": settings.min_interval,
        "step_readings": settings.step_readings,
        "step_seconds": settings.step_seconds,
        "min_units": change and change.units * SHRINK,
        "min_share": change and change.share,
        "min_ticks": ONE_TICK if change is None else 0,
        "ranks": settings.method == "records",
        "breakouts": settings.method == "records" and settings.breakouts,
        "seed": int(settings.seed) % 2**64,
    }
    return np.array([tuple(fields[name] or 0 for name in TUNING.names or ())], TUNING).view(np.float64)


def new_state(settings: DetectorSettings) -> State:
    state = np.zeros(SHAPE_OFFSETS[FIRST_STAGE])
    state[:TUNING_WORDS] = tuning_words(settings)
    state.view(np.int64)[_STAGE] = FIRST_STAGE
    return state


def grown(state: State) -> State:
    """The same state at the next stage. No ring that grows has wrapped yet, so each is copied as it is."""
    stage = stage_of(state)
    larger = np.concatenate([np.zeros(SHAPE_OFFSETS[stage + 1]), cycle_of(state)])
    larger[_new_places(stage)] = state[: SHAPE_OFFSETS[stage]]
    larger.view(np.int64)[_STAGE] = stage + 1
    return larger


@lru_cache
def _new_places(stage: int) -> np.ndarray:
    parts = [np.arange(OFFSETS[stage, 0, 0])]
    for height in range(min(stage, RUNGS)):
        for part, size in enumerate(layout.part_sizes(stage, height)):
            parts.append(OFFSETS[stage + 1, height, part] + np.arange(size))
    return np.concatenate(parts)


def stage_of(state: State) -> int:
    return state.view(np.int64).item(_STAGE)


def has_turned(state: State) -> bool:
    """Whether the stream has gone both up and down. One that has not has neither wander nor noise."""
    head = head_of(state)
    return bool(head["rose"] and head["fell"])


def fed_of(state: State) -> int:
    return state.view(np.int64).item(_FED)


def heights_of(state: State) -> range:
    return range(min(stage_of(state), RUNGS))


def head_of(state: State) -> Any:
    """The head, as a record whose fields write through to the state."""
    return np.ndarray((), HEAD, state, 8 * TUNING_WORDS)[()]


def cycle_of(state: State) -> np.ndarray:
    """The cycle's shape and then its history."""
    return state[SHAPE_OFFSETS[stage_of(state)] :]


def views_of(state: State, signal: int) -> list[np.ndarray]:
    """The words of each of a signal's views, from the narrowest."""
    starts = OFFSETS[stage_of(state), heights_of(state)[: layout.VIEWS], SIGNAL_VIEWS] + signal * VIEW_WORDS
    return [state[start : start + VIEW_WORDS] for start in starts]


def rung_of(state: State, height: int, ladder: int) -> Any:
    start = OFFSETS[stage_of(state), height, ladder]
    return state[start : start + RUNG_WORDS].view(layout.RUNG)[0]


def restart(state: State, ladders: Sequence[int] = LADDERS) -> None:
    """Make the present the baseline of the ladders' trackers. The views keep their records."""
    stage, integers = stage_of(state), state.view(np.int64)
    state[OFFSETS[stage, :stage][:, ladders, None] + _TRACKER_WORDS] = 0
    if LEVEL in ladders:
        integers[_RESTARTED] = integers[_FED]


def forget_correlation(state: State, ladders: Sequence[int] = LADDERS) -> None:
    """Take the stream for independent again, until its ranks say otherwise."""
    head_of(state)["dependent"] = 0
    for rung in (rung_of(state, height, ladder) for height in range(2) for ladder in ladders):
        rung["scored"] = rung["correlation"] = 0


def rebase(state: State, values: np.ndarray) -> None:
    """Restart, with these in place of the first values fed as the level's baseline. No ring has wrapped."""
    restart(state)
    head_of(state)["restarted"] = 0
    for height in heights_of(state):
        start = OFFSETS[stage_of(state), height, LEVEL] + RUNG_WORDS
        state[start : start + len(values)] = values
        rung_of(state, height, LEVEL)["window"] = fed_of(state) >> 2 * height
        values = values[: len(values) // 4 * 4].reshape(-1, 4).mean(axis=1)


def values_of(state: State, height: int, ladder: int) -> np.ndarray:
    """The values that a rung remembers, oldest first."""
    count, history = fed_of(state) >> 2 * (height + ladder), layout.history(height, ladder)
    start = OFFSETS[stage_of(state), height, ladder] + RUNG_WORDS
    ring = state[start : start + min(count, history)]
    return np.concatenate((ring[count % history :], ring[: count % history]))


def latest_value(state: State) -> float:
    """The value last fed to the ladders."""
    return state.item(OFFSETS[stage_of(state), 0, LEVEL] + RUNG_WORDS + (fed_of(state) - 1) % layout.HISTORY)


def nearest_mark(state: State, position: int) -> tuple[int, float]:
    """The reading's index and time at the remembered block start nearest to the `position`-th value fed."""
    for height in heights_of(state):
        count = fed_of(state) >> 2 * height
        block = min((position + 4**height // 2) >> 2 * height, count - 1)
        if count - block <= (history := layout.mark_history(height)):
            break
    place = OFFSETS[stage_of(state), height, MARKS] + 2 * (max(block, count - history) % history)
    return int(state[place]), float(state[place + 1])
