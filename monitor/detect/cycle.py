"""Keep the history of a stream's cycle, have its shape learned as that fills, and put the shape to use.

Without a `period`, the cycle is the day, or the week for a stream that is too slow to show a day.
"""

from math import ceil, floor, nan
from typing import Any

import numpy as np
from msgspec import Struct

from monitor.detect.layout import DEPARTURES, NEVER, SHAPE_OFFSETS
from monitor.detect.moves import median
from monitor.detect.settings import DetectorSettings
from monitor.detect.shape import WEEK, Shape, is_flat, learn
from monitor.detect.state import (
    State,
    cycle_of,
    forget_correlation,
    head_of,
    rebase,
    restart,
    stage_of,
    views_of,
)

HOUR, DAY = 3600.0, 86400.0
DAY_BINS, MOST_BINS = 48, 96
SLOTS = 4 * WEEK * DAY_BINS
FIRST_LOOK = 16  # values, by which the stream's pace is known
LEAST_CYCLES = 3  # that can show a cycle to be real
TRIAL = 6  # cycles for which it must then hold before it is subtracted, so that the views have seen a weekend
RELEARN, RETRY = 1000, 8000  # values between two fits in an old stream, with a shape and without
WEEKLY_SHARES = (0.2, 0.05)  # of what the day leaves, that the week must explain: to be taken up, to be kept
RESOLUTION = 0.01  # of the shape's range: what interpolation may leave of a noiseless cycle
EDGE = 0.15  # of the shape's range: a larger bend is a jump, which no line between two bins can follow


def bins_for(settings: DetectorSettings) -> int:
    """Of a cycle that was given, or 0."""
    if settings.period_readings:
        return min(ceil(settings.period_readings), MOST_BINS)
    return MOST_BINS if settings.period_seconds else 0


