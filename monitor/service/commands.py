"""The commands that change streams. The command line, the API and the page all run these."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from difflib import get_close_matches
from fnmatch import fnmatchcase
from math import inf
from time import time
from typing import Any, ClassVar

import msgspec
from msgspec import Struct

from monitor.config import Rule
from monitor.config.spans import YEAR, parse_seconds
from monitor.engine import AlarmEvent, Stream, derived, episodes
from monitor.errors import InputError
from monitor.model import format_time
from monitor.store import Store
from monitor.store.settings import override

PAGE_SETTINGS = ("name", "unit", "role", "min_change", "valid_range")
_STREAMS_PER_COMMIT = 20


@dataclass
class Result:
    changed: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # sentences for the user
    more: dict[str, Any] = field(default_factory=dict)

    def reply(self, verb: str) -> dict[str, Any]:
        return {verb: self.changed, "notes": self.notes, **self.more}


class Command(Struct, forbid_unknown_fields=True, omit_defaults=True):
    verb: ClassVar[str]  # It is posted to /api/VERB.
    rebuilds: ClassVar[bool] = False

    def steps(self, store: Store, result: Result) -> Iterator[None]:
        """Readings may come between the steps. Commit after the last."""
        raise NotImplementedError


class OnStreams(Command):
    streams: list[str] = []
    patterns: list[str] = []
    incidents: list[str] = []  # by id

    def among(self, store: Store) -> list[str]:
        """All that are chosen, or an error if any choice finds nothing."""
        if not (self.streams or self.patterns or self.incidents):
            raise InputError("choose at least one stream")
        names = store.engine.streams
        chosen = set(self.streams)
        for name in self.streams:
            if name not in names:
                close = closest(name, names)
                raise InputError(
                    f"no stream is named {name!r}" + (f"; did you mean {close!r}?" if close else "")
                )
        for pattern in self.patterns:
            if not (matching := [name for name in names if fnmatchcase(name, pattern)]):
                raise InputError(f"no stream matches {pattern!r}")
            chosen.update(matching)
        for identity in self.incidents:
            if (incident := store.incidents.get(identity)) is None:
                raise InputError(f"no open incident has the id {identity!r}")
            chosen.update(name for name in incident.streams if name in names)
        return sorted(chosen)

    def with_derived(self, store: Store) -> list[str]:
        """A stream's rate, and its departure from its peers, go with it."""
        return sorted(derived.with_derived(self.among(store), store.engine.streams))


def closest(name: str, names: Collection[str], cutoff: float = 0.6) -> str | None:
    alike = [other for other in names if other[:3] == name[:3] and len(other) < 500][:2000]
    return next(iter(get_close_matches(name, alike, 1, cutoff)), None)


class Reset(OnStreams):
    verb = "reset"

    def steps(self, store: Store, result: Result) -> Iterator[None]:
        result.changed = self.with_derived(store)
        store.reset(result.changed)
        yield


class _Answer(OnStreams):
    needs: ClassVar[str] = ""  # what a stream that is passed over lacks

    def answer(self, stream: Stream) -> list[AlarmEvent] | None:
        """Change the stream and give the events, or None if there is nothing to answer."""
        raise NotImplementedError

    def steps(self, store: Store, result: Result) -> Iterator[None]:
        for name in self.with_derived(store):
            stream = store.engine.streams.get(name)
            if stream and (events := self.answer(stream)) is not None:
                store.amend(stream, events)
                result.changed.append(name)
                if len(result.changed) % _STREAMS_PER_COMMIT == 0:
                    store.commit()
                    yield
        if not result.changed:
            alone = len(self.streams) == 1 and not self.patterns
            result.notes.append(
                f"{f'{self.streams[0]} has' if alone else 'These streams have'} no {self.needs}."
            )


class Mute(_Answer):
    verb = "mute"
    span: float | str = msgspec.field(default="", name="for")

    def __post_init__(self) -> None:
        try:
            valid = 0 < parse_seconds(self.span) <= 100 * YEAR
        except ValueError:
            valid = False
        if not valid:
            raise InputError(f"mute for a duration such as 30m, 12h or 7d, up to 100y, not {self.span!r}")

    def answer(self, stream: Stream) -> list[AlarmEvent]:
        stream.muted_until = time() + parse_seconds(self.span)
        return []

    def steps(self, store: Store, result: Result) -> Iterator[None]:
        yield from super().steps(store, result)
        result.notes.append(f"Muted until {format_time(round(time() + parse_seconds(self.span)))}.")


class Unmute(_Answer):
    verb, needs = "unmute", "mute"

    def answer(self, stream: Stream) -> list[AlarmEvent] | None:
        was_muted, stream.muted_until = stream.muted(time()), None
        return [] if was_muted else None


class Ack(_Answer):
    verb, needs = "ack", "open alarm"

    def answer(self, stream: Stream) -> list[AlarmEvent] | None:
        stream.acknowledged = stream.alarm is not None
        return [] if stream.acknowledged else None


class Accept(_Answer):
    verb, needs = "accept", "open alarm or new level"

    def answer(self, stream: Stream) -> list[AlarmEvent] | None:
        if not (stream.alarm or stream.settled or stream.review_at):
            return None
        stream.accepted_at = stream.lists.n
        return episodes.accept(stream)


class Configure(OnStreams):
    """None gives a key back to the file."""

    verb, rebuilds = "settings", True
    changes: dict[str, Any] = msgspec.field(default_factory=dict, name="set")

    def steps(self, store: Store, result: Result) -> Iterator[None]:
        changes, result.changed = self._checked(), self.among(store)
        for retuned in override(store, result.changed, changes):
            if retuned:
                result.notes.append("{}: {}.".format(*retuned))
            yield

    def _checked(self) -> dict[str, Any]:
        if not self.changes or not set(self.changes) <= set(PAGE_SETTINGS):
            raise InputError(f"`set` takes any of {', '.join(PAGE_SETTINGS)}")
        given = {key: (v.strip() or None) if isinstance(v, str) else v for key, v in self.changes.items()}
        if isinstance(ends := given.get("valid_range"), list) and len(ends) == 2:  # JSON has no infinity.
            given["valid_range"] = [
                open_end if end is None else end for end, open_end in zip(ends, (-inf, inf), strict=True)
            ]
        try:
            rule = msgspec.convert(given, Rule)
        except msgspec.ValidationError as error:
            problem, _, key = str(error).replace(" | null", "").partition(" - at `$.")
            raise InputError(f"`{key}: {problem}" if key else problem) from None
        return {key: getattr(rule, key) for key in given}
