"""Never run far ahead of the acknowledgements that the broker has acted on.

After an outage Mosquitto sends its whole queue at once, whatever the window, and then reads our
acknowledgements more slowly than we write them. A crash would void all that it has not read, and
that can be more messages than there are packet ids to tell them apart by. The answer to a ping
proves that everything before the ping was read. It comes behind the messages, though, so to reach
it those have to be read and set aside.
"""

import zlib
from collections import deque

import msgspec

from monitor.config.windows import MOST_UNCONFIRMED
from monitor.mqtt.parser import Message

_PING_EVERY = MOST_UNCONFIRMED // 4
_MOST_SET_ASIDE = 64 << 20  # compressed bytes: several million small messages

_decode = msgspec.msgpack.Decoder(list[Message]).decode


class Pacing:
    def __init__(self) -> None:
        self.acknowledged = 0
        self._pinged = self._confirmed = 0
        self._pings: deque[int] = deque()
        self._batches: deque[bytes] = deque()
        self._bytes = 0

    @property
    def ping_due(self) -> bool:
        return self.acknowledged - self._pinged >= _PING_EVERY

    @property
    def must_wait(self) -> bool:
        return self.acknowledged - self._confirmed >= MOST_UNCONFIRMED and self._bytes < _MOST_SET_ASIDE

    @property
    def has_set_aside(self) -> bool:
        return bool(self._batches)

    def pinged(self) -> None:
        self._pinged = self.acknowledged
        self._pings.append(self._pinged)

    def answered(self) -> None:
        if self._pings:
            self._confirmed = self._pings.popleft()

    def set_aside(self, messages: list[Message]) -> None:
        if messages:
            self._batches.append(zlib.compress(msgspec.msgpack.encode(messages), 1))
            self._bytes += len(self._batches[-1])

    def take(self) -> list[Message]:
        """The oldest batch that was set aside, if any."""
        if not self._batches:
            return []
        self._bytes -= len(self._batches[0])
        return _decode(zlib.decompress(self._batches.popleft()))
