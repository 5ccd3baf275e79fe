"""Printing. Results go to standard output, and everything else to standard error."""

import logging
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

import msgspec

from monitor.model import printable

if TYPE_CHECKING:
    from rich.console import Console

_PIPED_WIDTH = 200


def console(stderr: bool = False) -> "Console":
    """A console that reads no markup in strings. Pass users' text through `printable` as well."""
    from rich.console import Console

    terminal = (sys.stderr if stderr else sys.stdout).isatty()
    width = None if terminal else _PIPED_WIDTH
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def note(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def print_json(objects: Iterable[object]) -> None:
    """JSON Lines. msgspec writes null for NaN and infinity."""
    sys.stdout.flush()
    sys.stdout.buffer.write(msgspec.json.Encoder().encode_lines(list(objects)))
    sys.stdout.buffer.flush()


def warm_up() -> None:
    """Load the alarm kernel, and explain the wait if it has to be compiled."""
    from monitor import detect

    detect.warm_up(lambda: note("Compiling the alarm kernel. This happens once, and can take a minute."))


class _OneLine(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        return printable(super().formatMessage(record))


def start_logging(quiet: bool = False) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_OneLine("%(asctime)s %(levelname)-7s %(message)s", "%Y-%m-%d %H:%M:%S"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    logging.getLogger("monitor").setLevel(logging.ERROR if quiet else logging.INFO)
