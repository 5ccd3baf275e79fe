"""Open a state of version 1, which had no views.

Its three lowest rungs hold up to 4,096 values' worth of history, the older part as block means. A new
state learns from a series that has those means and the fine detail of the latest values.
"""

from collections.abc import Callable
from dataclasses import replace
from math import isfinite, nan
from typing import Any

import msgspec
import numpy as np

from monitor.detect import cycle, layout
from monitor.detect.episode import Episode
from monitor.detect.episodes import Episodes
from monitor.detect.layout import DEPARTURES, NARROWING, NEEDS_ROOM, NEVER, SHRINK, VALUES
from monitor.detect.moves import Ladder, from_units
from monitor.detect.settings import DetectorSettings
from monitor.detect.shape import Shape
from monitor.detect.state import State, grown, head_of, new_state, restart, tuning_words, views_of

# The words of version 1 that are still of use
_KEPT = {"readings": 2, "repeats": 4, "timed": 11, "stalled": 15, "regular": 17, "gap_count": 18}
_KEPT_FLOATS = {"last_reading": 3, "time": 12, "now": 12, "elapsed": 14, "interval": 16, "lag": 40}
_STAGE, _FED, _ORIGIN, _GAPS, _POSITION, _CYCLES, _FIRING, _KIND, _REPORTED = 1, 5, 13, 19, 39, 41, 62, 63, 76
_BINS, _BIN_WORDS = 113, 6
_RINGS = {3: (50, 310, 466), 4: (50, 598, 858)}, (50, 598, 1146)  # after the bins: by stage, and later
_RING = 256


def migrate(
    settings: DetectorSettings, words: np.ndarray, rest: bytes, run: Callable[..., int]
) -> tuple[State, Episodes, cycle.Cycle, tuple[int, list[Any]] | None]:
    integers, bins = words.view("<i8"), cycle.bins_for(settings)
    state = _relearned(settings, _history(words, bins), run)
    head = head_of(state)
    for source, names in ((integers, _KEPT), (words, _KEPT_FLOATS)):
        for name, word in names.items():
            head[name] = source[word]
    head["gaps"], head["position"] = words[_GAPS : _GAPS + layout.GAPS], words[_POSITION] + 1
    head["last_reading"] *= SHRINK
    kept = cycle.Cycle()
    if bins and integers[_CYCLES]:
        state, kept = _with_shape(state, settings, words, bins)
    episodes = Episodes(_episode(state, words) if integers[_FIRING] else None)
    episodes.tell_kernel(state)
    head = head_of(state)
    head["ratio"], head["wake_at"] = head["firing"], head["fed"] + 1
    if settings.method != "z":
        return state, episodes, kept, None
    onset, lists = msgspec.msgpack.decode(rest)
    return state, episodes, kept, (int(integers[_FED]) - onset, lists)


def _history(words: np.ndarray, bins: int) -> np.ndarray:
    stage, fed = words.view("<i8")[[_STAGE, _FED]].tolist()
    series = np.empty(0)
    for height in (2, 1, 0):
        start, count = _BINS + bins * _BIN_WORDS + _RINGS[0].get(stage, _RINGS[1])[height], fed >> 2 * height
        ring = words[start + np.arange(max(count - _RING, 0), count) % _RING]
        # Where this rung no longer remembers, each coarser mean gets the detail of a later block.
        series = np.repeat(series, 4)[: max(4 * len(series) + count % 4 - len(ring), 0)]
        if len(series):
            blocks = ring[-count % 4 :][: _RING - 4].reshape(-1, 4)
            blocks = (
                blocks[np.ptp(blocks, axis=1) > 0] if np.ptp(blocks, axis=1).any() else blocks
            )  # not stuck ones
            series = series + np.resize(blocks - blocks.mean(axis=1, keepdims=True), len(series))
        series = np.concatenate([series, ring])
    return series.clip(-4e304, 4e304) / SHRINK


def _relearned(settings: DetectorSettings, values: np.ndarray, run: Callable[..., int]) -> State:
    state, nothing = new_state(replace(settings, step_readings=None, step_seconds=None)), np.empty(0)
    while len(values):
        head_of(state)["call"], head_of(state)["wake_at"] = 0, NEVER
        taken, event = divmod(run(state, nan, nan, values, nothing, nothing), 4)
        state, values = grown(state) if event == NEEDS_ROOM else state, values[taken:]
    state[: layout.TUNING_WORDS] = tuning_words(settings)
    restart(state)
    return state


def _with_shape(
    state: State, settings: DetectorSettings, words: np.ndarray, bins: int
) -> tuple[State, cycle.Cycle]:
    """With a period the rungs held departures, so that is what the views have learned."""
    for learned, view in zip(views_of(state, VALUES), views_of(state, DEPARTURES), strict=True):
        view[:], learned[:] = learned, 0
    head, length = head_of(state), settings.period_readings or settings.period_seconds or 0.0
    head["by_count"], head["subtracting"] = settings.period_readings is not None, 1
    start, place = (1.0, head["position"]) if head["by_count"] else (words[_ORIGIN], head["time"])
    head["slot_length"], head["bins"], head["step_place"] = length / bins, bins, place
    head["origin"] = start + (place - start) // length * length
    shape, ladder = words[_BINS : _BINS + bins * _BIN_WORDS : _BIN_WORDS], Ladder(state, layout.LEVEL)
    head["step_mean"], head["resolution"] = head["last_reading"], cycle.RESOLUTION * np.ptp(shape)
    if ladder.fed:
        cycle.prepare(head, Shape(shape, True, ladder.latest(bins), ladder.noise(1), False))
    rows = min(int(words.view("<i8")[_CYCLES]) + 1, cycle.SLOTS // bins)  # as many as the shape came from
    return cycle.resized(state, shape, np.full(rows * bins, nan)), cycle.Cycle(NEVER, rows, rows, 0, True)


def _episode(state: State, words: np.ndarray) -> Episode:
    integers, head = words.view("<i8"), head_of(state)
    kind, (index, onset_index) = int(integers[_KIND]) & 3, integers[_REPORTED : _REPORTED + 2].tolist()
    onset_time, before, after = words[_REPORTED + 2 : _REPORTED + 5].tolist()
    ladder = Ladder(state, kind >> 1)
    before, after = (from_units(kind >> 1, size) if isfinite(size) else nan for size in (before, after))
    age = (int(head["readings"]) - onset_index + 1) * int(integers[_FED]) // int(head["readings"])
    pattern = "stuck" if kind == NARROWING and head["repeats"] >= 8 else "noise" if kind >> 1 else "drift"
    episode = Episode.at(state, kind, pattern, max(ladder.fed - max(age, 1), 0), before, after)
    episode.index, episode.onset_index, episode.onset_time = index, onset_index, onset_time
    episode.provisional = index < 256
    episode.plan(ladder, 0)
    return episode
