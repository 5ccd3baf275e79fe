"""The results of a replay, for people: what happened, then each stream's figures and leaderboards."""

from collections.abc import Mapping, Sequence

from rich.cells import cell_len, chop_cells
from rich.console import Console
from rich.text import Text

from monitor.cli.replay_boards import leaderboards
from monitor.cli.replay_episodes import Episodes, print_incidents, tally
from monitor.config.spans import DAY
from monitor.engine import IncidentEvent, Stream, Summary
from monitor.fleet import GroupView
from monitor.model import format_value, printable
from monitor.model.spelling import counted

_Columns = dict[str, list[str] | list[Text]]

_MOST_STREAMS = 500
_MOST_BOARDS = 20
_MOST_GROUPS, _MOST_MEMBERS = 20, 3
_SCREEN_LINES = 40
_NARROWEST_NAME = 12
_WORDS = ("Stream", "State", "Unit", "Cycle")
_SMALL_P = 0.01
_CYCLES = {DAY: "daily", 7 * DAY: "weekly"}
_WHY_NOT_AN_ALARM = (
    "* A small p is no alarm. It says only that the readings are not in a random\n"
    "  order, as when a sensor wanders, cycles, counts up or has once moved."
)


def print_results(
    console: Console,
    streams: Mapping[str, Stream],
    summaries: Sequence[Summary],
    episodes: Episodes,
    incidents: Sequence[IncidentEvent],
    groups: Sequence[GroupView],
) -> None:
    verdict = tally(summaries, episodes, incidents)
    console.print(verdict, style="bold")
    print_incidents(console, incidents, episodes, {summary.stream: summary for summary in summaries})
    _print_groups(console, groups, streams)

    shown = _most_telling(summaries, episodes, _MOST_STREAMS)
    console.print()
    console.print(_aligned(_columns(shown, streams, episodes), console.width), soft_wrap=True)
    _mention_rest(console, len(summaries) - len(shown), "more stream")
    if any(map(_needs_a_word, shown)):
        console.print(_WHY_NOT_AN_ALARM, style="dim")

    ranked = [it for it in summaries if it.n and not it.total and not streams[it.stream].series.derived]
    boards = _most_telling(ranked, episodes, _MOST_BOARDS)
    lines = len(shown)
    for summary in boards:
        console.print()
        console.print(printable(summary.stream), style="bold")
        for line in leaderboards(streams[summary.stream], summary, console.width):
            console.print(line)
            lines += 1
    _mention_rest(console, len(ranked) - len(boards), "more leaderboard")
    if console.is_terminal and lines > _SCREEN_LINES and incidents:  # The top has scrolled out of sight.
        console.print(f"\n{verdict} They are listed at the top.", style="bold")


def _most_telling(summaries: Sequence[Summary], episodes: Episodes, most: int) -> list[Summary]:
    """In their own order. Where not all fit, those with alarms do."""
    ranked = sorted(summaries, key=lambda it: (it.alarm is None, not episodes.fired[it.stream]))
    chosen = {summary.stream for summary in ranked[:most]}
    return [summary for summary in summaries if summary.stream in chosen]


def _mention_rest(console: Console, count: int, noun: str) -> None:
    if count:
        console.print(f"... and {counted(count, noun)}; --json has them all.", style="dim")


def _print_groups(console: Console, groups: Sequence[GroupView], streams: Mapping[str, Stream]) -> None:
    for group in [it for it in groups if any(m.derived in streams for m in it.members)][:_MOST_GROUPS]:
        title = f"{group.field or group.name}: of {len(group.members):,} peers, the furthest off at the end"
        console.print(f"\n{printable(title)}", style="bold")
        for member in group.members[:_MOST_MEMBERS]:
            departure = f"{member.departure:+.3g} {streams[member.stream].unit or ''}".rstrip()
            line = f"  {member.stream}  {departure}, {member.score:.1f} times the usual spread"
            console.print(printable(line), style="red" if member.firing else "")


def _columns(summaries: Sequence[Summary], streams: Mapping[str, Stream], episodes: Episodes) -> _Columns:
    """A column that would be empty is left out."""
    columns: _Columns = {
        "Stream": [printable(it.stream) for it in summaries],
        "State": [_state(it, streams[it.stream]) for it in summaries],
        "Alarms": [f"{episodes.fired[it.stream]:,}" for it in summaries],
        "Unit": [printable(it.unit or "") for it in summaries],
        "Cycle": [_cycle(it.period) for it in summaries],
        "Skipped": [f"{it.skipped:,}" if it.skipped else "" for it in summaries],
        "n": [f"{it.n:,}" for it in summaries],
        "T": [f"{it.t:,}" for it in summaries],
        "Z": ["-" if it.z is None else f"{it.z:.4f}" for it in summaries],
        "p": [_p_value(it.p_value) for it in summaries],
        "": ["*" * _needs_a_word(it) for it in summaries],
    }
    return {title: cells for title, cells in columns.items() if any(cells)}


def _aligned(columns: _Columns, room: int) -> Text:
    """Long names fold. Rich's own table takes five times as long."""
    widths = [max(cell_len(str(cell)) for cell in (title, *cells)) for title, cells in columns.items()]
    widths[0] = min(widths[0], max(room - sum(widths[1:]) - 2 * len(widths[1:]), _NARROWEST_NAME))
    table = Text()
    for name, *cells in (tuple(columns), *zip(*columns.values(), strict=True)):
        first, *rest = chop_cells(str(name), widths[0]) or [""]
        table.append("\n" if table else "")
        for title, width, cell in zip(columns, widths, (first, *cells), strict=True):
            padding, gap = " " * (width - cell_len(str(cell))), "  " * (title != "Stream")
            table.append(gap if title in _WORDS else gap + padding)
            table.append(cell).append(padding if title in _WORDS else "")
        table.append("".join(f"\n{line}" for line in rest))
    table.stylize("bold", 0, table.plain.find("\n"))
    return table


def _state(summary: Summary, stream: Stream) -> Text:
    if alarm := summary.alarm:
        return Text("stuck" if alarm.pattern == "stuck" else alarm.kind, style="bold red")
    if summary.settled:
        return Text("settled", style="yellow")
    if not stream.role.fires:
        return Text(summary.role)
    return Text("ok" if stream.detector else "off")


def _needs_a_word(summary: Summary) -> bool:
    return (
        not (summary.alarm or summary.settled) and summary.p_value is not None and summary.p_value < _SMALL_P
    )


def _cycle(seconds: float | None) -> str:
    if not seconds:
        return ""
    length, unit = next((it for it in ((DAY, "d"), (3600, "h"), (60, "m")) if seconds >= it[0]), (1, "s"))
    return _CYCLES.get(seconds) or format_value(seconds / length, digits=4) + unit


def _p_value(p: float | None) -> str:
    if p is None:
        return "-"
    return f"{p:.4f}" if p >= 1e-4 else f"{p:.0e}" if p >= 1e-99 else "<1e-99"
