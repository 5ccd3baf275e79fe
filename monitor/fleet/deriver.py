"""From the readings that streams have counted to the readings of their derived streams."""

from collections.abc import Iterable, Iterator, Mapping
from statistics import median

from msgspec import Struct

from monitor.engine import Stream
from monitor.engine.derived import PEERS, RATE, Tapped, derived_series
from monitor.fleet.devices import compared_as
from monitor.fleet.group import Group
from monitor.fleet.peer import Peer
from monitor.fleet.rates import Meter
from monitor.fleet.rounds import Sample
from monitor.model import Series

_SILENT_ROUNDS = 32
_SD_PER_MEAN_DEVIATION = 1.2533  # of a normal law

GroupKey = tuple[str, str]  # a group's name, and a field


class MemberView(Struct):
    stream: str
    derived: str
    offset: float  # its usual offset from the group
    departure: float  # how far it now lies from that
    score: float  # the same, in the spread of a typical member
    silent: bool
    firing: bool


class GroupView(Struct):
    name: str
    field: str
    members: list[MemberView]  # the oddest first


class Deriver(Struct):
    """Its state depends on nothing but the tapped readings and their order."""

    peer_groups: dict[GroupKey, Group] = {}
    group_of: dict[str, GroupKey] = {}
    meters: dict[str, Meter] = {}

    def derive(self, reading: Tapped, clock: float) -> Iterator[tuple[Series, Sample]]:
        """`clock` is the reading's time, or its place in a file without times."""
        series, sample = reading.series, Sample(clock, reading.value)
        if reading.peers:
            yield from self._compare(reading.peers, series, sample, reading.timed_by_arrival)
        if reading.rate:
            meter = self.meters.get(series.name) or self.meters.setdefault(series.name, Meter())
            for rate in meter.add(
                sample, reading.time is not None, reading.timed_by_arrival, reading.declared
            ):
                yield derived_series(series, RATE), rate

    def forget(self, names: Iterable[str]) -> None:
        for name in names:
            self.meters.pop(name, None)
            self._leave(name)

    def groups(self, streams: Mapping[str, Stream]) -> list[GroupView]:
        views = (GroupView(*key, _ranked(group, streams)) for key, group in sorted(self.peer_groups.items()))
        return [view for view in views if view.members]

    def _compare(
        self, name: str, series: Series, sample: Sample, timed_by_arrival: bool
    ) -> Iterator[tuple[Series, Sample]]:
        key = self.group_of.get(series.name)
        if key is None or key[0] != name:
            self._leave(series.name)
            key = self.group_of[series.name] = name, compared_as(series.topic, series.field) + series.derived
            self.peer_groups.setdefault(key, Group())
        for member, departure in self.peer_groups[key].add(series, sample, timed_by_arrival):
            yield derived_series(member, PEERS), departure

    def _leave(self, name: str) -> None:
        if key := self.group_of.pop(name, None):
            self.peer_groups[key].forget(name)
            if not self.peer_groups[key].peers:
                del self.peer_groups[key]


def _ranked(group: Group, streams: Mapping[str, Stream]) -> list[MemberView]:
    peers = [peer for name, peer in group.peers.items() if name in streams and streams[name].options.peers]
    spreads = [peer.spread for peer in peers if peer.spread]
    spread = _SD_PER_MEAN_DEVIATION * median(spreads) if spreads else 1.0

    def view(peer: Peer) -> MemberView:
        name, departure = peer.series.name, peer.present - peer.usual
        derived = streams.get(name + PEERS)
        silent = group.count - peer.last_round > _SILENT_ROUNDS
        firing = bool(derived and derived.alarm)
        return MemberView(name, name + PEERS, peer.usual, departure, abs(departure) / spread, silent, firing)

    return sorted(map(view, peers), key=lambda member: (member.silent, -member.score, member.stream))
