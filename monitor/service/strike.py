"""The command that strikes or corrects one reading, or undoes that."""

from collections.abc import Iterator
from functools import partial
from math import inf, isfinite

from monitor.engine import Engine, Stream, strikes
from monitor.engine.stored import StoredReadings
from monitor.engine.stream import Struck
from monitor.errors import InputError
from monitor.ingest.values import Value, parse_value
from monitor.model import format_time, format_value
from monitor.service.commands import OnStreams, Result
from monitor.store import Store, StoreError
from monitor.store.drafts import Drafts, revise
from monitor.store.rederiving import rederive


class Strike(OnStreams):
    """`value` is the reading as the sender saw it: a strike renumbers, so a second click hits another."""

    verb, rebuilds = "strike", True
    index: int | None = None
    value: float | None = None
    replace: float | str | None = None
    undo: bool = False
    id: int | None = None

    def __post_init__(self) -> None:
        if self.undo and self.replace is not None:
            raise InputError("an undo takes no replacement")
        if not self.undo and self.index is None:
            raise InputError("give the index of the reading to strike")

    def steps(self, store: Store, result: Result) -> Iterator[None]:
        """Of several streams, those that have no such reading are passed over."""
        refusals = []
        for name in self.among(store):
            try:
                result.notes += yield from revise(store, name, partial(self._apply, store.engine, name))
                result.changed.append(name)
            except StoreError:
                raise
            except InputError as refusal:
                refusals.append(str(refusal))
            yield
        if refusals and not result.changed:
            raise InputError(refusals[0])
        result.notes += [f"Passed over: {refusal}." for refusal in refusals]

    def _apply(self, engine: Engine, name: str, drafts: Drafts) -> list[str]:
        if (draft := drafts.get(name)) is None:
            raise InputError(f"{name} was reset meanwhile")
        draft.stored, struck = self._edit(draft.stream, draft.stored)
        cause = "shows no change now that a reading was " + ("restored" if self.undo else "struck")
        draft.rebuild(cause)
        rederive(drafts, name, engine, cause)
        return list(self._explain(draft.stream, struck, draft.stored.lost_of(draft.stream)))

    def _edit(self, stream: Stream, stored: StoredReadings) -> tuple[StoredReadings, Struck]:
        if self.undo or self.index is None:
            struck = strikes.find_strike(stream, self.id, self.index)
            return strikes.undo(stream, stored, struck), struck
        stored = strikes.strike(stream, stored, self.index, self._replacement())
        if self.value not in (None, stream.strikes[-1].value):
            raise InputError(f"reading {self.index} of {stream.series.name} is now another; look again")
        return stored, stream.strikes[-1]

    def _replacement(self) -> float | None:
        if self.replace is None:
            return None
        given = parse_value(self.replace) if isinstance(self.replace, str) else Value(self.replace)
        if not isinstance(given, Value) or not isfinite(given.number):
            raise InputError(f"replace it with a number or a race time such as 4:01.5, not {self.replace!r}")
        return given.number

    def _explain(self, stream: Stream, struck: Struck, lost: int) -> Iterator[str]:
        series = stream.series
        details = (
            format_value(struck.value, series.race_time),
            format_time(struck.time, series.time_style),
            struck.label,
        )
        reading = f"Reading {struck.index} of {series.name} ({', '.join(filter(None, details))})"
        if self.undo:
            low, high = stream.options.valid_range or (-inf, inf)
            counts = low <= struck.value <= high
            yield f"{reading} {'counts again' if counts else 'is restored, but outside `valid_range`'}."
        elif struck.replacement is None:
            yield f"{reading} is struck, and each later reading's index is one lower."
        else:
            yield f"{reading} is now {format_value(struck.replacement, series.race_time)}."
        if lost:
            own = " its own step, and" if struck.index <= lost and not self.undo else ""
            yield (
                f"The first {lost:,} readings are no longer stored, so the lists were repaired from spare "
                f"places. T still includes{own} the steps that other readings made while it stood as before."
            )
