"""What a group has learned of one member. Offsets are from the group's median."""

from statistics import median

from msgspec import Struct

from monitor.fleet.rounds import Sample
from monitor.model import Series

FOLLOW, FOLLOW_SLOWLY = 1 / 16, 1 / 256  # the weight of one round in a running mean
_ZERO_ROUNDS, _USUAL_ROUNDS = 64, 512  # a member's first rounds, over which those offsets are learned
_STEPS_OF_A_GRID = 4
_ROUNDS_TO_RETURN = 512  # steady at a new offset, after which it has a say again


class Peer(Struct, gc=False):
    series: Series
    zero: float = 0.0  # Its departure is measured from this, so it is soon fixed.
    usual: float = 0.0
    settled_by: float = 0.0  # how far from `usual` it has come to rest
    present: float = 0.0
    scatter: float = 0.0  # its mean distance from `present`, lately
    wander: float = 0.0  # the mean size of `move`
    spread: float = 0.0  # the mean size of its departure
    far_at: float = 0.0
    far_for: int = 0  # rounds that it has stayed near `far_at`
    rounds: int = 0
    last_round: int = 0
    last: Sample | None = None
    grid: float = 0.0  # its smallest step
    grid_seen: int = 0  # steps of that size, or of none
    first_offsets: list[float] = []

    @property
    def move(self) -> float:
        return self.present - self.usual - self.settled_by

    def is_far(self, middle: float, bound: float) -> bool:
        """Whether it has moved more than `bound` from the `middle` move. Ask once a round."""
        if abs(self.move - middle) <= bound:
            self.far_for = 0
            return False
        if abs(self.present - self.far_at) > bound:
            self.far_at, self.far_for = self.present, 0
        self.far_for += 1
        if self.far_for >= _ROUNDS_TO_RETURN:
            self.settled_by += self.move - middle
        return True

    def learn(self, sample: Sample, offset: float, slip: float) -> None:
        """`slip` is how far the group's present offsets have moved together from their usual ones."""
        self.rounds += 1
        weight, surprise = max(1 / self.rounds, FOLLOW), offset - self.present
        self.present += weight * surprise - FOLLOW * slip
        self.scatter += weight * (abs(surprise) - self.scatter)
        if self.rounds <= _ZERO_ROUNDS:
            self.first_offsets.append(offset)
            self.zero = self.usual = median(self.first_offsets)
        elif self.rounds <= _USUAL_ROUNDS:
            self.first_offsets.clear()
            self.usual += 0.0 if self.far_for else self.move / self.rounds
        step = abs(sample.value - self.last.value) if self.last else 0.0
        if step and (not self.grid or step < 0.99 * self.grid):
            self.grid, self.grid_seen = float(f"{step:.6g}"), 0
        self.grid_seen += step <= 1.01 * self.grid
        self.last = sample

    def learn_habits(self, departure: float) -> None:
        """For rounds in which the group is calm, or a stop of the line would dwarf all else."""
        weight = max(1 / self.rounds, FOLLOW_SLOWLY)
        self.wander += weight * (abs(self.move) - self.wander)
        self.spread += weight * (abs(departure) - self.spread)

    def on_grid(self, departure: float) -> float:
        """No finer than the sensor reads, or a still group would show trends as its offsets converge."""
        if self.grid_seen >= _STEPS_OF_A_GRID and abs(departure) < 1e15 * self.grid:
            departure = round(departure / self.grid) * self.grid
        return float(f"{departure:.10g}")
