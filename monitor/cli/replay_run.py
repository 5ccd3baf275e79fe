"""The work of `replay`: blocks into the engine, and its events out to the terminal and to files."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from monitor.cli import output
from monitor.cli.progress import ProgressBar
from monitor.cli.replay_episodes import Episodes
from monitor.cli.replay_hints import Hints
from monitor.cli.replay_tables import print_results
from monitor.config import Settings
from monitor.engine import BestEvent, Engine, Stream, summarise
from monitor.engine.board_csv import CSV_HEADER, csv_parts
from monitor.errors import InputError
from monitor.fleet import FleetReplay
from monitor.model import Block

if TYPE_CHECKING:
    from monitor.report import Report

_HOLDERS_FOR_PEOPLE = 100


class Outputs(NamedTuple):
    json: bool
    incidents: bool  # with `json`
    bests: bool  # with `json`
    report: Path | None
    boards: Path | None


def replay(
    rounds: Iterable[list[Block]], files: Sequence[str], settings: Settings, wanted: Outputs, bar: ProgressBar
) -> bool:
    """Whether any alarm fired."""
    report = _start_report(wanted.report, files) if wanted.report else None
    if wanted.boards:
        _check_target("--boards", wanted.boards, files, "a leaderboard", _is_board_file)
    engine = Engine(settings.stream_rules(), records=wanted.json, trace=report is not None)
    fleet, hints, episodes = FleetReplay(engine), Hints(), Episodes()
    for number, blocks in enumerate(rounds):
        if number == 0:  # Not sooner, so that a bad file is refused at once.
            output.warm_up()
            if wanted.json and sys.stdout.isatty():
                bar.close()
        for block, events in fleet.feed(blocks):
            if (stream := engine.streams.get(block.series.name)) is None:
                continue
            hints.look_at(stream, block)
            if report:
                report.add(stream, events)
            if wanted.json and events:
                output.print_json(it for it in events if wanted.bests or not isinstance(it, BestEvent))
            episodes.add(events)
    bar.close()
    if not engine.streams:
        raise InputError("the config's `ignore` rules leave no stream to replay")

    streams, incidents, groups = engine.streams, fleet.incidents(), fleet.deriver.groups(engine.streams)
    summaries = [summarise(it, None if wanted.json else _HOLDERS_FOR_PEOPLE) for it in streams.values()]
    # Files first: a pipe into `head` ends the process while it prints.
    if report and wanted.report:
        with _writing("--report", wanted.report):
            report.write(wanted.report, summaries, incidents, groups)
    if wanted.boards:
        _write_boards(wanted.boards, streams.values())
    if wanted.json:
        output.print_json([*(fleet.incident_events() if wanted.incidents else ()), *summaries])
    else:
        print_results(output.console(), streams, summaries, episodes, incidents, groups)
    for hint in (*hints.messages(engine), *fleet.notes()):
        output.note(hint)
    for path in filter(None, (wanted.report, wanted.boards)):
        output.note(f"Wrote {path}.")
    return bool(episodes.starts)


def _start_report(path: Path, files: Sequence[str]) -> "Report":
    _check_target("--report", path, files, "an .html file", lambda it: it.suffix.lower() in (".html", ".htm"))

    from monitor.report import Report

    names = ["standard input" if file == "-" else Path(file).name for file in files]
    return Report(", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else ""))


def _write_boards(path: Path, streams: Iterable[Stream]) -> None:
    labelled = [stream for stream in streams if stream.boards.holders]
    if not labelled:
        raise InputError("--boards: no stream has holders; name their column with --label")
    with _writing("--boards", path), path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        file.write(CSV_HEADER)
        for stream in labelled:
            file.writelines(csv_parts(stream.boards, stream.series))


def _is_board_file(path: Path) -> bool:
    header = CSV_HEADER.encode()
    with path.open("rb") as file:
        return file.read(len(header)) == header


def _check_target(
    flag: str, path: Path, files: Sequence[str], kind: str, is_kind: Callable[[Path], bool]
) -> None:
    """Before the work, and not after it."""
    existed = os.path.exists(path)
    if existed and any(os.path.exists(file) and path.samefile(file) for file in files):
        raise InputError(f"{flag}: {path} is an input, and would be overwritten")
    with _writing(flag, path):
        # `--report *.csv` takes the first file for the page.
        if existed and path.is_file() and path.stat().st_size and not is_kind(path):
            raise InputError(f"{flag}: {path} exists and is not {kind}, so it is left alone")
        path.open("a").close()
        if not existed:
            path.resolve().unlink()


@contextmanager
def _writing(flag: str, path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{flag}: cannot write {path}: {error.strerror}") from None
