"""The commands that change streams. They work whether or not the service runs."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from monitor.cli import import_history, options
from monitor.config import load_settings
from monitor.errors import InputError
from monitor.model import printable

if TYPE_CHECKING:
    from monitor.service.commands import Command

Streams = Annotated[list[str] | None, Argument(metavar="STREAM...", help="Exact names.")]
Match = Annotated[list[str] | None, Option(metavar="GLOB", help="Names that match, such as 'barn/*'.")]
Incident = Annotated[list[str] | None, Option(metavar="ID", help="Every stream of an open incident.")]


def _chosen(
    streams: list[str] | None, match: list[str] | None, incidents: list[str] | None = None
) -> dict[str, Any]:
    if not (streams or match or incidents):
        raise InputError("name the streams, or use --match")
    return {"streams": streams or [], "patterns": match or [], "incidents": incidents or []}


def _perform(command: "Command", done: str, state: str | None, config: Path | None) -> None:
    from monitor.service.control import perform

    reply = perform(load_settings(config, state=state), command)
    for line in [f"{done} {name}" for name in reply[command.verb] if done] + reply["notes"]:
        print(printable(line))


def reset(
    streams: Streams = None,
    match: Match = None,
    everything: Annotated[bool, Option("--all", help="Every stream.")] = False,
    state: options.State = None,
    config: options.Config = None,
) -> None:
    """Clear streams' records, evidence and charts."""
    if not (streams or match or everything):
        raise InputError("name the streams to clear, or use --match or --all")
    from monitor.service.commands import Reset

    _perform(Reset(**_chosen(streams, ["*"] if everything else match)), "reset", state, config)


def mute(
    span: Annotated[str, Option("--for", metavar="SPAN", help="How long, as 30m, 12h or 7d.")],
    streams: Streams = None,
    match: Match = None,
    incident: Incident = None,
    state: options.State = None,
    config: options.Config = None,
) -> None:
    """Send no notifications for a while. Readings, records and alarm events go on."""
    from monitor.service.commands import Mute

    _perform(Mute(**_chosen(streams, match, incident), span=span), "muted", state, config)


def _answer(kind: str, done: str, purpose: str) -> Callable[..., None]:
    """A command that needs no more than its streams. `kind` names its class."""

    def command(
        streams: Streams = None,
        match: Match = None,
        incident: Incident = None,
        state: options.State = None,
        config: options.Config = None,
    ) -> None:
        from monitor.service import commands

        _perform(getattr(commands, kind)(**_chosen(streams, match, incident)), done, state, config)

    command.__doc__ = purpose
    return command


def strike(
    streams: Streams = None,
    index: Annotated[
        int | None, Option(metavar="N", min=1, max=2**62, help="The reading, counted from 1.")
    ] = None,
    replace: Annotated[str | None, Option(metavar="VALUE", help="Correct it to this instead.")] = None,
    undo: Annotated[bool, Option("--undo", help="Undo the latest strike, or that of --index.")] = False,
    match: Match = None,
    state: options.State = None,
    config: options.Config = None,
) -> None:
    """Remove or correct one reading."""
    if index is None and not undo:
        raise InputError("name the reading with --index N")
    from monitor.service.strike import Strike

    _perform(Strike(**_chosen(streams, match), index=index, replace=replace, undo=undo), "", state, config)


COMMANDS: dict[str, Callable[..., None]] = {
    "mute": mute,
    "unmute": _answer("Unmute", "unmuted", "End a mute early."),
    "ack": _answer("Ack", "acknowledged", "Mark the open alarm as seen."),
    "accept": _answer("Accept", "accepted", "This was expected: take the present as normal."),
    "strike": strike,
    "import": import_history.command,
    "reset": reset,
}
