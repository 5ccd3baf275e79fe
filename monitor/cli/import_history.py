"""`record-monitor import`."""

from tempfile import TemporaryDirectory
from typing import Annotated, Any

from msgspec.structs import replace
from typer import Argument, Option

from monitor.cli import file_options, options, output
from monitor.config import load_settings
from monitor.model import printable


def command(
    files: Annotated[
        list[str], Argument(metavar="FILE...", help="As for replay, or a Home Assistant export.")
    ],
    aliases: Annotated[
        list[str] | None,
        Option(
            "--as", metavar="SOURCE=STREAM", help="Where a stream of the files, as replay names it, belongs."
        ),
    ] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Show what would go where, and change nothing.")
    ] = False,
    create: Annotated[bool, Option("--create", help="Start streams that do not exist yet.")] = False,
    value: file_options.Values = None,
    time: file_options.Time = None,
    by: file_options.By = None,
    label: file_options.Label = None,
    encoding: file_options.Encoding = None,
    separator: file_options.Separator = None,
    decimal: file_options.Decimal = None,
    day_first: file_options.DayFirst = None,
    sheet: file_options.Sheet = None,
    state: options.State = None,
    config: options.Config = None,
    json: options.Json = False,
) -> None:
    """Add history to live streams, in time order. It raises no alarm for the past."""
    settings = load_settings(config, state=state, value=value, time=time, by=by, label=label)

    from monitor.ingest.files import read_blocks
    from monitor.service.control import perform
    from monitor.service.importing import Import, Source
    from monitor.store import StateFolder

    columns = {key: getattr(settings, key) for key in ("value", "time", "by", "label")}
    form = file_options.file_format(settings, encoding, separator, decimal, day_first, sheet)
    blocks = read_blocks(files, rules=settings.stream_rules(), form=form, note=output.note, **columns)
    history = Import(Source.from_blocks(blocks), aliases or [], dry_run, create)
    with TemporaryDirectory() as scratch:
        if dry_run and (aliases or create) and not StateFolder(settings.state_folder()).database.exists():
            settings = replace(settings, state=scratch)
        reply = perform(settings, history, may_start_state=bool(aliases or create))
    if json:
        output.print_json({"type": "import", **source} for source in reply["sources"])
    else:
        for source in reply["sources"]:
            print(printable(_line(source, dry_run)))
    for note in reply["notes"] + ["Nothing was changed."] * dry_run:
        output.note(note)


def _line(source: dict[str, Any], dry_run: bool) -> str:
    found = f"{source['readings']:,} readings from {source['first_time']} to {source['last_time']}"
    if source["stream"] is None:
        return f"{source['source']} -> no stream: {found}"
    added = f"{source['added']:,} {'to add' if dry_run else 'added'}"
    overlap = f", {source['overlap']:,} already there" if source["overlap"] else ""
    return f"{source['source']} -> {source['stream']}{' (new)' * source['new']}: {found}; {added}{overlap}"
