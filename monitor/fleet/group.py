"""Each member's departure from the median of the others, with their usual offsets removed.

The median is taken after each member is brought to the group's level by its *present* offset, so it does not
step when one joins or leaves. The present offsets are in turn held, at their median, to the usual ones.
A member that strays from the rest has no say in the median until it moves with them again.
"""

from bisect import bisect_left
from collections.abc import Iterator
from statistics import median

from msgspec import Struct, field

from monitor.fleet.peer import FOLLOW_SLOWLY, Peer
from monitor.fleet.rounds import FEWEST_MEMBERS, Round, Rounds, Sample, Turn
from monitor.model import Series

_NEWCOMER_ROUNDS = 8
_FAR = 4.0  # times the group's median wander: about 3 sd
# A member strays at this many times the group's median scatter, or thrice that in one reading.
_STRAYING = 3.0
# A departure from one other is noisier than from two, and that would look like a fault of its own.
_ONE_AS_TWO = (1.5 / 2) ** 0.5
_LONGEST_GAP = 4.0  # rounds
_LARGEST = 1e150  # Products of larger values overflow.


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
        for closed in self.rounds.add(series.name, sample, timed_by_arrival):
            stand_ins = self._stand_ins(closed) if len(closed.turns) == FEWEST_MEMBERS - 1 else []
            if len(closed.turns) + len(stand_ins) >= FEWEST_MEMBERS:
                yield from self._compare(closed.turns, stand_ins)

    def forget(self, name: str) -> None:
        del self.peers[name]
        self.rounds.forget(name)

    def _stand_ins(self, closed: Round) -> list[tuple[Peer, float]]:
        """To say which of two is wrong: absent members, each with its value across a short gap."""
        found = []
        for name, after in closed.ahead.items():
            before = self.peers[name].last
            if (
                before
                and before.clock < closed.clock < after.clock <= before.clock + _LONGEST_GAP * closed.spacing
            ):
                share = (closed.clock - before.clock) / (after.clock - before.clock)
                found.append((self.peers[name], before.value + share * (after.value - before.value)))
        return found

    def _compare(self, turns: list[Turn], stand_ins: list[tuple[Peer, float]]) -> list[tuple[Series, Sample]]:
        self.count += 1
        peers = [self.peers[turn.name] for turn in turns]
        values = self._at_round_time(peers, turns)
        peers += [peer for peer, _ in stand_ins]
        values += [value for _, value in stand_ins]
        _admit(peers, values)
        levels = [value - peer.present for peer, value in zip(peers, values, strict=True)]
        near, calm = _near(peers)
        slip = median(peers[at].move for at in near)
        voters = _steady(near, peers, levels)
        ordered = sorted(levels[at] for at in voters)
        centre = median(ordered)
        departures = []
        for at, (peer, turn) in enumerate(zip(peers, turns, strict=False)):
            sudden = levels[at] - (_median_without(ordered, levels[at]) if at in voters else centre)
            if len(voters) == 2 and at in voters:
                sudden *= _ONE_AS_TWO
            departure = peer.present - peer.zero + sudden
            peer.learn(turn.sample, values[at] - centre, slip)
            if calm or peer.first_offsets:
                peer.learn_habits(departure)
            peer.last_round = self.count
            departures.append((peer.series, Sample(turn.sample.clock, peer.on_grid(departure))))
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
        keep = 1 - FOLLOW_SLOWLY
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
            peer.zero = peer.usual = peer.present = value - centre


def _near(peers: list[Peer]) -> tuple[list[int], bool]:
    """Who has a say: not newcomers while there are enough others, nor one far from its usual offset.

    And whether the group is calm. If most are far, as when a line stops, all have a say.
    """
    voters = [at for at, peer in enumerate(peers) if peer.rounds >= _NEWCOMER_ROUNDS]
    if len(voters) < FEWEST_MEMBERS:
        return list(range(len(peers))), True
    middle = median(peers[at].move for at in voters)
    bound = _FAR * median(peers[at].wander for at in voters)
    near = [at for at in voters if not peers[at].is_far(middle, bound)]
    return (near, True) if 2 * len(near) > len(voters) else (voters, False)


def _steady(voters: list[int], peers: list[Peer], levels: list[float]) -> set[int]:
    """Without those that scatter much more than the rest, or have just jumped. At least two stay."""
    centre = median(levels[at] for at in voters)
    strays = [max(peers[at].scatter, abs(levels[at] - centre) / _STRAYING) for at in voters]
    bound = _STRAYING * median(strays)
    return {at for at, stray in zip(voters, strays, strict=True) if stray <= bound}


def _median_without(ordered: list[float], own: float) -> float:
    gap, rest = bisect_left(ordered, own), len(ordered) - 1
    low, high = (rest - 1) // 2, rest // 2
    return (ordered[low + (low >= gap)] + ordered[high + (high >= gap)]) / 2
