"""The `record-monitor` command."""

import io
import os
import sys
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from monitor.cli import changes
from monitor.cli.output import note
from monitor.errors import InputError

_COMMANDS = ("run", "demo", "replay", "test", "power", "decode", "check-config", "notify", "cluster")

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"record-monitor {version('record-monitor')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Drift alarms for MQTT streams, from k-record statistics."""


for _name in _COMMANDS:
    _command = import_module(f"monitor.cli.{_name.replace('-', '_')}").command
    if isinstance(_command, typer.Typer):
        app.add_typer(_command, name=_name)
    else:
        app.command(_name)(_command)
for _name, _command in changes.COMMANDS.items():
    app.command(_name)(_command)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        sys.exit(_run())
    except BaseException as ending:
        if sys.argv[1:2] == ["cluster"]:
            _exit_without_handlers(ending)
        raise


def _run() -> int:
    try:
        status = app(args=sys.argv[1:] or ["--help"], prog_name="record-monitor", standalone_mode=False)
    except InputError as error:
        note(f"error: {error}")
        status = 2
    except typer.TyperException as error:
        note(f"error: {error.format_message()}")
        status = 2
    except (typer.Abort, KeyboardInterrupt):
        status = 130
    except BrokenPipeError:  # As under `| head`. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 0
    return status if isinstance(status, int) else 0


def _exit_without_handlers(ending: BaseException) -> NoReturn:
    """Kafka's producers and admin clients cannot be closed, so their threads outlive the command.

    OpenSSL's exit handler would free what those threads use, and one in a TLS handshake would crash.
    The command has closed its own files by now.
    """
    status = 1
    try:
        if isinstance(ending, SystemExit) and isinstance(ending.code, int):
            status = ending.code
        else:
            sys.excepthook(type(ending), ending, ending.__traceback__)
        sys.stderr.flush()
        sys.stdout.flush()
    finally:
        os._exit(status)
