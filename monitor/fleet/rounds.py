"""Sort the readings of a group's members, which come at their own times, into rounds of one each."""

from collections.abc import Iterator
from statistics import median, median_low

from msgspec import Struct

FEWEST_MEMBERS = 3  # Of two that disagree, nothing says which is wrong.

# Arrivals come in bursts. Within this many seconds their order says more than their times.
_ARRIVAL_JITTER = 0.5
# Readings a member, after which a round stops waiting for those that have gone silent.
_PATIENCE = 8
_LONGEST_QUEUE = 256
# A member is expected as early or late as usual, up to this share of the spacing of rounds.
_MOST_EXPECTED_SKEW = 0.35
_FOLLOW_SKEW = 1 / 8
_GAPS_KEPT = 9
_LAST_CHANCE = 1.4  # An early reading fits no later round, so the reach is this much longer for it.


class Sample(Struct, array_like=True, gc=False):
    clock: float
    value: float


class Turn(Struct, gc=False):
    """A member's part in a round: its reading, how long after the round's time that was, and its next."""

    name: str
    sample: Sample
    skew: float
    following: Sample | None


class Round(Struct):
    clock: float
    spacing: float
    turns: list[Turn]
    ahead: dict[str, Sample]  # the next reading of each member that has none near this round


class Rounds(Struct):
    """A round closes once most of those in it have reported again, so a silent member holds up nothing.

    It costs O(n log n) and takes at least n/2 readings.
    """

    waiting: dict[str, list[Sample]] = {}
    skews: dict[str, float] = {}
    gaps: list[float] = []  # between a typical member's readings, in the last few rounds
    ready: int = 0  # members that wait with two readings or more
    since_round: int = 0

    def add(self, name: str, sample: Sample, timed_by_arrival: bool) -> Iterator[Round]:
        queue = self.waiting.setdefault(name, [])
        self.ready -= len(queue) > 1
        while queue and queue[-1].clock > sample.clock:  # Its clock has stepped back.
            queue.pop()
        queue.append(sample)
        del queue[:-_LONGEST_QUEUE]
        self.ready += len(queue) > 1
        self.since_round += 1
        while len(self.waiting) >= FEWEST_MEMBERS and (
            2 * self.ready > len(self.waiting)
            or (self.ready and self.since_round > _PATIENCE * len(self.waiting))
        ):
            yield self._close(_ARRIVAL_JITTER if timed_by_arrival else 0.0)

    def forget(self, name: str) -> None:
        self.ready -= len(self.waiting.pop(name, ())) > 1
        self.skews.pop(name, None)

    def _close(self, jitter: float) -> Round:
        queues = self.waiting.values()
        clock = median_low([queue[0].clock for queue in queues])
        gap = median([queue[1].clock - queue[0].clock for queue in queues if len(queue) > 1])
        self.gaps = [*self.gaps[1 - _GAPS_KEPT :], gap]
        spacing = median_low(self.gaps)
        reach, most = max(spacing / 2, jitter), _MOST_EXPECTED_SKEW * spacing
        turns, ahead = [], {}
        for name, queue in self.waiting.items():
            first = queue[0].clock - clock
            expected = max(-most, min(self.skews.get(name, first if abs(first) < 2 * most else 0.0), most))
            if sample := _take_nearest(queue, clock + expected, reach, jitter):
                skew = sample.clock - clock
                self.skews[name] = expected + (skew - expected) * _FOLLOW_SKEW
                turns.append(Turn(name, sample, skew * (abs(skew) > jitter), queue[0] if queue else None))
            elif queue:
                ahead[name] = queue[0]
        self.waiting = {name: queue for name, queue in self.waiting.items() if queue}
        self.ready = sum(len(queue) > 1 for queue in self.waiting.values())
        self.since_round = 0
        return Round(clock, spacing, turns, ahead)


def _take_nearest(queue: list[Sample], due: float, reach: float, jitter: float) -> Sample | None:
    """Remove and return the reading nearest to `due`, if one is within reach. Earlier ones go too."""
    while queue and queue[0].clock <= due + reach:
        sample = queue.pop(0)
        early = due - sample.clock
        outdone = queue and abs(queue[0].clock - due) < min(early - jitter, reach)
        if early <= _LAST_CHANCE * reach and not outdone:
            return sample
    return None
