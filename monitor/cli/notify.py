"""`record-monitor notify`."""

import typer

from monitor.cli import options
from monitor.config import load_settings
from monitor.errors import InputError


def command(config: options.Config = None) -> None:
    """Send a test message to each [[notify]], and say what happened."""
    settings = load_settings(config)
    if not settings.notify:
        raise InputError('nothing to test: name a --config file that has a [[notify]] table with url = "..."')

    from monitor.service.notify.sample import sample_message
    from monitor.service.notify.sender import Sender, Undelivered

    message, failed = sample_message(settings), False
    for number, target in enumerate(settings.notify, 1):
        try:
            sender = Sender(target, number)
            outcome = "sent, with a chart" if sender.send(message) else "sent"
            print(f"notify {number} ({sender.service}): {outcome}", flush=True)
        except (InputError, Undelivered) as error:
            failed = True
            service = (
                f"notify {number} ({sender.service}): failed: " if isinstance(error, Undelivered) else ""
            )
            print(f"{service}{error}", flush=True)
    if failed:
        raise typer.Exit(1)
