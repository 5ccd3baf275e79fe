"""A stream as it stands, for the API and the end of a replay."""

from monitor.engine.events import Placing, Summary
from monitor.engine.stream import Stream
from monitor.model import format_time
from monitor.records import Entry


def summarise(stream: Stream, now: float | None = None) -> Summary:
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
        alarm=stream.alarm,
        evidence_ratio=stream.evidence_ratio,
        skipped=stream.skipped,
        late=stream.late,
        last_value=stream.last_value if lists.n else None,
        last_time=format_time(stream.last_time, style),
        race_time=stream.series.race_time,
        total=stream.total,
        better=stream.options.better,
        name=stream.display_name,
        unit=stream.unit,
        muted_until=format_time(stream.muted_until) if stream.muted(now) else None,
        acknowledged=stream.acknowledged,
        settled=stream.settled,
        silent=stream.silent,
        strikes=stream.strikes,
    )
