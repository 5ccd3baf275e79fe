"""One connection to the broker, from CONNECT until it breaks."""

import asyncio
from collections import deque
from collections.abc import Iterable, Sequence
from contextlib import suppress
from math import inf
from time import monotonic

from monitor.mqtt import packets
from monitor.mqtt.pacing import Pacing
from monitor.mqtt.packets import Login
from monitor.mqtt.parser import Message, Parser
from monitor.mqtt.refusals import TOO_LARGE, Refused, Rejected
from monitor.mqtt.terms import Terms, read_terms
from monitor.mqtt.transport import Transport

_MOST_UNSENT = 4 << 20
_MOST_IN_FLIGHT = 20
_ANSWER_SECONDS = 5


class Connection:
    """Something must keep calling `receive`: it also settles `subscribe`, `publish` and `round_trip`."""

    def __init__(self, transport: Transport, v5: bool, payload_limit: int) -> None:
        self.v5 = v5
        self.session_present = False
        self.terms = Terms()
        self.closed = False
        self._transport = transport
        self._parser = Parser(v5, payload_limit)
        self._accepted = False
        self._pacing = Pacing()
        self._answers: dict[int, asyncio.Future[int]] = {}
        self._pings: deque[asyncio.Future[int] | None] = deque()
        self._pongs: list[asyncio.Future[int]] = []  # answered, behind messages that are not yet taken
        self._packet_id = 0
        self._waiting_since: float | None = None
        self._published_at = -inf
        self._error: OSError | None = None

    @property
    def keeps_ids(self) -> bool:
        """Whether a message surely comes again under the same packet id. QoS 2 cannot work otherwise."""
        return self.v5 and self.terms.maximum_qos == 2

    @property
    def just_published(self) -> bool:
        return monotonic() - self._published_at < 1

    async def log_in(self, login: Login, retain_will: bool) -> None:
        self._transport.write(packets.connect(self.v5, login, retain_will))
        while not self._accepted:
            self._pacing.set_aside(await self._read())
        if not retain_will:
            self.terms = self.terms._replace(retain_available=0)
        self._keepalive = self.terms.keepalive or login.keepalive
        self._window = asyncio.Semaphore(min(self.terms.receive_maximum or _MOST_IN_FLIGHT, _MOST_IN_FLIGHT))

    async def receive(self) -> list[Message]:
        """All that has arrived, which may hold no message."""
        while self._pongs and not self._pacing.has_set_aside:
            _settle(self._pongs.pop(), 0)
        while self._pacing.must_wait:
            self._pacing.set_aside(await self._read())
        if messages := self._pacing.take():
            await asyncio.sleep(0)
        return messages or await self._read()

    def acknowledge(self, packet_ids: Sequence[int]) -> None:
        self._transport.write(packets.acknowledgements(packet_ids))
        self._pacing.acknowledged += len(packet_ids)
        if self._pacing.ping_due:
            self._ping()

    def subscribe(self, topic_filter: str, qos: int, subscription_id: int) -> asyncio.Future[int]:
        """Gives the granted QoS, or a reason code from 0x80 up."""
        subscription_id *= self.terms.subscription_ids_available
        packet_id = self._next_id()
        answer = self._answers[packet_id] = self._future()
        self._transport.write(packets.subscribe(self.v5, packet_id, topic_filter, qos, subscription_id))
        return answer

    def unsubscribe(self, topic_filters: Sequence[str]) -> None:
        if topic_filters:
            self._transport.write(packets.unsubscribe(self.v5, self._next_id(), topic_filters))

    async def publish(self, topic: str, payload: bytes, retain: bool = False, qos: int = 1) -> None:
        """Returns once the broker has it. Raises Rejected if the broker refuses just this message."""
        async with self._window:
            packet_id = self._next_id() if qos and self.terms.maximum_qos else 0
            packet = packets.publish(self.v5, topic, payload, packet_id, self._retain(retain))
            if len(packet) > self.terms.maximum_packet_size:
                raise Rejected(topic, TOO_LARGE)
            self._send_messages(packet)
            if not packet_id:
                return await self.round_trip()
            answer = self._answers[packet_id] = self._future()
            await asyncio.wait([answer], timeout=_ANSWER_SECONDS)
            if not answer.done():
                await self.round_trip()
            if not answer.done():
                del self._answers[packet_id]
                raise Rejected(topic, None)
            if answer.result() >= 0x80:
                raise Rejected(topic, answer.result())
            return None

    def announce(self, messages: Iterable[tuple[str, bytes]], retain: bool = False) -> None:
        """At QoS 0, and not at all while the broker is far behind in reading."""
        if self._transport.unsent() < _MOST_UNSENT:
            retain, largest = self._retain(retain), self.terms.maximum_packet_size
            encoded = (packets.publish(self.v5, topic, payload, 0, retain) for topic, payload in messages)
            if data := b"".join([packet for packet in encoded if len(packet) <= largest]):
                self._send_messages(data)

    async def round_trip(self) -> None:
        """Returns once the broker has answered a ping, and all that it sent before has been taken."""
        self._ping(answer := self._future())
        await answer

    async def keep_alive(self) -> None:
        """Ping for ever, and break a connection on which `receive` has waited in vain."""
        while True:
            await asyncio.sleep(self._keepalive / 2)
            if self._waiting_since is not None and monotonic() - self._waiting_since > self._keepalive:
                self._error = TimeoutError()
                self.close()
            self._ping()

    async def leave(self) -> None:
        """Let the broker close first: closing on unread data would reset away our last acknowledgements."""
        self._transport.write(packets.GOODBYE)
        with suppress(OSError):
            async with asyncio.timeout(2):
                while True:
                    await self._transport.read()

    def close(self) -> None:
        self.closed = True
        self._transport.close()
        for answer in (*self._answers.values(), *self._pings, *self._pongs):
            if answer and not answer.done():
                answer.set_exception(self._error or ConnectionResetError("the connection was lost"))
                answer.exception()  # Nobody may be waiting, and asyncio would complain.

    async def _read(self) -> list[Message]:
        self._waiting_since = monotonic()
        try:
            messages, others = self._parser.feed(await self._transport.read())
            for kind, body in others:
                self._handle(kind, body)
        except IndexError:
            raise ConnectionError("the broker sent a malformed packet") from None
        except OSError as error:
            self._error = self._error or error
            raise self._error from None
        finally:
            self._waiting_since = None
        return messages

    def _send_messages(self, data: bytes) -> None:
        self._transport.write(data)
        self._published_at = monotonic()

    def _ping(self, answer: asyncio.Future[int] | None = None) -> None:
        self._pings.append(answer)
        self._transport.write(packets.PING)
        self._pacing.pinged()

    def _handle(self, kind: int, body: bytes) -> None:
        if kind == packets.CONNACK:
            if body[1]:
                raise Refused("the broker refused the connection", body[1])
            self._accepted, self.session_present = True, bool(body[0] & 1)
            if self.v5 and len(body) > 2:
                self.terms = read_terms(packets.read_properties(body, 2)[0])
        elif kind in (packets.PUBACK, packets.SUBACK):
            code = body[-1] if kind == packets.SUBACK else body[2] if len(body) > 2 else 0
            if answer := self._answers.pop(int.from_bytes(body[:2]), None):
                _settle(answer, code)
        elif kind == packets.PINGRESP:
            self._pacing.answered()
            if self._pings and (answer := self._pings.popleft()):
                self._pongs.append(answer)
        elif kind == packets.DISCONNECT:
            raise Refused("the broker disconnected", body[0] if body else 0x80)
        elif not self._accepted:
            raise ConnectionError("the other end does not speak MQTT")

    def _retain(self, wanted: bool) -> bool:
        return wanted and bool(self.terms.retain_available)

    def _next_id(self) -> int:
        self._packet_id = self._packet_id % 65_535 + 1
        return self._packet_id

    def _future(self) -> asyncio.Future[int]:
        if self.closed:
            raise ConnectionResetError("the connection was lost")
        return asyncio.get_running_loop().create_future()


def _settle(answer: asyncio.Future[int], code: int) -> None:
    if not answer.done():
        answer.set_result(code)
