"""Topics for our own messages."""

import hashlib
import re
from functools import lru_cache

from monitor.config import Settings

# Mosquitto drops a client that publishes to more than 200 levels, and the alarm would never leave.
_MOST_LEVELS, _MOST_BYTES = 64, 1024
_MAY_NEED_ESCAPE = re.compile(r"[^A-Za-z0-9/._-]")


def own_topic(settings: Settings, kind: str, stream: str) -> str:
    """PREFIX/KIND/STREAM. Where the broker's limits leave too little room, a digest stands for the end."""
    head = f"{settings.prefix}/{kind}"
    if not stream:
        return head
    # The cache must not keep a name of 65,000 characters alive, thousands of times over.
    fit = _fitted if len(stream) <= _MOST_BYTES else _fitted.__wrapped__
    return fit(head, stream, settings.max_topic_levels, settings.max_topic_bytes)


@lru_cache(maxsize=1 << 15)
def _fitted(head: str, stream: str, most_levels: int, most_bytes: int) -> str:
    tail = stream_levels(stream)
    topic, levels = f"{head}/{tail}", tail.split("/")
    while levels and (topic.count("/") >= most_levels or len(topic.encode()) > most_bytes):
        levels.pop()
        topic = "/".join([head, *levels, _digest(tail)])
    return topic


def stream_levels(stream: str) -> str:
    """`TOPIC#FIELD` as `TOPIC/FIELD`, with whatever a topic cannot hold percent-encoded."""
    levels = _MAY_NEED_ESCAPE.sub(lambda found: _escape(found[0]), stream.replace("#", "/", 1))
    if levels.count("/") >= _MOST_LEVELS or len(levels.encode()) > _MOST_BYTES:
        return _digest(levels)
    return levels


def _digest(levels: str) -> str:
    return hashlib.sha256(levels.encode()).hexdigest()[:20]


def _escape(character: str) -> str:
    if character.isprintable() and character not in "%+# *>":  # The last three are for the embedded broker.
        return character
    return "".join(f"%{byte:02X}" for byte in character.encode(errors="surrogatepass"))
