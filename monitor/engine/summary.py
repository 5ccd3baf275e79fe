"""A stream as it stands, for the API and the end of a replay."""

from monitor.engine import board_views, episodes
from monitor.engine.events import Gap, Placing, Strike, Summary
from monitor.engine.stream import Stream
from monitor.model import format_time
from monitor.records import Entry


def summarise(stream: Stream, most_holders: int | None = None, now: float | None = None) -> Summary:
    """`now` tells whether a mute has run out."""
    lists, style = stream.lists, stream.series.time_style

    def placings(entries: list[Entry]) -> list[Placing]:
        return [Placing(entry.value, format_time(entry.time, style), entry.label) for entry in entries]

    p_value = lists.p_value("two-sided")
    return Summary(
        stream=stream.series.name,
        n=lists.n,
        k=lists.k,
        m=lists.m,
        t=lists.t,
        z=lists.z,
        p_value=p_value,
        p_method=None if p_value is None else lists.p_method,
        upper_records=lists.upper_records,
        lower_records=lists.lower_records,
        top=placings(lists.top),
        bottom=placings(lists.bottom),
        state="firing" if stream.alarm else "ok",
        alarm=episodes.so_far(stream),
        evidence_ratio=stream.evidence_ratio,
        skipped=stream.skipped,
        late=stream.late,
        last_value=stream.last_value if lists.n else None,
        last_time=format_time(stream.last_time, style),
        race_time=stream.series.race_time,
        total=stream.total,
        role=stream.role.name,
        period=stream.detector.period if stream.detector else None,
        gaps=[Gap(*gap) for gap in stream.screen.gaps.items()],
        forecast=stream.forecast,
        better=stream.options.better,
        name=stream.display_name,
        unit=stream.unit,
        muted_until=format_time(stream.muted_until) if stream.muted(now) else None,
        acknowledged=stream.acknowledged,
        settled=stream.settled,
        silent=stream.silent,
        strikes=[
            Strike(s.id, s.index, s.value, format_time(s.time, style), s.label, s.replacement)
            for s in stream.strikes
        ],
        holders=board_views.standings(stream.boards.board, style, most_holders),
        holder_count=len(stream.boards.board),
        seasons=board_views.seasons(stream.boards, style, most_holders),
    )
