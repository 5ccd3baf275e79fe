"""The routes that change streams, and the settings that the page can change."""

import asyncio
import tempfile
from functools import partial
from pathlib import Path

import msgspec
from aiohttp import web

from monitor.config import StreamOptions
from monitor.errors import InputError
from monitor.service.api import bad_request, reply
from monitor.service.commands import PAGE_SETTINGS, Accept, Ack, Command, Configure, Mute, Reset, Unmute
from monitor.service.control import MESSAGEPACK
from monitor.service.importing import Import, Source
from monitor.service.service import Service
from monitor.service.strike import Strike
from monitor.store import StoreError

_COMMANDS: tuple[type[Command], ...] = (Reset, Mute, Unmute, Ack, Accept, Strike, Configure, Import)
_LARGEST_IMPORT = 1 << 30


class CommandRoutes:
    def __init__(self, service: Service) -> None:
        self._service = service

    def routes(self) -> list[web.RouteDef]:
        posts = [web.post(f"/api/{kind.verb}", partial(self.perform, kind)) for kind in _COMMANDS]
        return [*posts, web.get("/api/settings", self.settings)]

    async def perform(self, kind: type[Command], request: web.Request) -> web.Response:
        notes: list[str] = []
        try:
            command = await (self._read_import(request, notes) if kind is Import else _read(request, kind))
            result = await self._service.perform(command)
        except StoreError as error:
            return reply({"error": f"{error}; what was begun takes effect once it can be stored"}, 503)
        except (msgspec.DecodeError, UnicodeError, InputError) as error:
            raise bad_request(str(error)) from None
        result.notes[:0] = notes
        return reply(result.reply(kind.verb))

    async def settings(self, request: web.Request) -> web.Response:
        engine, name = self._service.engine, request.query.get("stream", "")
        if (stream := engine.streams.get(name)) is None:
            raise bad_request(f"no stream is named {name!r}")
        in_file = engine.rules.for_stream(stream.series.topic, stream.series.field)
        on_page = engine.overrides.get(name, {})

        def describe(key: str) -> dict[str, object]:
            filed = getattr(in_file, key)
            source = (
                "page" if key in on_page else "default" if filed == getattr(StreamOptions(), key) else "file"
            )
            return {"value": on_page.get(key, filed), "source": source, "file": filed}

        return reply({"stream": name, "settings": {key: describe(key) for key in PAGE_SETTINGS}})

    async def _read_import(self, request: web.Request, notes: list[str]) -> Command:
        """The command line has read its files already. Anyone else sends one as it is."""
        request = request.clone(client_max_size=_LARGEST_IMPORT)
        if request.content_type == MESSAGEPACK:
            return await _read(request, Import)
        query = request.query
        with tempfile.TemporaryDirectory(prefix="record-monitor-") as folder:
            path = Path(folder, _file_name(query.get("filename", "")))
            await _save(request, path)
            try:
                sources = await asyncio.to_thread(self._read_file, path, request, notes)
            except InputError as error:
                raise InputError(str(error).replace(str(path), path.name)) from None
        notes[:] = [note.replace(str(path), path.name) for note in notes]
        dry_run, create = (
            query.get(flag, "0").lower() not in ("0", "false") for flag in ("dry_run", "create")
        )
        return Import(sources, query.getall("as", []), dry_run, create)

    def _read_file(self, path: Path, request: web.Request, notes: list[str]) -> list[Source]:
        from monitor.ingest.files import (
            read_blocks,  # It loads polars, which the service needs for nothing else.
        )

        columns = {key: request.query.get(key) or None for key in ("time", "by", "label")}
        values = [column for column in request.query.getall("value", []) if column]
        rules = self._service.engine.rules
        return Source.from_blocks(
            read_blocks([path], value=values, rules=rules, note=notes.append, **columns)
        )


async def _read(request: web.Request, kind: type[Command]) -> Command:
    body = await request.read()
    if request.content_type == MESSAGEPACK:
        return msgspec.msgpack.decode(body, type=kind)
    return msgspec.json.decode(body, type=kind)


def _file_name(given: str) -> str:
    """Its ending may tell the format."""
    return "".join(c if c.isalnum() or c in "._-" else "_" for c in given[-50:]).lstrip(".") or "upload"


async def _save(request: web.Request, path: Path) -> None:
    try:
        with path.open("wb") as file:
            async for chunk in request.content.iter_chunked(1 << 20):
                if file.tell() + file.write(chunk) > _LARGEST_IMPORT:
                    raise InputError("the file is larger than 1 GiB; import it in parts")
    except OSError as error:
        raise InputError(f"cannot take the file: {error.strerror or error}") from None
