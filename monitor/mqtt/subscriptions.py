"""Which filters to ask for, given what the broker refuses, and which copy of a message to keep."""

from collections.abc import Sequence
from zlib import crc32

from monitor.config.topics import subscription_matches
from monitor.mqtt.parser import Message

# The same topics as `#`, which EMQX refuses to remote clients by default.
_EVERYTHING = "+/#"


def widest(filters: Sequence[str]) -> list[str]:
    """Leave out each filter that another covers: a broker may send a copy for each."""
    unique = list(dict.fromkeys(filters))
    return [f for f in unique if not any(other != f and subscription_matches(other, f) for other in unique)]


def subscription_id(topic_filter: str) -> int:
    """From the filter alone, so that it means the same on a message queued under other settings."""
    return crc32(topic_filter.encode()) % ((1 << 28) - 1) + 1


class Subscriptions:
    """For one connection. `granted` are the filters that the session holds, the oldest first."""

    def __init__(self, configured: Sequence[str], held: Sequence[str] = ()) -> None:
        self.granted = list(held)
        self.refused: dict[str, int] = {}  # with the reason code
        self.candidates = [*configured, *([_EVERYTHING] if "#" in configured else [])]
        self.numbered = len(set(configured)) > 1
        self._configured = configured
        self._answered: set[str] = set()
        self._filters = dict(enumerate(widest(configured), 1))  # Version 0.1 numbered them in order.
        self._filters |= {subscription_id(f): f for f in self.candidates}

    def wanted(self) -> list[str]:
        """The widest of those that are not refused."""
        return widest([f for f in self.candidates if f not in self.refused])

    def unasked(self) -> list[str]:
        return [f for f in self.wanted() if f not in self._answered]

    def missing(self) -> dict[str, int]:
        """The refused filters that no other makes up for."""
        wanted = ["#" if f == _EVERYTHING else f for f in self.wanted()]
        refused = (f for f in self._configured if f in self.refused)
        return {f: self.refused[f] for f in refused if not any(subscription_matches(w, f) for w in wanted)}

    def answer(self, topic_filter: str, code: int) -> None:
        self._answered.add(topic_filter)
        if code >= 0x80:
            self.refused[topic_filter] = code
            self.granted = [f for f in self.granted if f != topic_filter]
        else:
            self.refused.pop(topic_filter, None)
            self.granted = list(dict.fromkeys([*self.granted, topic_filter]))

    def drop_all_but(self, kept: Sequence[str]) -> list[str]:
        """Returns the filters to unsubscribe from."""
        dropped = [f for f in self.granted if f not in kept]
        self.granted = [f for f in self.granted if f in kept]
        self._answered.difference_update(dropped)
        return dropped

    def is_second_copy(self, message: Message) -> bool:
        """Where filters overlap, the copy for the oldest is kept: it was there for every queued message."""
        if not message.subscriptions:
            return False
        sent_for = [self._filters.get(number) for number in message.subscriptions]
        matching = [f for f in self.granted if subscription_matches(f, message.topic)]
        return any(f in matching for f in sent_for) and matching[0] not in sent_for