class Cycle(Struct):
    due: int = 0  # the position at which to look at the stream's pace again
    completed: int = 0  # cycles, once the history's open rows are full
    found: int = 0  # `completed` when the shape was first seen to be real
    fitted: int = 0  # the position of the latest fit
    real: bool = False

    def keep(self, state: State, settings: DetectorSettings) -> State:
        """Returns the state, which is a new array if the history has changed its size."""
        head = head_of(state)
        if head["fed"] >= self.due and (planned := self._plan(state, settings)) is not None:
            return planned
        if head["slot_length"] and not -0.5 <= _place(head) < head["slots"] - 0.5:
            return self._turn(state, given=bins_for(settings) > 0)
        return state

    def _plan(self, state: State, settings: DetectorSettings) -> State | None:
        """Start a history, if the cycle to look for is another than so far."""
        head, bins = head_of(state), bins_for(settings)
        length = settings.period_readings or settings.period_seconds or 0.0
        self.due = NEVER if bins else max(4 * int(head["fed"]), FIRST_LOOK)
        interval = max(head["interval"] * (settings.step_readings or 1), settings.step_seconds or 0)
        if not bins:
            length, bins = (DAY, DAY_BINS) if interval <= DAY / 4 else (WEEK * DAY, 4 * WEEK)
            length *= head["fed"] >= FIRST_LOOK and head["elapsed"] >= HOUR and 0 < interval <= 1.5 * DAY
        if length / bins == head["slot_length"]:
            return None
        if settings.period_readings:
            head["by_count"], head["step_place"] = 1, head["position"]
        head["slot_length"], head["bins"], head["origin"] = length / bins, bins, head["step_place"]
        self.completed = 1 if bins_for(settings) else LEAST_CYCLES
        self._forget(state)
        return resized(state, np.empty(0), np.full(self.completed * bins if length else 0, nan))

    def _forget(self, state: State) -> None:
        head = head_of(state)
        if head["subtracting"]:
            restart(state)
        head["subtracting"], self.found, self.real = 0, 0, False
        for view in views_of(state, DEPARTURES):
            view[:] = 0

    def _turn(self, state: State, given: bool) -> State:
        """Learn from the full history, and open new rows from the present on."""
        head = head_of(state)
        bins, fed = int(head["bins"]), int(head["fed"])
        shape, history = cycle_of(state)[: head["shape_size"]], cycle_of(state)[head["shape_size"] :]
        rows, weekly = history.reshape(-1, bins), bins == DAY_BINS and not given
        if fed - self.fitted >= (min(self.fitted // 2, RELEARN) if len(shape) else min(self.fitted, RETRY)):
            with np.errstate(all="ignore"):
                worth_a_fit = given or len(shape) or not is_flat(rows)
                fit = (
                    learn(rows, WEEKLY_SHARES[len(shape) > bins] if weekly else None) if worth_a_fit else None
                )
                shape = shape if fit is None else self._adopt(state, fit, given)
            self.fitted = fed
            if (
                given
                and len(rows) == 2
                and fit
                and np.isfinite(history).sum() == fed - 1
                and not head["ignored"]
            ):
                # Each slot holds one value, so these cycles can be the baseline, as monthly data needs.
                rebase(state, (rows - fit.values)[np.isfinite(rows)])
        opening = min(max(self.completed // 3, 1 if given else LEAST_CYCLES), SLOTS // bins // 2)
        self.completed += opening
        # Where the clock has leapt, the rows in between are left out, all but the days of the week.
        present = floor((_place(head) + 0.5) / bins) if abs(_place(head)) < 1e15 else 0
        used = len(rows) - int(np.isfinite(rows).any(axis=1)[::-1].argmax())
        empty = np.full(((present - used) % (WEEK if weekly else 1) + opening, bins), nan)
        rows = np.concatenate([rows[:used], empty])[-(SLOTS // bins) :]
        first = (present + opening - len(rows)) * bins
        head["origin"] += first * head["slot_length"]
        head["shift_lock"] = min(head["shift_lock"] - first, rows.size)
        return resized(state, np.roll(shape, -(first % max(len(shape), 1))), rows.ravel())

    def _adopt(self, state: State, fit: Shape, given: bool) -> np.ndarray:
        """The shape to use. One that is subtracted stays, and fades by itself if its cycle does."""
        head = head_of(state)
        if not (fit.real or given or head["subtracting"]):
            self._forget(state)
            return np.empty(0)
        if len(fit.values) != head["shape_size"] > 0:  # A week in place of the day, or the reverse.
            self._forget(state)
        self.real = fit.real or (self.real and bool(np.ptp(fit.values) > fit.scatter / 2))
        if not self.found:
            self.found = self.completed
            prepare(head, fit)
        head["resolution"] = RESOLUTION * np.ptp(fit.values) + 1e-15 * abs(fit.level)
        if not head["subtracting"] and (given or self.completed >= self.found + TRIAL):
            head["subtracting"] = 1
            restart(state)
            if not fit.wanders:  # What the guard took for dependence was the cycle.
                head["calls"] = 0
                forget_correlation(state)
        bends = np.abs(np.roll(fit.values, 1) + np.roll(fit.values, -1) - 2 * fit.values)
        jumps = bends > max(8 * median(bends), EDGE * np.ptp(fit.values))
        return np.where(jumps & (_per_slot(head) > 1.5), nan, fit.values)


def prepare(head: Any, fit: Shape) -> None:
    """Set what the kernel needs to follow a change of clocks. Without times, a cycle is taken for a day."""
    head["departure_mean"] = fit.level
    head["departure_scatter"] = fit.scatter * max(_per_slot(head), 1) ** 0.5 + RESOLUTION * np.ptp(fit.values)
    head["departure_weight"] = 1 / max(_per_slot(head) * head["bins"], 24)
    if head["interval"]:
        head["hour"] = (
            HOUR / (head["interval"] if head["by_count"] else 1) / head["slot_length"] % head["bins"]
        )
    elif head["bins"] >= 24:
        head["hour"] = head["bins"] / 24


def resized(state: State, shape: np.ndarray, history: np.ndarray) -> State:
    """The state with another shape and history, which takes in the latest value."""
    head = head_of(state)
    head["shape_size"], head["slots"], head["slot"] = len(shape), len(history), -1
    if len(history) and 0 <= (slot := _place(head) + 0.5) < len(history):
        head["slot"], head["slot_count"], history[int(slot)] = int(slot), 1, head["step_mean"]
    return np.concatenate([state[: SHAPE_OFFSETS[stage_of(state)]], shape, history])


def _place(head: Any) -> float:
    return (float(head["step_place"]) - float(head["origin"])) / float(head["slot_length"])


def _per_slot(head: Any) -> float:
    """Values in one slot."""
    apart = head["readings"] / max(head["fed"], 1) * (1 if head["by_count"] else head["interval"])
    return float(head["slot_length"] / apart) if apart else 1.0
