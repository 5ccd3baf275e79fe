"""What the decoder has learned and must know after a restart: aliases, and what tells devices apart."""

from collections.abc import Mapping, MutableSet
from typing import Any, NamedTuple

from msgspec import json, msgpack

from monitor.ingest.payloads.rows import bounded

_BUDGET = 64 << 20
_NOTE_BYTES = 200
_NOTICE = "notice "


class Notice(NamedTuple):
    """What could not be settled on a topic, and the rule that would settle it."""

    topic: str
    message: str
    rule: str


class Memory:
    """Its owner stores `changes` and empties them; None deletes a note. The oldest notes make room."""

    def __init__(self, notes: Mapping[str, bytes] | None = None) -> None:
        self.notes = dict(notes or {})
        self.changes: dict[str, bytes | None] = {}
        self._size = sum(len(key) + len(note) + _NOTE_BYTES for key, note in self.notes.items())

    def get(self, key: str, default: Any = None) -> Any:
        return msgpack.decode(self.notes[key]) if key in self.notes else default

    def set(self, key: str, note: object) -> None:
        if key in self.notes:
            self._size -= len(key) + len(self.notes.pop(key)) + _NOTE_BYTES
            self.changes[key] = None
        if note is not None:
            self.changes[key] = self.notes[key] = msgpack.encode(note)
            self._size += len(key) + len(self.notes[key]) + _NOTE_BYTES
        while self._size > _BUDGET:
            self.set(next(iter(self.notes)), None)

    def subjects(self, kind: str) -> MutableSet[str]:
        """What the notes of one kind are about."""
        return {key.removeprefix(f"{kind} ") for key in self.notes if key.startswith(f"{kind} ")}

    def notices(self) -> list[Notice]:
        return [Notice(*self.get(key)) for key in self.notes if key.startswith(_NOTICE)]

    def notice(self, topic: str, message: str, setting: str) -> tuple[Notice, ...]:
        """Note it, and give it back unless the topic has a notice already."""
        topic = bounded(topic, 512)
        if _NOTICE + topic in self.notes:
            return ()
        scope = f"topic = {quoted(topic)}\n" if topic else ""
        notice = Notice(topic, message, f"[[rules]]\n{scope}{setting}")
        self.set(_NOTICE + topic, notice)
        return (notice,)


def quoted(text: str) -> str:
    """As a TOML string, whose escapes are those of JSON."""
    return json.encode(text).decode().replace("\x7f", "\\u007f")
