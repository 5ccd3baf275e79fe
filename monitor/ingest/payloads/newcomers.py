"""Keys and ids that come and go, such as process ids, must not make streams without end."""

from msgspec import Struct

from monitor.ingest.payloads.cache import MEGABYTE, Cache
from monitor.ingest.payloads.memory import Memory, quoted
from monitor.ingest.payloads.outcome import Collector
from monitor.ingest.payloads.rows import bounded
from monitor.model import Reading

_FREE = 16  # members after those of the first message
_MESSAGES = 3  # in which any later one must appear; its readings wait till then
_MOST_WAITING = 256


class _Members(Struct):
    admitted: set[str]
    free: int
    first_message: int
    waiting: dict[str, dict[int, list[Reading]]] = {}  # by member and message


class Newcomers:
    def __init__(self, memory: Memory, most: int) -> None:
        self._memory, self._most = memory, most
        self._places: Cache[tuple[str, str], _Members] = Cache(32 * MEGABYTE)

    def knows(self, topic: str, place: str, member: str) -> bool:
        members = self._places.get((topic, place))
        return members is not None and member in members.admitted

    def admit(
        self, topic: str, place: str, member: str, own: list[Reading], into: Collector
    ) -> list[Reading]:
        """The member's readings that count now. `place` is a pattern for the fields under changing keys."""
        note = f"members {bounded(topic, 512)} {place}"
        if (members := self._places.get((topic, place))) is None:
            admitted, free = self._memory.get(note, ((), _FREE))
            members = _Members(set(admitted), free, 0 if admitted else into.message)
            self._places.keep((topic, place), members, 16_000 + len(topic))
        if member in members.admitted:
            return own
        sightings = members.waiting.setdefault(member, {})
        sightings.setdefault(into.message, []).extend(own[:_MOST_WAITING])
        proven = len(sightings) >= _MESSAGES and len(members.admitted) < self._most
        if into.message == members.first_message or members.free or proven:
            members.free -= members.free > 0 and into.message != members.first_message
            members.admitted.add(member)
            self._memory.set(note, (list(members.admitted), members.free))
            del members.waiting[member], sightings[into.message]
            return [reading for readings in sightings.values() for reading in readings] + own
        if len(members.waiting) > _MOST_WAITING or len(sightings) >= _MESSAGES:
            del members.waiting[member if len(sightings) >= _MESSAGES else next(iter(members.waiting))]
        if len(members.waiting) > 4 * _FREE:
            what = f"The keys in `{place}`" if place else "The items' ids"
            message = f"{what} keep changing, so a new one is watched only once {_MESSAGES} messages hold it."
            setting = f"field = {quoted(place)}\nignore = true" if place else "key_fields = []"
            into.notices += self._memory.notice(topic, message, setting)
        return []
