"""Control packets as bytes, after the OASIS standards for MQTT 3.1.1 and 5.0."""

import struct
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from monitor.config.windows import MOST_UNACKNOWLEDGED

CONNACK, PUBLISH, PUBACK, SUBACK, PINGRESP, DISCONNECT = 2, 3, 4, 9, 13, 14
PING = b"\xc0\x00"
GOODBYE = b"\xe0\x00"

SUBSCRIPTION_ID = 0x0B
NEVER = 0xFFFF_FFFF  # as a session's expiry

_SESSION_EXPIRY, _RECEIVE_MAXIMUM = 0x11, 0x21
_NO_LOCAL = 0x04
_RETAINED_ONLY_IF_NEW = 0x10
_USER_PROPERTY = 0x26
_NUMBER_WIDTHS = {
    **dict.fromkeys((0x01, 0x17, 0x19, 0x24, 0x25, 0x28, 0x29, 0x2A), 1),
    **dict.fromkeys((0x13, 0x21, 0x22, 0x23), 2),
    **dict.fromkeys((0x02, 0x11, 0x18, 0x27), 4),
}


class Login(NamedTuple):
    client_id: str
    keepalive: int
    username: str | None
    password: str | None
    will: tuple[str, bytes] | None


def _varint(number: int) -> bytes:
    return b"%c" % number if number < 0x80 else b"%c%b" % (number & 0x7F | 0x80, _varint(number >> 7))


def read_varint(data: bytes, at: int) -> tuple[int, int]:
    """The number, and the position after it. IndexError if the data ends first."""
    number = 0
    for offset in range(4):
        byte = data[at + offset]
        number |= (byte & 0x7F) << 7 * offset
        if byte < 0x80:
            return number, at + offset + 1
    raise ConnectionError("the other end does not speak MQTT")


def _sized(field: str | bytes) -> bytes:
    data = field.encode() if isinstance(field, str) else field
    return len(data).to_bytes(2) + data


def _packet(first_byte: int, body: bytes) -> bytes:
    return b"%c%b%b" % (first_byte, _varint(len(body)), body)


def _properties(v5: bool, encoded: bytes = b"") -> bytes:
    return _varint(len(encoded)) + encoded if v5 else b""


def connect(v5: bool, login: Login, retain_will: bool) -> bytes:
    flags = 0  # The clean-start bit stays clear: the session persists.
    payload = _sized(login.client_id)
    if login.will:
        flags |= 0x04 | 0x20 * retain_will  # At QoS 0, which no broker refuses.
        payload += _properties(v5) + _sized(login.will[0]) + _sized(login.will[1])
    if login.username is not None:
        flags |= 0x80
        payload += _sized(login.username)
    if login.password is not None:
        flags |= 0x40
        payload += _sized(login.password)
    header = _sized("MQTT") + struct.pack(">BBH", 5 if v5 else 4, flags, login.keepalive)
    properties = struct.pack(">BIBH", _SESSION_EXPIRY, NEVER, _RECEIVE_MAXIMUM, MOST_UNACKNOWLEDGED)
    return _packet(0x10, header + _properties(v5, properties) + payload)


def subscribe(v5: bool, packet_id: int, topic_filter: str, qos: int, subscription_id: int | None) -> bytes:
    properties = bytes([SUBSCRIPTION_ID]) + _varint(subscription_id) if subscription_id else b""
    options = qos | (_NO_LOCAL | _RETAINED_ONLY_IF_NEW) * v5
    body = packet_id.to_bytes(2) + _properties(v5, properties) + _sized(topic_filter) + bytes([options])
    return _packet(0x82, body)


def unsubscribe(v5: bool, packet_id: int, topic_filters: Iterable[str]) -> bytes:
    return _packet(0xA2, packet_id.to_bytes(2) + _properties(v5) + b"".join(map(_sized, topic_filters)))


def publish(v5: bool, topic: str, payload: bytes, packet_id: int = 0, retain: bool = False) -> bytes:
    """At QoS 1 with a packet id, else at QoS 0."""
    identifier = packet_id.to_bytes(2) if packet_id else b""
    body = b"".join((_sized(topic), identifier, b"\0" * v5, payload))  # No properties.
    return _packet(0x30 | 2 * bool(packet_id) | retain, body)


def acknowledgements(packet_ids: Sequence[int]) -> bytes:
    return struct.pack(f">{len(packet_ids)}I", *[0x4002_0000 | packet_id for packet_id in packet_ids])


def read_properties(data: bytes, at: int) -> tuple[dict[int, list[int]], int]:
    """The numeric properties by identifier, and the position after the block."""
    length, at = read_varint(data, at)
    end = at + length
    found: dict[int, list[int]] = {}
    while at < end:
        identifier, at = data[at], at + 1
        if identifier == SUBSCRIPTION_ID:
            number, at = read_varint(data, at)
            found.setdefault(identifier, []).append(number)
        elif width := _NUMBER_WIDTHS.get(identifier):
            found[identifier] = [int.from_bytes(data[at : at + width])]
            at += width
        else:
            for _ in range(2 if identifier == _USER_PROPERTY else 1):
                at += 2 + int.from_bytes(data[at : at + 2])
    return found, end
