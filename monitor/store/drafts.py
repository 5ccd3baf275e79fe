"""Rebuild streams on copies, so that the service goes on meanwhile and a failure changes nothing."""

from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cached_property
from typing import TypeVar

from monitor.engine import AlarmEvent, Stream, dump_stream
from monitor.engine.derived import with_derived
from monitor.engine.rebuild import rebuild
from monitor.engine.snapshot import copy_stream
from monitor.engine.stored import StoredReadings
from monitor.fleet.rates import Meter
from monitor.store.history import Chunk, pack_chunks, unpack_chunks
from monitor.store.store import Store

_Outcome = TypeVar("_Outcome")
_FEW_READINGS = 20_000  # They are rebuilt in a few hundredths of a second.
_LOOK_SECONDS = 0.002


class Draft:
    """A stream and its stored readings, which belong to no store until the draft is taken."""

    def __init__(self, stream: Stream, chunks: Iterable[Chunk] = (), past: Iterable[AlarmEvent] = ()) -> None:
        self.stream, self.past = stream, past
        self.events: list[AlarmEvent] | None = None  # None while it is unchanged
        self.meter: Meter | None = None  # a total's, after its last reading
        self._chunks, self._latest = chunks, StoredReadings.traced_by(stream)

    @classmethod
    def of(cls, store: Store, live: Stream) -> "Draft":
        draft = cls(copy_stream(live), store.history.chunks(live), store.alarms.of_stream(live))
        draft._latest = StoredReadings.traced_by(live)
        return draft

    @cached_property
    def stored(self) -> StoredReadings:
        return StoredReadings.joined(*unpack_chunks(self._chunks), self._latest)

    def rebuild(self, cause: str) -> None:
        self.events = rebuild(self.stream, self.stored, cause, self.past)


Drafts = dict[str, Draft]


def revise(
    store: Store, name: str, edit: Callable[[Drafts], _Outcome], more_readings: int = 0
) -> Generator[None, None, _Outcome]:
    """Have `edit` change drafts of a stream and of those derived from it, or add some, and commit them.

    A long edit runs in a thread, and must touch nothing else. Messages on the stream's topic wait for it.
    If anything changes the streams all the same, the edit is done again in one step.
    """

    def work(drafts: Drafts) -> tuple[_Outcome, list[tuple[Draft, list[Chunk]]]]:
        outcome = edit(drafts)
        return outcome, [(d, pack_chunks(d.stored)) for d in drafts.values() if d.events is not None]

    def family() -> list[Stream]:
        return [store.engine.streams[own] for own in with_derived([name], store.engine.streams)]

    def drafted() -> Drafts:
        if store.urgent:  # An amendment or an alarm may be waiting.
            store.commit()
        return {stream.series.name: Draft.of(store, stream) for stream in family()}

    done = None
    if sum(stream.lists.n for stream in family()) + more_readings > _FEW_READINGS:
        before, topics = list(map(dump_stream, family())), [stream.series.topic for stream in family()]
        with store.holding(topics), ThreadPoolExecutor(1) as thread:
            future = thread.submit(work, drafted())
            while wait([future], _LOOK_SECONDS).not_done:
                yield
        done = future.result() if before == list(map(dump_stream, family())) else None
    outcome, changed = done or work(drafted())
    for draft, chunks in changed:
        live = store.engine.streams.get(draft.stream.series.name)
        draft.stream.silent = bool(live and live.silent)
        if draft.meter:
            store.derivation.replace_meter(draft.stream.series.name, draft.meter)
        store.amend(draft.stream, draft.events or (), chunks)
    if changed:
        store.commit()
    return outcome
