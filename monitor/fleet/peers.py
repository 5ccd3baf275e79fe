"""Each member's departure from the median of the others, with their usual offsets removed.

The median is taken after each member is brought to the group's level by its *present* offset, so it does not
step when one joins or leaves. The present offsets are in turn held, at their median, to the usual ones.
A member that strays from the rest has no say in the median until it moves with them again.
"""

from bisect import bisect_left
from collections.abc import Iterator
from statistics import median

from msgspec import Struct, field

from monitor.fleet.rounds import FEWEST_MEMBERS, Rounds, Sample, Turn
from monitor.model import Series

_SETTLING_ROUNDS = 64  # A member's usual offset is its median over its first rounds.
_NEWCOMER_ROUNDS = 8
_FOLLOW = 1 / 16  # the weight of one round in a member's present offset and its scatter
_FOLLOW_SLOWLY = 1 / 256
# A member strays at this many times the group's median scatter, or thrice that in one reading.
_STRAYING = 3.0
_LARGEST = 1e150  # Products of larger values overflow.


class Peer(Struct, gc=False):
    series: Series
    usual: float = 0.0  # its offset from the group when it joined
    present: float = 0.0  # its offset lately
    scatter: float = 0.0  # its mean distance lately from where the group puts it
    spread: float = 0.0  # its mean absolute departure, over a long time
    rounds: int = 0
    last_round: int = 0
    last: Sample | None = None
    grid: float = 0.0  # its smallest step
    first_offsets: list[float] = []


class Group(Struct):
    peers: dict[str, Peer] = {}
    rounds: Rounds = field(default_factory=Rounds)
    count: int = 0  # rounds so far
    # Running sums for the share of the group's slope that shows in members who report early or late.
    # It is 1 where the shared signal is smooth, and 0 where all are read at once and only told late.
    skew_product: float = 0.0
    skew_square: float = 0.0

    def add(self, series: Series, sample: Sample, timed_by_arrival: bool) -> Iterator[tuple[Series, Sample]]:
        """The departures that this reading settles. They trail their own readings by a round or two."""
        if series.name not in self.peers:
            self.peers[series.name] = Peer(series)
        if abs(sample.value) > _LARGEST:
            return
        for turns in self.rounds.add(series.name, sample, timed_by_arrival):
            if len(turns) >= FEWEST_MEMBERS:
                yield from self._compare(turns)

    def forget(self, name: str) -> None:
        del self.peers[name]
        self.rounds.forget(name)

    def _compare(self, turns: list[Turn]) -> list[tuple[Series, Sample]]:
        self.count += 1
        peers = [self.peers[turn.name] for turn in turns]
        values = self._at_round_time(peers, turns)
        _admit(peers, values)
        levels = [value - peer.present for peer, value in zip(peers, values, strict=True)]
        trusted = _trusted(peers, levels)
        ordered = sorted(level for level, counts in zip(levels, trusted, strict=True) if counts)
        centre = median(ordered)
        established = [peer for peer in peers if peer.rounds >= _NEWCOMER_ROUNDS]
        slip = median(p.present - p.usual for p in established) if len(established) >= FEWEST_MEMBERS else 0.0
        departures = []
        for peer, turn, value, level, counts in zip(peers, turns, values, levels, trusted, strict=True):
            others = _median_without(ordered, level) if counts else centre
            departure = value - peer.usual - others
            _learn(peer, turn.sample, value - centre, departure, slip)
            peer.last_round = self.count
            departures.append((peer.series, Sample(turn.sample.clock, _on_grid(departure, peer.grid))))
        return departures

    def _at_round_time(self, peers: list[Peer], turns: list[Turn]) -> list[float]:
        """Move each reading along the group's slope, not its own, which would smooth its noise."""
        values = [turn.sample.value for turn in turns]
        known = [at for at, peer in enumerate(peers) if peer.rounds]
        if not known or not any(turn.skew for turn in turns):
            return values
        before = _slope([(peers[at].last, turns[at].sample) for at in known], 0.0)
        after = _slope([(turn.sample, turn.following) for turn in turns], before)
        moves = [turn.skew * (after if turn.skew > 0 else before) for turn in turns]
        levels = [values[at] - peers[at].present for at in known]
        centre, middle = median(levels), median(moves[at] for at in known)
        keep = 1 - _FOLLOW_SLOWLY
        self.skew_product *= keep
        self.skew_square *= keep
        for at, level in zip(known, levels, strict=True):
            move = moves[at] - middle
            bound = 2 * abs(move) + _STRAYING * peers[at].scatter  # One wild reading teaches little.
            self.skew_product += move * max(-bound, min(level - centre, bound))
            self.skew_square += move * move
        share = max(0.0, min(self.skew_product / self.skew_square, 1.0)) if self.skew_square else 0.0
        return [value - share * move for value, move in zip(values, moves, strict=True)]


