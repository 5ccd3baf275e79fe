"""`record-monitor demo`."""

import logging
import sys
import tempfile
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli import options
from monitor.cli.output import note, start_logging
from monitor.cli.run import exit_on_sigterm
from monitor.config import Settings, load_settings
from monitor.config.addresses import parse_listen
from monitor.model import printable

if TYPE_CHECKING:
    from monitor.engine import Event
    from monitor.service.service import Service


def command(
    seconds: Annotated[
        float | None,
        typer.Option(min=0, metavar="N", envvar="RECORD_MONITOR_SECONDS", help="Stop after N seconds."),
    ] = None,
    listen: options.Listen = None,
) -> None:
    """Try it out: an embedded broker, a sample feed and the monitor, together."""
    import asyncio

    exit_on_sigterm()
    given = load_settings(listen=listen)

    from monitor.service import demo, lifecycle
    from monitor.service.embedded import free_port

    async def show(service: "Service", address: str) -> None:
        print(f"Page:    {address}\nMetrics: {address}metrics\nBroker:  {service.link.address}")
        print("Publishing Los Angeles ozone (real, 1955-1972) and six simulated streams.", flush=True)
        if seconds is None and sys.stdin.isatty():
            note("Ctrl-C stops it.")
        service.keeper.listeners.append(_print_events)
        with suppress(TimeoutError):
            await asyncio.wait_for(demo.publish(service, _say), seconds)

    start_logging(quiet=True)
    logging.getLogger("monitor.service.startup").setLevel(logging.INFO)  # It explains a long wait.
    listen = given.listen
    if listen == Settings().listen:  # A real service may be running there.
        listen = f"127.0.0.1:{free_port(parse_listen(listen)[1])}"
    access = {key: getattr(given, key) for key in ("token", "token_file", "allow_no_token")}
    with tempfile.TemporaryDirectory(prefix="record-monitor-demo-") as state:
        settings = Settings(broker="embedded", state=state, listen=listen, rules=demo.RULES, **access)
        lifecycle.run(settings, show, embedded_port=0)


def _say(line: str) -> None:
    print(printable(line), flush=True)


def _print_events(events: list["Event"]) -> None:
    from monitor.engine import AlarmEvent, SilenceEvent

    for event in events:
        if isinstance(event, AlarmEvent):
            heading = f"ALARM {event.kind}" if event.status == "firing" else "resolved"
            marks = {"a breakout": event.pattern in ("jump", "spike"), "muted": event.muted}
            noted = ", ".join(mark for mark, holds in marks.items() if holds and event.status == "firing")
            _say(f"{heading}: {event.message}" + (f" ({noted})" if noted else ""))
        elif isinstance(event, SilenceEvent):
            _say(f"{'SILENCE' if event.status == 'firing' else 'resolved'}: {event.message}")
