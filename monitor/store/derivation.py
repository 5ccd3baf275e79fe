"""The deriver, made durable.

Derived readings are journalled like any others, so recovery can still rerun each stream alone. The deriver
spans streams, and so has a snapshot of its own, and a log of what it has been given since.
"""

from collections.abc import Sequence
from copy import copy

from msgspec import Struct

from monitor.engine import Engine
from monitor.engine.derived import Tapped
from monitor.fleet import Deriver
from monitor.fleet.rates import Meter
from monitor.model import Reading
from monitor.store.notes import Notes

_SNAPSHOT, _LOG = "deriver", "deriver-log"
# A snapshot costs about as much as one reading of each member.
_READINGS_PER_MEMBER, _FEWEST_READINGS = 20, 2000


class _Step(Struct, omit_defaults=True, gc=False):
    tapped: list[Tapped] = []
    forgotten: list[str] = []
    meters: dict[str, Meter] = {}


class Derivation:
    def __init__(self, notes: Notes, engine: Engine) -> None:
        self.deriver = notes.read(_SNAPSHOT, Deriver).get("", Deriver())
        self.known_at: dict[str, list[float]] = {}  # when each of the last derived readings could be known
        self._notes, self._engine = notes, engine
        self._unsaved: list[_Step] = []
        log = notes.read(_LOG, list[_Step])
        steps = [step for key in sorted(log, key=int) for step in log[key]]
        for step in steps:
            self._apply(step)
        self.known_at = {}
        self._rows, self._logged = len(log), _size(steps)
        self._tapped = engine.start_tapping()

    def derive(self) -> list[Reading]:
        """From what the engine has counted since the last call. Step them next."""
        if not self._tapped:
            return []
        self._unsaved.append(_Step(self._tapped.copy()))
        self._tapped.clear()
        return self._apply(self._unsaved[-1])

    def forget(self, names: Sequence[str]) -> None:
        if known := [name for name in names if name in self.deriver.meters or name in self.deriver.group_of]:
            self._unsaved.append(_Step(forgotten=known))
            self._apply(self._unsaved[-1])

    def replace_meter(self, name: str, meter: Meter) -> None:
        self._unsaved.append(_Step(meters={name: meter}))
        self._apply(self._unsaved[-1])

    def save(self) -> None:
        """Call it inside the transaction that journals the same steps, and `saved` after that."""
        if self._snapshot_due():
            self._notes.write(_SNAPSHOT, {"": self.deriver})
            self._notes.write(_LOG, dict.fromkeys(map(str, range(self._rows))))
        elif self._unsaved:
            self._notes.write(_LOG, {str(self._rows): self._unsaved})

    def saved(self) -> None:
        if self._snapshot_due():
            self._rows = self._logged = 0
        elif self._unsaved:
            self._rows, self._logged = self._rows + 1, self._logged + _size(self._unsaved)
        self._unsaved = []

    def _snapshot_due(self) -> bool:
        if not self._unsaved:
            return False
        members = len(self.deriver.group_of) + len(self.deriver.meters)
        enough = max(_READINGS_PER_MEMBER * members, _FEWEST_READINGS)
        return self._logged + _size(self._unsaved) >= enough

    def _apply(self, step: _Step) -> list[Reading]:
        self.deriver.forget(step.forgotten)
        self.deriver.meters.update((name, copy(meter)) for name, meter in step.meters.items())
        readings, streams = [], self._engine.streams
        self.known_at = {}
        for tapped in step.tapped:
            clock = tapped.time or 0.0
            for series, sample in self.deriver.derive(tapped, clock):
                if (
                    series.name not in streams or streams[series.name].series.derived
                ):  # A device may use the name.
                    readings.append(Reading(series, sample.value, sample.clock))
                    self.known_at.setdefault(series.name, []).append(clock)
        return readings


def _size(steps: list[_Step]) -> int:
    return sum(len(step.tapped) + len(step.forgotten) + len(step.meters) for step in steps)
