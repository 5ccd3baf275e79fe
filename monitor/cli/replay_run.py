"""The work of `replay`: blocks into the engine, and its events out to the terminal and the report."""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from monitor.cli import output
from monitor.cli.progress import ProgressBar
from monitor.cli.replay_episodes import Episodes
from monitor.cli.replay_hints import Hints
from monitor.config import Settings
from monitor.engine import Engine, summarise
from monitor.engine.board_objects import BestEvent
from monitor.errors import InputError
from monitor.model import Block

if TYPE_CHECKING:
    from monitor.report import Report


def replay(
    rounds: Iterable[list[Block]],
    files: Sequence[str],
    settings: Settings,
    as_json: bool,
    report_path: Path | None,
    bar: ProgressBar,
    bests: bool = False,
) -> bool:
    """Whether any alarm fired."""
    report = _start_report(report_path, files) if report_path else None
    engine = Engine(settings.stream_rules(), records=as_json, trace=report is not None)
    hints = Hints()
    episodes = Episodes()
    for number, blocks in enumerate(rounds):
        if number == 0:  # Not sooner, so that a bad file is refused at once.
            output.warm_up()
            if as_json and sys.stdout.isatty():
                bar.close()
        for block in blocks:
            events = engine.update_block(block)
            if (stream := engine.streams.get(block.series.name)) is None:
                continue
            hints.look_at(stream, block)
            if report:
                report.add(stream, events)
            if as_json and events:
                output.print_json(event for event in events if bests or not isinstance(event, BestEvent))
            episodes.add(events)
    bar.close()
    if not engine.streams:
        raise InputError("the config's `ignore` rules leave no stream to replay")
    summaries = [summarise(stream) for stream in engine.streams.values()]
    if as_json:
        output.print_json(summaries)
    else:
        from monitor.cli.replay_tables import print_results

        print_results(output.console(), summaries, episodes)
    for hint in hints.messages(engine):
        output.note(hint)
    if report and report_path:
        try:
            report.write(report_path, summaries)
        except OSError as error:
            raise InputError(f"--report: cannot write {report_path}: {error.strerror}") from None
        output.note(f"Wrote {report_path}.")
    return bool(episodes.fired)


def _start_report(path: Path, files: Sequence[str]) -> "Report":
    existed = os.path.exists(path)
    if existed and any(os.path.exists(file) and path.samefile(file) for file in files):
        raise InputError(f"--report: {path} is an input, and would be overwritten")
    # `--report *.csv` takes the first file for the page.
    if existed and path.is_file() and path.stat().st_size and path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report: {path} exists and is no .html file, so it is left alone")
    try:
        path.open("a").close()
        if not existed:
            path.resolve().unlink()
    except OSError as error:
        raise InputError(f"--report: cannot write {path}: {error.strerror}") from None

    from monitor.report import Report

    names = ["standard input" if file == "-" else Path(file).name for file in files]
    return Report(", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else ""))
