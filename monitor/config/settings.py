"""Every setting, with its type and default. docs/configuration.md says what each does."""

from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta

from monitor.config.addresses import BrokerAddress, parse_broker, parse_listen, parse_web_url
from monitor.config.notify import Notify
from monitor.config.rules import Rule, Rules, Tuning, check_key
from monitor.config.secrets import read_secret
from monitor.config.spans import parse_seconds
from monitor.config.topics import check_filter, check_prefix
from monitor.errors import InputError

Count = Annotated[int, Meta(ge=1)]
_OWN_LEVELS, _OWN_BYTES = 2, 36  # The shortest that all of our topics can be made: /home-assistant/DIGEST
_DURATIONS = ("idle_after", "history_age", "alarm_history_age", "checkpoint_every")


class Limits(NamedTuple):
    """How large a payload may be."""

    payload_bytes: int = 1 << 20
    depth: int = 32
    fields: int = 1000


class Settings(Tuning, kw_only=True, frozen=True):
    rules: tuple[Rule, ...] = ()

    broker: str = "mqtt://localhost:1883"
    topics: tuple[str, ...] = ("#",)
    protocol: Literal["auto", "5", "3.1.1"] = "auto"
    qos: Literal[0, 1] = 1
    keepalive: Annotated[int, Meta(ge=1, le=65_535)] = 30
    client_id: str | None = None
    username: str | None = None
    password: str | None = None
    password_file: str | None = None
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None
    alpn: tuple[str, ...] = ()
    publish: bool = True
    prefix: str = "record-monitor"
    max_topic_levels: Count = 200
    max_topic_bytes: Annotated[int, Meta(ge=1, le=65_535)] = 65_535
    publish_records: bool = True
    webhook_url: str | None = None
    home_assistant_prefix: str = "homeassistant"
    notify: tuple[Notify, ...] = ()
    public_url: str | None = None

    state: str | None = None
    listen: str = "127.0.0.1:9817"
    token: str | None = None
    token_file: str | None = None
    allow_no_token: bool = False

    max_payload_bytes: Count = Limits().payload_bytes
    max_depth: Annotated[int, Meta(ge=1, le=200)] = Limits().depth
    max_fields: Count = Limits().fields
    max_streams: Count = 20_000
    idle_after: float | str = "7d"
    history_age: float | str = "10y"
    history_megabytes: Count = 256
    alarm_history_age: float | str = "1y"
    alarm_history_count: Count = 100_000
    checkpoint_every: float | str = "1d"

    value: tuple[str, ...] = ()
    time: str | None = None
    by: str | None = None
    label: str | None = None

    kafka: dict[str, str | int | float | bool] = {}  # noqa: RUF012 (msgspec copies an empty default)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.broker != "embedded":
            check_key("broker", parse_broker, self.broker)
        check_key("listen", parse_listen, self.listen)
        check_key("webhook_url", parse_web_url, self.webhook_url)
        check_key("public_url", parse_web_url, self.public_url)
        if not all(name.isascii() and 0 < len(name) < 256 for name in self.alpn):
            raise ValueError('`alpn`: needs protocol names, such as "x-amzn-mqtt-ca"')
        if self.token and self.token.isspace():
            raise ValueError("`token`: is only spaces")
        if not self.topics:
            raise ValueError("`topics`: needs at least one filter")
        for topic_filter in self.topics:
            check_key("topics", _check_subscription, topic_filter)
        for key in ("prefix", "home_assistant_prefix"):
            check_key(key, check_prefix, getattr(self, key))
        if self.prefix.count("/") + 1 + _OWN_LEVELS > self.max_topic_levels:
            raise ValueError(f"`max_topic_levels`: needs {_OWN_LEVELS} more levels than `prefix` has")
        if len(self.prefix.encode()) + _OWN_BYTES > self.max_topic_bytes:
            raise ValueError(f"`max_topic_bytes`: needs {_OWN_BYTES} more bytes than `prefix` has")
        for key in _DURATIONS:
            check_key(key, parse_seconds, getattr(self, key))

    def __repr__(self) -> str:
        return "Settings(...)"  # It holds secrets.

    def stream_rules(self) -> Rules:
        defaults = Rule(**{key: getattr(self, key) for key in Tuning.__struct_fields__})
        return Rules((*self.rules, defaults))

    def payload_limits(self) -> Limits:
        return Limits(self.max_payload_bytes, self.max_depth, self.max_fields)

    def state_folder(self) -> Path:
        from platformdirs import user_state_path

        return Path(self.state).expanduser() if self.state else user_state_path("record-monitor")

    def credentials(self, address: BrokerAddress) -> tuple[str | None, str | None]:
        """The user name and password for a broker. Its URL wins, since it speaks of that broker alone."""
        username, password = address.username or self.username, address.password or self.secret("password")
        if password and not username:
            raise InputError("a password needs a `username`")
        return username, password

    def secret(self, key: Literal["password", "token"]) -> str | None:
        """The secret itself, or the first line of its file."""
        path = getattr(self, f"{key}_file")
        secret = getattr(self, key) or (read_secret(f"{key}_file", path) if path else None)
        # HTTP drops the spaces around a header's value. A broker keeps those around a password.
        return secret.strip() if secret and key == "token" else secret


def _check_subscription(topic_filter: str) -> None:
    check_filter(topic_filter)
    if topic_filter.startswith("$share/"):
        raise ValueError("a shared subscription would split a stream and break its order")
