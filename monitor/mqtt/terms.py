"""What a broker says of itself when it accepts a connection. Over 3.1.1 it says nothing."""

from typing import NamedTuple

from monitor.mqtt.packets import NEVER


class Terms(NamedTuple):
    """See MQTT 5, section 3.2.2.3."""

    session_expiry: int = NEVER
    keepalive: int = 0
    receive_maximum: int = 0  # 0 where it names none
    maximum_qos: int = 2
    retain_available: int = 1
    maximum_packet_size: int = 1 << 28
    subscription_ids_available: int = 1


_IDENTIFIERS = Terms(0x11, 0x13, 0x21, 0x24, 0x25, 0x27, 0x29)


def read_terms(properties: dict[int, list[int]]) -> Terms:
    pairs = zip(_IDENTIFIERS, Terms(), strict=True)
    return Terms(*(properties.get(identifier, [default])[0] for identifier, default in pairs))
