"""Hand a message to Apprise. Its URL is a secret, so nothing that Apprise says is passed on as it is."""

import logging
import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

from monitor.config import Notify
from monitor.errors import InputError

_STATUS = re.compile(r"error=([1-5]\d\d)\b")
_CAUSES = {
    r"CERTIFICATE_VERIFY_FAILED": "its TLS certificate is not trusted",
    r"\[SSL|STARTTLS": "TLS failed",
    r"Connection refused": "the connection was refused",
    r"NameResolutionError|Name or service not known|name resolution|nodename nor": "its host name is unknown",
    r"timed out|Timeout": "it did not answer in time",
    r"\(53[045], ": "it refused the login",
    r"\(55\d, ": "it refused the sender, the recipient or the message",
}
# These answers may be about the chart, as from an ntfy server that takes no attachments.
_REFUSALS_OF_CONTENT = (400, 403, 413, 415, 422)
# These read mentions and links even in plain text. A space of no width after the sign defuses them.
_CHATS = ("Discord", "Guilded", "Mattermost", "Rocket.Chat", "Zulip")
_CHAT_MARKUP = re.compile(r"[@<]|\](?=\()")


class Message(NamedTuple):
    title: str
    body: str
    tone: Literal["info", "success", "warning", "failure"]
    chart: bytes | None = None  # a PNG


class Undelivered(OSError):
    """Its text is safe to log."""

    def __init__(self, said: str) -> None:
        found = _STATUS.search(said)
        self.status = int(found[1]) if found else None
        causes = (cause for pattern, cause in _CAUSES.items() if re.search(pattern, said))
        super().__init__(
            f"it answered {self.status}" if found else next(causes, "it did not take the message")
        )


def check_urls(targets: Iterable[Notify]) -> None:
    for number, target in enumerate(targets, 1):
        Sender(target, number)


class Sender:
    def __init__(self, target: Notify, number: int) -> None:
        import apprise  # It takes a second to load, which only those who use it should pay.

        for name in ("apprise", "urllib3"):
            logger = logging.getLogger(name)
            logger.propagate, logger.handlers = False, logger.handlers or [logging.NullHandler()]
        logging.getLogger("apprise").setLevel(logging.DEBUG)  # Only there does it name a failure's cause.
        asset = apprise.AppriseAsset(
            app_id="record-monitor",
            app_desc="record-monitor",
            app_url="",
            async_mode=False,
            service_timeout=0,  # It would send from a pool of threads, for which the process waits at exit.
        )
        self._apprise = apprise.Apprise(asset=asset)
        if not self._apprise.add(target.address()) or len(self._apprise) != 1:
            raise InputError(
                f"notify {number}: not one URL that Apprise can use, such as ntfys://HOST/TOPIC; "
                "`apprise --details` lists the forms"
            )
        service = self._apprise[0]
        self.service = str(service.service_name)
        self.takes_charts = bool(service.attachment_support)

    def send(self, message: Message) -> bool:
        """Blocks, and raises Undelivered. Returns whether a chart went with it."""
        chart = message.chart if self.takes_charts else None
        try:
            self._notify(message, chart)
        except Undelivered as failure:
            if not chart or failure.status not in _REFUSALS_OF_CONTENT:
                raise
            self._notify(message, None)
            return False
        return bool(chart)

    def _notify(self, message: Message, chart: bytes | None) -> None:
        from apprise.attachment.memory import AttachMemory

        title, body = message.title, message.body
        if self.service in _CHATS:
            title, body = (_CHAT_MARKUP.sub("\\g<0>\u200b", text) for text in (title, body))
        with self._apprise.notify(
            body,
            title,
            message.tone,
            body_format="text",  # So Apprise escapes it for services that take HTML or Markdown.
            attach=AttachMemory(chart, "chart.png", "image/png") if chart else None,
            log_level=logging.DEBUG,
        ) as result:
            if not result:
                entries = (entry.message for entry in result.logs())
                raise Undelivered("\n".join(e for e in entries if re.search("error=|Exception", e)))
