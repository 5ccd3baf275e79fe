"""POST each alarm to a URL. The URL may hold a secret, so no message here repeats any part of it."""

import asyncio
import logging
import os
from importlib.metadata import version

import aiohttp
import msgspec

from monitor.engine import AlarmEvent, Event
from monitor.service.keeper import Keeper
from monitor.service.outbox import Outbox

log = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 10
_LONGEST_RETRY_AFTER = 300
# These blame the alarm itself. Any other failure would meet the next alarm too, so skipping gains nothing.
# A 409 says that the receiver is still busy with our earlier try under the same Idempotency-Key.
_REJECTIONS = (400, 413, 422)
_TRIES_IF_REJECTED = 3


class Webhook:
    def __init__(self, keeper: Keeper, url: str) -> None:
        self.given_up = 0
        self._url = url
        self._outbox = Outbox(keeper, "webhook", self._send)
        self._rejections = 0  # of the alarm at the head of the outbox

    async def run(self) -> None:
        async with aiohttp.ClientSession(
            timeout=aiohttp.ClientTimeout(total=_TIMEOUT_SECONDS),
            headers={"User-Agent": f"record-monitor/{version('record-monitor')}"},
            cookie_jar=aiohttp.DummyCookieJar(),
        ) as self._session:
            await self._outbox.run()

    async def _send(self, waiting: dict[int, Event]) -> None:
        (alarm,) = waiting.values()
        assert isinstance(alarm, AlarmEvent)
        status, retry_after = await self._post(alarm)
        self._rejections += status in _REJECTIONS
        if self._rejections >= _TRIES_IF_REJECTED:
            self.given_up += 1
            log.error(
                "the webhook keeps rejecting alarm %s with status %d; going on without it", alarm.id, status
            )
        elif not 200 <= status < 300:
            await asyncio.sleep(retry_after)
            advice = ", a redirect; set `webhook_url` to the final address" if 300 <= status < 400 else ""
            raise ConnectionError(f"the receiver answered {status}{advice}")
        self._rejections = 0
        waiting.clear()

    async def _post(self, alarm: AlarmEvent) -> tuple[int, int]:
        """The status, and the seconds that the receiver asks us to wait."""
        headers = {"Content-Type": "application/json", "Idempotency-Key": alarm.id}
        try:
            # A redirect could turn the POST into a GET, which succeeds without the alarm.
            async with self._session.post(
                self._url, data=msgspec.json.encode(alarm), headers=headers, allow_redirects=False
            ) as response:
                wait = response.headers.get("Retry-After", "")
                asked = int(wait) if wait.isascii() and wait.isdigit() and len(wait) < 10 else 0
                return response.status, min(asked, _LONGEST_RETRY_AFTER)
        except (aiohttp.ClientError, OSError, ValueError) as error:
            raise ConnectionError(_explain(error)) from None


def _explain(error: Exception) -> str:
    """aiohttp's own messages quote the URL."""
    if isinstance(error, TimeoutError):
        return f"no answer within {_TIMEOUT_SECONDS} seconds"
    if isinstance(error, aiohttp.ClientConnectorCertificateError):
        return "the receiver's TLS certificate is not trusted"
    if isinstance(error, aiohttp.ClientSSLError):
        return "TLS failed"
    if isinstance(error, ValueError):
        return "`webhook_url` is not a usable address"
    if isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno).lower() if error.errno > 0 else "the receiver's host name is unknown"
    return "the receiver gave no HTTP answer"
