"""Sort the readings of a group's members, which come at their own times, into rounds of one each."""

from collections.abc import Iterator
from statistics import median_low

from msgspec import Struct

FEWEST_MEMBERS = 3  # Of two that disagree, nothing says which is wrong.

# Arrivals come in bursts. Within this many seconds their order says more than their times.
_ARRIVAL_JITTER = 0.5
# Readings a member, after which a round stops waiting for those that have gone silent.
_PATIENCE = 8
_LONGEST_QUEUE = 256
# How much of its last skew a member is expected to repeat, as a share of the spacing of rounds.
_MOST_EXPECTED_SKEW = 0.25


class Sample(Struct, array_like=True, gc=False):
    clock: float
    value: float


class Turn(Struct, gc=False):
    """A member's part in a round: its reading, how long after the round's time that was, and its next."""

    name: str
    sample: Sample
    skew: float
    following: Sample | None


class Rounds(Struct):
    """A round closes once most of those in it have reported again, so a silent member holds up nothing.

    It costs O(n log n) and takes at least n/2 readings.
    """

    waiting: dict[str, list[Sample]] = {}
    skews: dict[str, float] = {}
    ready: int = 0  # members that wait with two readings or more
    since_round: int = 0

    def add(self, name: str, sample: Sample, timed_by_arrival: bool) -> Iterator[list[Turn]]:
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

    def _close(self, jitter: float) -> list[Turn]:
        queues = self.waiting.values()
        clock = median_low([queue[0].clock for queue in queues])
        spacing = median_low([queue[1].clock - queue[0].clock for queue in queues if len(queue) > 1])
        reach, most = max(spacing / 2, jitter), _MOST_EXPECTED_SKEW * spacing
        turns = []
        for name, queue in self.waiting.items():
            due = clock + max(-most, min(self.skews.get(name, 0.0), most))
            if sample := _take_nearest(queue, due, reach, jitter):
                skew = self.skews[name] = sample.clock - clock
                turns.append(
                    Turn(name, sample, skew if abs(skew) > jitter else 0.0, queue[0] if queue else None)
                )
        self.waiting = {name: queue for name, queue in self.waiting.items() if queue}
        self.ready = sum(len(queue) > 1 for queue in self.waiting.values())
        self.since_round = 0
        return turns


def _take_nearest(queue: list[Sample], due: float, reach: float, jitter: float) -> Sample | None:
    """Remove and return the reading nearest to `due`, if one is within reach. Earlier ones go too."""
    while queue and queue[0].clock <= due + reach:
        sample = queue.pop(0)
        early = due - sample.clock
        if early <= reach and not (queue and abs(queue[0].clock - due) < early - jitter):
            return sample
    return None
