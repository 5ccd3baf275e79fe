"""`record-monitor check-config`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli import options
from monitor.config import load_settings
from monitor.errors import InputError
from monitor.model import printable


def command(
    file: Annotated[Path | None, typer.Argument(help="The TOML file.")] = None,
    config: options.Config = None,
    state: Annotated[
        str | None, typer.Option(metavar="DIR", help="Also say what the file would change for these streams.")
    ] = None,
) -> None:
    """Check a config file, and name the key that is wrong."""
    path = file or config or os.environ.get("RECORD_MONITOR_CONFIG")
    if not path:
        raise InputError("name the file to check: record-monitor check-config FILE")
    settings = load_settings(path, state=state)
    if settings.notify:
        from monitor.service.notify.sender import check_urls

        check_urls(settings.notify)
    count = len(settings.rules)
    print(f"{path} is valid, with {count} rule{'' if count == 1 else 's'}.")
    if state:
        from monitor.store import StateFolder
        from monitor.store.settings import preview

        changes, streams = preview(StateFolder(settings.state_folder()), settings.stream_rules())
        for name, change in changes:
            print(printable(f"{name}: {change}."))
        print(f"Stored streams that would change: {len(changes) or 'none'} of {streams}. None is reset.")
