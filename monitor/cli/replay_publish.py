"""The work of `replay --to`."""

import asyncio
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path

import msgspec

from monitor.cli.output import note
from monitor.cli.progress import ProgressBar
from monitor.config import Rules, Settings
from monitor.config.addresses import BrokerAddress, parse_broker
from monitor.config.topics import can_start_topic
from monitor.errors import InputError
from monitor.ingest.payloads import Decoder
from monitor.model import Block, Series
from monitor.model.spelling import counted
from monitor.mqtt.history import Address, Message, messages
from monitor.mqtt.naming import stream_levels
from monitor.mqtt.publisher import connect, publish_all


def publish(
    rounds: Iterator[list[Block]],
    files: Sequence[str],
    settings: Settings,
    url: str,
    prefix: str,
    speed: float | None,
    bar: ProgressBar,
) -> None:
    address = _checked(url, prefix, speed)
    first = next(rounds)  # This reads the files, which may take longer than a broker lets a client idle.
    if speed is not None and all(block.times is None for block in first):
        raise InputError("--speed needs times, and the rows have none")
    stem = "stdin" if files[0] == "-" else Path(files[0]).name.removesuffix(".gz").rsplit(".", 1)[0]
    outgoing = _Outgoing(prefix, stem or "file", settings.stream_rules(), bar)
    asyncio.run(_send(outgoing.messages(chain([first], rounds)), address, settings, speed))
    bar.close()
    note(
        f"Published {counted(outgoing.readings, 'reading')} of {counted(outgoing.streams, 'stream')} "
        f"to {address}, under {prefix}/."
    )


def _checked(url: str, prefix: str, speed: float | None) -> BrokerAddress:
    if speed is not None and not 0 < speed < math.inf:
        raise InputError("--speed: give a multiple of real time above zero, such as 60")
    if not can_start_topic(prefix) or prefix[0] == "$":
        raise InputError(f"--to-prefix: {prefix!r} cannot start a topic")
    try:
        return parse_broker(url)
    except ValueError as error:
        raise InputError(f"--to: {error}") from None


class _Outgoing:
    def __init__(self, prefix: str, stem: str, rules: Rules, bar: ProgressBar) -> None:
        self._prefix, self._stem, self._rules, self._bar = prefix, stem, rules, bar
        self._decoder = Decoder(Rules())
        self._addresses: dict[str, Address | None] = {}  # None for an ignored stream
        self.readings = 0

    @property
    def streams(self) -> int:
        return sum(address is not None for address in self._addresses.values())

    def messages(self, rounds: Iterable[list[Block]]) -> Iterator[Message]:
        for blocks in rounds:
            sent = [(block, address) for block in blocks if (address := self._address(block.series))]
            total, before = sum(len(block.values) for block, _ in sent), self.readings
            for message in messages(*zip(*sent, strict=True)) if total else ():
                yield message
                self.readings += message.readings
                self._bar.update_within("publishing", (self.readings - before) / total)

    def _address(self, series: Series) -> Address | None:
        if series.name not in self._addresses:
            ignored = self._rules.for_stream(series.topic, series.field).ignore
            self._addresses[series.name] = None if ignored else self._choose(series)
        return self._addresses[series.name]

    def _choose(self, series: Series) -> Address:
        """The column's name is the key, unless the service would take it for a time, a label or the like."""
        usual = Address(f"{self._prefix}/{stream_levels(series.topic or self._stem)}", series.field)
        if series.name in (series.field, f"{series.topic}#{series.field}") and self._reads_back(
            usual, series
        ):
            return usual
        name = series.name if series.topic else f"{self._stem}/{series.name}"
        return Address(f"{self._prefix}/{stream_levels(name)}", "total" if series.total else "value")

    def _reads_back(self, address: Address, series: Series) -> bool:
        if address.key.lower() in ("", "time", "label"):
            return False
        for value in (1, 1.7e9):
            probe = {"time": "2024-01-31T12:00:00Z", "label": "a", address.key: value, "other": 2}
            readings = self._decoder.decode(address.topic, msgspec.json.encode(probe)).readings
            found = [(reading.series.field, reading.series.total, reading.label) for reading in readings]
            if (
                found != [(address.key, series.total, "a"), ("other", False, "a")]
                or "{" in readings[0].series.name
            ):
                return False
        return True


async def _send(
    outgoing: Iterable[Message], address: BrokerAddress, settings: Settings, speed: float | None
) -> None:
    async with connect(address, settings) as client:
        await publish_all(client, outgoing, speed)
