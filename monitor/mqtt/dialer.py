"""Connect and log in, asking for less until the broker agrees."""

import asyncio

from monitor.config import Settings
from monitor.config.addresses import BrokerAddress, parse_broker
from monitor.errors import InputError
from monitor.mqtt import refusals
from monitor.mqtt.connection import Connection
from monitor.mqtt.packets import Login
from monitor.mqtt.tls import tls_context
from monitor.mqtt.transport import SocketTransport, Transport
from monitor.mqtt.websocket import WebSocketTransport

_CONNECT_SECONDS = 10
_V5_SECONDS = 3  # for an answer in MQTT 5, when 3.1.1 is still to be tried


class Dialer:
    def __init__(self, settings: Settings, client_id: str, will: tuple[str, bytes] | None) -> None:
        self.address = parse_broker(settings.broker)
        self._settings = settings
        self._tls = tls_context(settings) if self.address.tls else None
        if not self._tls and (settings.ca_file or settings.cert_file or settings.alpn):
            raise InputError("`ca_file`, `cert_file` and `alpn` need an mqtts:// or wss:// broker")
        self._login = Login(client_id, settings.keepalive, *settings.credentials(self.address), will)

    async def connect(self) -> Connection:
        """Nothing is remembered: a broker that was only starting up gets the full request next time."""
        versions = {"auto": (True, False), "5": (True,), "3.1.1": (False,)}[self._settings.protocol]
        offers = [(v5, retain) for v5 in versions for retain in (True, False) if retain or self._login.will]
        while True:
            v5, retain = offers.pop(0)
            transport = await self._dial(self.address)
            seconds = _V5_SECONDS if v5 and len(versions) > 1 else _CONNECT_SECONDS
            try:
                return await self._log_in(transport, v5, retain, seconds)
            except (refusals.Refused, ConnectionResetError, BrokenPipeError, TimeoutError) as error:
                offers = [offer for offer in offers if _may_help(error, v5, offer[0])]
                if not offers:
                    raise

    async def _dial(self, address: BrokerAddress) -> Transport:
        async with asyncio.timeout(_CONNECT_SECONDS):
            transport = await SocketTransport.open(address.host, address.port, self._tls)
            if not address.websocket:
                return transport
            websocket = WebSocketTransport(transport)
            try:
                await websocket.upgrade(address)
            except BaseException:
                transport.close()
                raise
            return websocket

    async def _log_in(self, transport: Transport, v5: bool, retain: bool, seconds: float) -> Connection:
        connection = Connection(transport, v5, self._settings.max_payload_bytes)
        try:
            async with asyncio.timeout(seconds):
                await connection.log_in(self._login, retain)
        except BaseException:
            connection.close()
            raise
        return connection


def _may_help(error: OSError, failed_v5: bool, next_v5: bool) -> bool:
    """Whether to try the other version, or the same one without retaining the will."""
    code = getattr(error, "code", None)
    if failed_v5 != next_v5:  # Older brokers may also hang up, or never answer.
        return code in (None, *refusals.WRONG_VERSION)
    if failed_v5:
        return code == refusals.NO_RETAIN
    # 3.1.1 has no code for it.
    return not isinstance(error, TimeoutError) and code not in refusals.WRONG_VERSION
