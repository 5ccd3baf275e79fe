"""One `[[notify]]` table: where to send which events."""

from typing import Literal

from msgspec import Struct

from monitor.config.rules import check_key
from monitor.config.secrets import read_secret
from monitor.config.topics import check_filter


class Notify(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    url: str | None = None
    url_file: str | None = None
    topic: str = "#"
    field: str = "*"
    events: tuple[Literal["alarm", "silence", "record", "best"], ...] = ("alarm", "silence")

    def __post_init__(self) -> None:
        if bool(self.url) == bool(self.url_file):
            raise ValueError("needs either `url` or `url_file`")
        check_key("topic", check_filter, self.topic)
        if not self.events:
            raise ValueError("`events`: needs at least one")

    def __repr__(self) -> str:
        return f"Notify(topic={self.topic!r}, field={self.field!r}, events={self.events!r})"  # No URL.

    def address(self) -> str:
        """The URL itself, or the first line of its file."""
        return read_secret("url_file", self.url_file).strip() if self.url_file else (self.url or "").strip()
