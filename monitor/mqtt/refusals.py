"""Why a connection or a message failed, in words."""

import os
import ssl

_LOGIN = "check the user name and password"
_REASONS = {
    1: "unsupported protocol version",
    2: "client id refused",
    3: "server unavailable",
    4: "bad user name or password",
    5: f"not authorised; {_LOGIN}",
    0x80: "no reason given",
    0x81: "malformed packet",
    0x82: "protocol error",
    0x84: "unsupported protocol version",
    0x85: "client id refused",
    0x86: "bad user name or password",
    0x87: f"not authorised; {_LOGIN}, and the broker's access rules",
    0x88: "server unavailable",
    0x89: "server busy",
    0x8A: "banned",
    0x8B: "server shutting down",
    0x8D: "keep-alive timed out",
    0x8E: "another client connected with the same client id",
    0x8F: "invalid topic filter",
    0x90: "invalid topic name",
    0x95: "packet too large",
    0x96: "message rate too high",
    0x97: "quota exceeded",
    0x9A: "retained messages not supported",
    0x9B: "QoS 1 not supported",
    0xA2: "wildcards not supported",
}
WRONG_VERSION = (1, 0x84)
NOT_AUTHORISED = (5, 0x87)
NO_RETAIN, TOO_LARGE = 0x9A, 0x95
PASSING = (0x88, 0x89, 0x8B, 0x8D, 0x8E, 0x91, 0x96, 0x97)  # These say nothing against any one message.

_TOPIC_LIMITS = "`max_topic_levels` and `max_topic_bytes`"
_LIKELY_CAUSES = {
    0x87: "not authorised; the broker's access rules must allow it, or set `publish = false`",
    0x90: f"invalid topic name; check {_TOPIC_LIMITS}",
    0x95: "it exceeds the broker's maximum packet size",
}
_ANY_CAUSE = f"check the broker's access rules and maximum packet size, and {_TOPIC_LIMITS}"


def reason(code: int) -> str:
    return _REASONS.get(code, f"reason code {code:#04x}")


class Refused(ConnectionError):
    def __init__(self, what: str, code: int) -> None:
        super().__init__(f"{what}: {reason(code)}")
        self.code = code


class Rejected(ConnectionError):
    """The broker did not take one message. Over 3.1.1 it can only hang up or keep silent."""

    def __init__(self, topic: str, code: int | None, hung_up: bool = False) -> None:
        seen = reason(code) if code else "it hung up" if hung_up else "it gave no answer"
        cause = seen if code in PASSING else _LIKELY_CAUSES.get(code or 0, f"{seen}; {_ANY_CAUSE}")
        super().__init__(f"the broker refused a message on {topic}: {cause}")
        self.code, self.hung_up = code, hung_up


def explain(error: OSError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            f"its TLS certificate is not trusted ({error.verify_message}); check `ca_file` and the host name"
        )
    if isinstance(error, ssl.SSLError):
        cause = (error.reason or "handshake failed").lower().replace("_", " ")
        return f"TLS failed ({cause}); check the port, `cert_file` and `key_file`"
    if isinstance(error, TimeoutError):
        return "no answer in time"
    if error.errno and error.errno > 0:
        return os.strerror(error.errno).lower()
    if str(error).startswith("Multiple exceptions"):  # asyncio's, when every address of the host failed
        return "connection refused or unreachable"
    return error.strerror or str(error) or "closed by the broker"
