"""A replay as one HTML file that needs nothing else."""

import base64
import hashlib
from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

import msgspec
import numpy as np

from monitor.engine import TRACE_COLUMNS, AlarmEvent, Event, IncidentEvent, Stream, Summary
from monitor.engine.board_csv import CSV_HEADER
from monitor.fleet import GroupView, suggest_groups
from monitor.report import assets, fleet_views, leaderboards, views
from monitor.report.thinning import Rows, thin

# The streams share these, so that a report of thousands still opens: (for all, least, most for one).
_BUCKETS = (100_000, 16, 8192)
_RECORDS = (200_000, 500, 20_000)
_HOLDERS = (20_000, 20, 1000)
_CLOSE_UP = 128  # readings on each side


def _share(budget: tuple[int, int, int], streams: int) -> int:
    total, least, most = budget
    return min(max(total // streams, least), most)


class _Track:
    """What is kept of one stream."""

    def __init__(self, stream: Stream) -> None:
        self.stream = stream
        self.alarms: list[AlarmEvent] = []
        self.records = 0
        self._kept: Rows = np.empty((0, len(TRACE_COLUMNS)))
        self._fresh = array("d")

    def drain(self, streams: int) -> None:
        if trace := self.stream.trace:
            self._fresh += trace
            del trace[:]
        # Waiting until the fresh rows outnumber the kept makes the work linear in the readings.
        if len(self._fresh) > max(self._kept.size, 8 * _share(_BUCKETS, streams) * len(TRACE_COLUMNS)):
            self.thinned(streams)

    def thinned(self, streams: int) -> Rows:
        fresh, self._fresh = np.frombuffer(self._fresh).reshape(-1, len(TRACE_COLUMNS)), array("d")
        self.records += views.record_count(fresh)
        buckets = _share(_BUCKETS, streams)
        pinned = views.landmarks(self.stream, self.alarms) | self._close_ups(buckets // _CLOSE_UP)
        self._kept = thin(np.concatenate([self._kept, fresh]), buckets, _share(_RECORDS, streams), pinned)
        return self._kept

    def _close_ups(self, most: int) -> set[int]:
        """The indices around the first alarms, so that zooming in on one finds readings."""
        fired = islice((alarm for alarm in self.alarms if alarm.status == "firing"), most)
        middles = (index for alarm in fired for index in (alarm.onset_index, alarm.index))
        return {index for middle in middles for index in range(middle - _CLOSE_UP, middle + _CLOSE_UP)}


class Report:
    """Call `add` after each block that an engine with `trace=True` has taken, then `write`."""

    def __init__(self, title: str) -> None:
        self._title = title.encode(errors="replace").decode()  # A file's name need not be Unicode.
        self._plotly = assets.plotly_path()
        self._tracks: dict[str, _Track] = {}

    def add(self, stream: Stream, events: Iterable[Event]) -> None:
        name = stream.series.name
        if name not in self._tracks:
            self._tracks[name] = _Track(stream)
        track = self._tracks[name]
        stream.trace_labels.clear()  # The chart takes its labels from the lists.
        stream.trace_rejected.clear()
        track.alarms += (event for event in events if isinstance(event, AlarmEvent))
        track.drain(len(self._tracks))

    def write(
        self,
        path: Path | str,
        summaries: Iterable[Summary],
        incidents: Iterable[IncidentEvent] = (),
        groups: Sequence[GroupView] = (),
    ) -> None:
        scripts = [self._plotly.read_text("utf-8"), assets.script()]
        policy = assets.policy(" ".join(map(_digest, scripts)))
        head = f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        page = assets.document(self._title, f"{head}\n<style>{assets.stylesheet()}</style>", tail="")
        opening, *closing = page.rpartition("</body>")
        code = (f"<script>{script}</script>\n" for script in scripts)
        with open(path, "w", encoding="utf-8", newline="") as file:
            file.writelines(chain([opening], self._data(summaries, incidents, groups), code, closing))

    def _data(
        self, summaries: Iterable[Summary], incidents: Iterable[IncidentEvent], groups: Sequence[GroupView]
    ) -> Iterator[str]:
        """Each stream's detail stands apart, so that the browser parses only the one that it shows."""
        streams = {name: track.stream for name, track in self._tracks.items()}
        rows = {name: track.thinned(len(streams)) for name, track in self._tracks.items()}
        labelled = sum(1 for stream in streams.values() if stream.boards.holders)
        listed, alarms = [], []
        for number, summary in enumerate(summaries):
            track, kept = self._tracks[summary.stream], rows[summary.stream]
            listed.append(views.heading(track.stream) | {"spark": views.sparkline(kept)})
            alarms += track.alarms
            yield _json(f"stream-{number}", views.detail(track.stream, summary, [], kept, track.records))
            if track.stream.boards.holders:
                yield _json(f"boards-{number}", leaderboards.whole(track.stream, _share(_HOLDERS, labelled)))
        by_key, briefs = {fleet_views.key_of(group): group for group in groups}, fleet_views.briefs(groups)
        for number, group in enumerate(by_key[brief["key"]] for brief in briefs):
            drawn = {name: rows[name] for name in fleet_views.drawn_streams(group) if name in rows}
            yield _json(f"group-{number}", fleet_views.group(group, streams, drawn))
        episodes: dict[str, list[AlarmEvent]] = {}
        for alarm in alarms:
            episodes.setdefault(alarm.episode, []).append(alarm)
        report = {
            "title": self._title,
            "streams": listed,
            "alarms": alarms,
            "incidents": [
                fleet_views.incident(it, streams, chain.from_iterable(map(episodes.__getitem__, it.alarms)))
                for it in incidents
            ],
            "groups": briefs,
            "suggestions": suggest_groups(streams.values(), lambda stream: rows[stream.series.name]),
            "csv_header": CSV_HEADER,
        }
        yield _json("report", report)


def _json(identifier: str, data: object) -> str:
    text = msgspec.json.encode(data).decode().replace("<", "\\u003c")  # so that no text can end the element
    return f'<script type="application/json" id="{identifier}">{text}</script>\n'


def _digest(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
