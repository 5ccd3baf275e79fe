"""Bring the stored streams under new settings, from the config file or from the page."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from monitor.config import Rules
from monitor.engine import Engine, retuning
from monitor.store.database import format_of, inspect
from monitor.store.drafts import Drafts, revise
from monitor.store.folder import StateFolder
from monitor.store.history import History
from monitor.store.recovery import recover
from monitor.store.store import Store
from monitor.store.tail import read_tail

_STREAMS_PER_COMMIT = 20


def adopt_rules(store: Store, rules: Rules) -> None:
    """New streams follow them at once. `retune` the others: after a crash, the next start does."""
    if rules.rules != store.profile.rules:
        store.checkpoint()  # No row written under the old rules may be rerun under the new.
    store.save_profile(rules=rules.rules)
    store.engine.rules = rules


def override(store: Store, names: list[str], changes: dict[str, Any]) -> Iterator[tuple[str, str] | None]:
    """Set options over the file's, or with None give them back to it. They outlast a reset."""
    overrides = dict(store.profile.overrides)
    for name in names:
        merged = overrides.pop(name, {}) | changes
        if kept := {key: value for key, value in merged.items() if value is not None}:
            overrides[name] = kept
    store.snapshot(names)  # No row written under the old options may be rerun under the new.
    store.save_profile(overrides=overrides)
    store.engine.overrides = overrides
    return retune(store, names)


def retune(store: Store, names: Iterable[str]) -> Iterator[tuple[str, str] | None]:
    """Each stream that was outdated, with what became of it. None is a pause in a long rebuild."""
    engine = store.engine
    for name in names:
        stream = engine.streams.get(name)
        if stream is None or not (keys := engine.outdated(stream)):
            continue
        options = engine.options_due(stream)
        if retuning.must_relearn(keys, options):
            note = yield from revise(store, name, partial(_relearn, engine, name))
        else:
            note = retuning.describe(stream, options, partial(store.history.readings, stream))
            store.amend(stream, retuning.adjust(stream, options))
            if store.pending >= _STREAMS_PER_COMMIT:
                store.commit()
        if note:
            yield name, note
    store.commit()


def _relearn(engine: Engine, name: str, drafts: Drafts) -> str | None:
    draft = drafts.get(name)
    if draft is None or not engine.outdated(draft.stream):  # Another command came first.
        return None
    options = engine.options_due(draft.stream)
    note = retuning.describe(draft.stream, options, lambda: draft.stored)
    draft.events = retuning.relearn(draft.stream, options, draft.stored, draft.past)
    return note


def preview(folder: StateFolder, rules: Rules) -> tuple[list[tuple[str, str]], int]:
    """What `retune` would do to each stream, and how many there are. The service may be running."""
    folder.require_state()
    tail = read_tail(folder.tail)
    with inspect(folder.database) as database:
        found = recover(folder, database, tail)
        engine = found.engine
        for step in found.uncommitted:
            step.apply(engine)
        engine.rules, history = rules, History(database, format_of(database))
        notes = [
            (name, retuning.describe(stream, engine.options_due(stream), partial(history.readings, stream)))
            for name, stream in sorted(engine.streams.items())
            if engine.outdated(stream)
        ]
    return notes, len(engine.streams)