def _slope(steps: list[tuple[Sample | None, Sample | None]], prior: float) -> float:
    """The median slope. `prior` breaks a tie, so that of two members neither decides alone."""
    slopes = [(b.value - a.value) / (b.clock - a.clock) for a, b in steps if a and b and b.clock > a.clock]
    return median(slopes if len(slopes) % 2 and len(slopes) > 1 else [*slopes, prior])


def _admit(peers: list[Peer], values: list[float]) -> None:
    """A new member starts where the group is."""
    if all(peer.rounds for peer in peers):
        return
    levels = [value - peer.present for peer, value in zip(peers, values, strict=True) if peer.rounds]
    centre = median(levels or values)
    for peer, value in zip(peers, values, strict=True):
        if not peer.rounds:
            peer.usual = peer.present = value - centre


def _trusted(peers: list[Peer], levels: list[float]) -> list[bool]:
    """Who has a say in the median: always at least two. Newcomers have none while there are enough others."""
    voters = [peer.rounds >= _NEWCOMER_ROUNDS for peer in peers]
    if sum(voters) < FEWEST_MEMBERS:
        voters = [True] * len(peers)
    centre = median(level for level, votes in zip(levels, voters, strict=True) if votes)
    strays = [max(p.scatter, abs(level - centre) / _STRAYING) for p, level in zip(peers, levels, strict=True)]
    bound = _STRAYING * median(stray for stray, votes in zip(strays, voters, strict=True) if votes)
    return [votes and stray <= bound for stray, votes in zip(strays, voters, strict=True)]


def _median_without(ordered: list[float], own: float) -> float:
    gap, rest = bisect_left(ordered, own), len(ordered) - 1
    low, high = (rest - 1) // 2, rest // 2
    return (ordered[low + (low >= gap)] + ordered[high + (high >= gap)]) / 2


def _learn(peer: Peer, sample: Sample, offset: float, departure: float, slip: float) -> None:
    peer.rounds += 1
    weight, surprise = max(1 / peer.rounds, _FOLLOW), offset - peer.present
    peer.present += weight * surprise - _FOLLOW * slip
    peer.scatter += weight * (abs(surprise) - peer.scatter)
    peer.spread += max(1 / peer.rounds, _FOLLOW_SLOWLY) * (abs(departure) - peer.spread)
    if peer.rounds <= _SETTLING_ROUNDS:
        peer.first_offsets.append(offset)
        peer.usual = median(peer.first_offsets)
    elif peer.first_offsets:
        peer.first_offsets.clear()
    step = abs(sample.value - peer.last.value) if peer.last else 0.0
    if step and (not peer.grid or step < 0.99 * peer.grid):
        peer.grid = float(f"{step:.6g}")
    peer.last = sample


def _on_grid(departure: float, grid: float) -> float:
    """No finer than the sensor reads, or a still group would show trends in the rounding of its offsets."""
    ticks = departure / grid if grid else 0.0
    return float(f"{round(ticks) * grid if grid and abs(ticks) < 1e15 else departure:.10g}")
