"""One stream's detector: the kernel, its state and its reports."""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from math import nan
from typing import Any, Self

import numpy as np
from msgspec.structs import replace

from monitor.detect import storage
from monitor.detect.alarm import KINDS, Alarm
from monitor.detect.cycle import FIRST_LOOK, Cycle, bins_for
from monitor.detect.episodes import Episodes, is_young
from monitor.detect.layout import NEEDS_ROOM
from monitor.detect.moves import Ladder
from monitor.detect.settings import DetectorSettings
from monitor.detect.state import fed_of, grown, head_of, new_state, restart, word_of
from monitor.detect.z_rule import ZRule

_RATIO = word_of("ratio")
_NO_INPUT, _NO_OUTPUT = np.frombuffer(b""), np.empty(0)


@cache
def _kernel() -> Any:
    return import_module("monitor.detect.kernel.entry")


def warm_up(notify: Callable[[], None] = lambda: None) -> None:
    """Load the kernel now. If it has to be compiled, call `notify` first."""
    from numba.core import event

    class Announcer(event.Listener):
        announced = False

        def on_start(self, _: object) -> None:
            if not self.announced:
                self.announced = True
                notify()

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        _kernel()


class Detector:
    """Callers pass finite floats, and NaN for a missing time. `TrendDetector` is the face that checks."""

    __slots__ = ("_cycle", "_episodes", "_run", "_state", "_z_rule", "settings")

    def __init__(self, settings: DetectorSettings) -> None:
        z_rule = ZRule(settings) if settings.method == "z" else None
        self._start(settings, storage.Parts(new_state(settings), Episodes(), Cycle(), z_rule))
        if not (z_rule or bins_for(settings)):  # Spare a young stream a trip out of the kernel.
            head_of(self._state)["wake_at"] = self._cycle.due = FIRST_LOOK

    def _start(self, settings: DetectorSettings, parts: storage.Parts) -> None:
        self.settings, self._run = settings, _kernel().run
        self._state, self._episodes, self._cycle, self._z_rule = parts

    @property
    def evidence_ratio(self) -> float:
        """How near an alarm is, from 0; at least 1 exactly while an episode fires."""
        return self._state.item(_RATIO)

    @property
    def firing(self) -> str | None:
        episode = self._episodes.open
        return KINDS[episode.kind] if episode and not episode.silent else None

    @property
    def provisional(self) -> bool:
        """Whether the stream has yet to show its habits."""
        return is_young(self._state)

    @property
    def period(self) -> float | None:
        """The cycle in use, given or learned, in seconds."""
        head, settings = head_of(self._state), self.settings
        if bins_for(settings):
            return (
                settings.period_seconds or float((settings.period_readings or 0) * head["interval"]) or None
            )
        return float(head["slot_length"] * head["shape_size"]) if self._cycle.real else None

    def progress(self) -> Alarm | None:
        """The firing alarm, with the move so far."""
        episode = self._episodes.open
        if episode is None or episode.silent:
            return None
        ladder = Ladder(self._state, episode.ladder)
        level = ladder.latest(min(episode.width, ladder.fed - episode.onset))
        if not (episode.pattern == "stuck" or episode.leak) and episode.moved(level) > episode.peak / 2:
            episode = replace(episode, after=level)
        return episode.alarm(episode.index, nan)

    def accept(self) -> None:
        """End any episode in silence, and take the present as normal."""
        self._episodes = Episodes()
        if self._z_rule:
            self._z_rule = ZRule(self.settings)
        restart(self._state)
        self._tell_kernel(0.0)

    def update(self, x: float, time: float = nan) -> Alarm | None:
        event = self._run(self._state, x, time, _NO_INPUT, _NO_INPUT, _NO_OUTPUT) & 3
        if not event:
            return None
        if event == NEEDS_ROOM:
            self._state = grown(self._state)
            return self.update(x, time)
        return self._wake(time)

    def update_many(
        self, values: np.ndarray, times: np.ndarray | None = None, evidence: np.ndarray | None = None
    ) -> list[Alarm]:
        """Do as `update` does on each value. `evidence` receives `evidence_ratio` after each."""
        if any(array is not None and len(array) != len(values) for array in (times, evidence)):
            raise ValueError("times and evidence must be as long as values")
        values = np.ascontiguousarray(values, np.float64)
        times = _NO_INPUT if times is None else np.ascontiguousarray(times, np.float64)
        ratios = _NO_OUTPUT if evidence is None else np.empty(len(values))
        alarms: list[Alarm] = []
        done = 0
        while done < len(values):
            taken, event = divmod(
                self._run(self._state, nan, nan, values[done:], times[done:], ratios[done:]), 4
            )
            done += taken
            if event == NEEDS_ROOM:
                self._state = grown(self._state)
            elif event:
                if alarm := self._wake(times.item(done - 1) if len(times) else nan):
                    alarms.append(alarm)
                ratios[done - 1 : done] = self.evidence_ratio
        if evidence is not None:
            evidence[:] = ratios
        return alarms

    def _wake(self, time: float) -> Alarm | None:
        """Do the work that is too rare to be worth compiling."""
        settings, head = self.settings, head_of(self._state)
        warming_up = head["readings"] <= settings.warmup_readings or (
            head["timed"] and head["elapsed"] < (settings.warmup_seconds or 0)
        )
        first_cycle = bins_for(settings) and not head["subtracting"] and (head["timed"] or head["by_count"])
        alarm = None
        if self._z_rule:
            if head["fed"] and head["fed"] >= head["wake_at"] and not first_cycle:
                self._z_rule.add(self._state)
            if not warming_up:
                alarm = self._z_rule.follow(self._state, time, settings.kinds, self._episodes)
        elif not (warming_up or first_cycle):
            alarm = self._episodes.follow(self._state, time, settings.kinds)
        elif head["call"]:
            restart(self._state)
        if head["fed"]:
            self._state = self._cycle.keep(self._state, settings)
        self._tell_kernel(self._z_rule.ratio if self._z_rule else 0.0 if alarm else self.evidence_ratio)
        return alarm

    def _tell_kernel(self, ratio: float) -> None:
        head = head_of(self._state)
        self._episodes.tell_kernel(self._state)
        due = min(self._episodes.due, max(self._cycle.due, 1))
        head["wake_at"] = fed_of(self._state) + 1 if self._z_rule else due
        head["ratio"] = max(ratio, 1.0) if head["firing"] else min(ratio, 0.999)

    def dump(self) -> bytes:
        parts = storage.Parts(self._state, self._episodes, self._cycle, self._z_rule)
        return storage.pack(self.settings, parts)

    @classmethod
    def load(cls, settings: DetectorSettings, data: bytes) -> Self:
        """Continue from `dump`, under the same settings. Raises ValueError if `data` is damaged."""
        detector = cls.__new__(cls)
        detector._start(settings, storage.unpack(settings, data, _kernel().run))
        return detector

    def __reduce__(self) -> tuple[Any, ...]:
        return self.load, (self.settings, self.dump())
