"""`record-monitor replay`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from monitor.cli import file_options, options
from monitor.cli.output import note
from monitor.config import load_settings
from monitor.errors import InputError


def command(
    files: Annotated[list[str], Argument(metavar="FILE", help="Tables or captures; - is standard input.")],
    value: file_options.Values = None,
    time: file_options.Time = None,
    by: file_options.By = None,
    label: file_options.Label = None,
    k: options.K = None,
    period: Annotated[str | None, Option(metavar="SPAN", help="A cycle to allow for, as 288 or 24h.")] = None,
    false_alarm_every: Annotated[
        str | None, Option(metavar="SPAN", help="Least average gap between false alarms, as 10000 or 30d.")
    ] = None,
    step: Annotated[str | None, Option(metavar="SPAN", help="Judge one summary for each such span.")] = None,
    warmup: Annotated[
        str | None, Option(metavar="SPAN", help="Keep this opening span from the alarm.")
    ] = None,
    direction: Annotated[
        str | None,
        Option(metavar="KINDS", help="both, none, or any of rising,falling,widening,narrowing."),
    ] = None,
    better: Annotated[str | None, Option(metavar="higher|lower", help="Which way is an improvement.")] = None,
    method: Annotated[
        str | None, Option(metavar="records|z", help="The alarm rule (default records).")
    ] = None,
    alpha: Annotated[float | None, Option(metavar="P", help="Level of --method z (default 0.001).")] = None,
    peers: Annotated[bool, Option("--peers", help="Compare --by groups, or like columns.")] = False,
    season: Annotated[
        str | None, Option("--season", metavar="SEASON", help="year, month, or a first day such as 09-01.")
    ] = None,
    config: options.Config = None,
    json: options.Json = False,
    incidents: Annotated[bool, Option("--incidents", help="With --json: also print incidents.")] = False,
    bests: Annotated[bool, Option("--bests", help="With --json: also print each new best.")] = False,
    fail_on_alarm: Annotated[
        bool,
        Option("--fail-on-alarm", envvar="RECORD_MONITOR_FAIL_ON_ALARM", help="Exit 1 if anything fired."),
    ] = False,
    report: Annotated[
        Path | None,
        Option(metavar="OUT.html", envvar="RECORD_MONITOR_REPORT", help="Also write a page of charts."),
    ] = None,
    boards: Annotated[Path | None, Option(metavar="OUT.csv", help="Also write the leaderboards.")] = None,
    to: Annotated[
        str | None, Option(metavar="URL", envvar="RECORD_MONITOR_TO", help="Publish to this broker instead.")
    ] = None,
    speed: Annotated[
        float | None,
        Option(
            metavar="X",
            envvar="RECORD_MONITOR_SPEED",
            help="With --to: X times real time (default: no waits).",
        ),
    ] = None,
    to_prefix: Annotated[
        str,
        Option(metavar="TOPIC", envvar="RECORD_MONITOR_TO_PREFIX", help="With --to: how the topics start."),
    ] = "replay",
    encoding: file_options.Encoding = None,
    separator: file_options.Separator = None,
    decimal: file_options.Decimal = None,
    day_first: file_options.DayFirst = None,
    sheet: file_options.Sheet = None,
) -> None:
    """Run saved history through the alarm, or publish it to a broker."""
    settings = load_settings(
        config,
        value=value,
        time=time,
        by=by,
        label=label,
        k=k,
        period=period,
        false_alarm_every=false_alarm_every,
        step=step,
        warmup=warmup,
        direction=direction.replace(" ", "").split(",") if direction and "," in direction else direction,
        better=better,
        method=method,
        alpha=alpha,
        peers="all" if peers else None,
        season=season,
    )
    if to is None and speed is not None:
        raise InputError("--speed sets the pace of publishing, so it needs --to URL")
    if to is not None and (report or boards or fail_on_alarm):
        raise InputError("--to only publishes, so it cannot go with --report, --boards or --fail-on-alarm")

    from monitor.cli.progress import ProgressBar
    from monitor.ingest.files import read_rounds

    with ProgressBar() as bar:
        rounds = read_rounds(
            files,
            value=settings.value,
            time=settings.time,
            by=settings.by,
            label=settings.label,
            rules=settings.stream_rules(),
            form=file_options.file_format(settings, encoding, separator, decimal, day_first, sheet),
            note=note,
            progress=bar.update,
        )
        if to is not None:
            from monitor.cli.replay_publish import publish

            publish(rounds, files, settings, to, to_prefix, speed, bar)
            return
        from monitor.cli.replay_run import Outputs, replay

        fired = replay(rounds, files, settings, Outputs(json, incidents, bests, report, boards), bar)
    if fired and fail_on_alarm:
        raise Exit(1)
