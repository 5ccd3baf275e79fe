"""Run a command on a state folder: there if it is free, or through the service that holds it."""

import http.client
import os
from contextlib import closing
from typing import Any

import msgspec

from monitor.config import Settings
from monitor.errors import InputError
from monitor.service.commands import Command, Result
from monitor.store import FolderBusy, StateFolder, Store

MESSAGEPACK = "application/vnd.msgpack"
_PATIENCE = 3600  # seconds: an import of many streams takes minutes


class Control(msgspec.Struct):
    """How to reach the running service. It is kept in the state folder, for the owner's eyes only."""

    host: str
    port: int
    token: str

    def write(self, folder: StateFolder) -> None:
        try:
            folder.control.unlink(missing_ok=True)
            with open(folder.control, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
                file.write(msgspec.json.encode(self))
        except OSError as error:
            raise InputError(f"cannot write {folder.control}: {error.strerror}") from None


def perform(settings: Settings, command: Command, may_start_state: bool = False) -> dict[str, Any]:
    """The reply, as the API gives it. The stored rules apply, whatever `settings` has."""
    folder = StateFolder(settings.state_folder())
    if not may_start_state:
        folder.require_state()
    try:
        with folder, closing(Store(folder, settings)) as store:
            result = Result()
            for _ in command.steps(store, result):
                pass
            if result.changed:
                store.commit()
            return msgspec.to_builtins(result.reply(command.verb))
    except FolderBusy:
        return _ask_service(folder, command)


def _ask_service(folder: StateFolder, command: Command) -> dict[str, Any]:
    try:
        control = msgspec.json.decode(folder.control.read_bytes(), type=Control)
        with closing(http.client.HTTPConnection(control.host, control.port, timeout=_PATIENCE)) as connection:
            headers = {"Authorization": f"Bearer {control.token}", "Content-Type": MESSAGEPACK}
            connection.request("POST", f"/api/{command.verb}", msgspec.msgpack.encode(command), headers)
            reply = msgspec.json.decode(connection.getresponse().read())
    except (OSError, http.client.HTTPException, msgspec.DecodeError) as error:
        raise InputError(
            f"the process that holds {folder.path} does not answer ({error}); try again"
        ) from None
    if "error" in reply:
        raise InputError(reply["error"])
    return reply
