"""One episode: how far its move has gone, and whether it is over."""

from math import isfinite, isnan, sqrt
from typing import Self

from msgspec import Struct

from monitor.detect.alarm import KINDS, Alarm
from monitor.detect.layout import LEVEL, NEVER, UP
from monitor.detect.moves import Ladder, in_units
from monitor.detect.state import State, has_turned, head_of, nearest_mark

SUDDEN = 4  # values; a move that is mostly made in so many is a jump
SPIKE = 12  # values; a jump that is over within so many was a spike
LEAST_WIDTH = 16  # values in each of the two stretches that are compared to see whether a move has stopped
CLEAR, SURE = 5.0, 6.0  # standard errors: for one look, and for many
SMALL = 2.0  # times the noise of one value
LEFT = 0.25  # A move is back, or has stopped, when less than this share of its size, or pace, is left.
PROGRESS = 1.25  # A move that has grown by this factor gets as long again to do so once more.
OVERTIME = 1.5  # times its age at the deadline, by which a move that makes no progress is over


class Episode(Struct):
    """Positions count the values fed before them. Levels are in the ladder's own units."""

    kind: int
    pattern: str
    onset: int
    fired: int
    before: float
    after: float
    index: int  # of the reading that fired it
    onset_index: int
    onset_time: float
    provisional: bool = False
    dependent: bool = True  # the stream, when it fired
    silent: bool = False  # It is followed, but not reported.
    deseasonalized: bool = False
    leak: bool = False  # A flow has ceased to return to 0.
    peak: float = 0.0  # the largest move so far
    noise: float = 0.0  # of one value, when it fired
    width: int = 1  # values over which its level can be told from the noise
    widest: int = LEAST_WIDTH
    review: int = 0  # the position of the next look
    milestone: float = 0.0  # the move when it last made progress
    deadline: int = 0  # the position by which it must do so again

    @classmethod
    def at(cls, state: State, kind: int, pattern: str, onset: int, before: float, after: float) -> Self:
        head = head_of(state)
        fed, readings = int(head["fed"]), int(head["readings"])
        episode = cls(kind, pattern, onset, fed, before, after, readings, *nearest_mark(state, onset))
        episode.deseasonalized = bool(head["subtracting"])
        episode.peak = episode.milestone = episode.moved(after)
        return episode

    @property
    def ladder(self) -> int:
        return self.kind >> 1

    def moved(self, level: float) -> float:
        """How far a level lies from `before`, in the episode's direction."""
        return (level - self.before) * sign_of(self.kind)

    def is_sudden(self, ladder: Ladder) -> bool:
        first = self.moved(ladder.level(self.onset, min(self.onset + SUDDEN, ladder.fed)))
        return first > max(self.peak / 2, CLEAR * ladder.noise(SUDDEN)) and ladder.remembers(self.onset)

    def plan(self, ladder: Ladder, patience: int) -> None:
        """Set the first look, and give the move at least `patience` values to go on."""
        self.deadline = self.fired + max(patience, 2 * LEAST_WIDTH << self.ladder)
        self.widest = max(patience // 2, LEAST_WIDTH)
        self.width, self.noise = self._clear_width(ladder), ladder.noise(1)
        self.review = NEVER if self.pattern == "stuck" else self.fired + self.width

    def look(self, state: State) -> str | None:
        """Bring the episode up to date. Returns its outcome if it is over."""
        if self.pattern == "stuck":
            self.after = self.before
            return "recovered"
        if self.leak:
            return self._look_at_flow(state)
        ladder = Ladder(state, self.ladder)
        age, self.width = ladder.fed - self.onset, self._clear_width(ladder)
        self.review = ladder.fed + max(self.width, age // 12)
        level = ladder.latest(self.width)
        if isnan(level):
            return None
        if self.moved(level) < LEFT * self.peak:
            if self.peak < SMALL * self.noise and ladder.fed < self.deadline:
                return None  # A slow drift is often caught by a lucky burst, which then passes.
            if self.pattern == "jump" and age <= 2 * SPIKE and ladder.noise(1, 8) > 3 * ladder.noise(1):
                return None  # It may be the start of loud noise.
            self.after = level
            self.pattern = "spike" if self.pattern == "jump" and self._was_brief(ladder) else self.pattern
            return "recovered"
        self.after, self.peak = level, max(self.peak, self.moved(level))
        # Wander would renew a long deadline for ever, so there a move must keep setting records.
        growth, grace = (1.0, age // 4) if self.dependent else (PROGRESS, age)
        if (steady := self.moved(ladder.latest(max(self.width, age // 16)))) > growth * self.milestone:
            self.milestone, self.deadline = steady, max(self.deadline, ladder.fed + grace)
            if self.pattern == "jump" and ladder.remembers(self.onset) and not self.is_sudden(ladder):
                self.pattern = "drift"
        return "settled" if self._has_stopped(state, ladder, self.moved(level) / age) else None

    def _look_at_flow(self, state: State) -> str | None:
        """No mean need show a leak, so it lasts as long as the flow."""
        head = head_of(state)
        self.review = int(head["fed"]) + SUDDEN
        if head["flow"] < head["readings"] - self.index:
            self.after = self.before
            return "recovered"
        return "settled" if head["fed"] >= self.deadline else None

    def _was_brief(self, ladder: Ladder) -> bool:
        values, block = ladder.since(self.onset)
        return block * int(((values - self.before) * sign_of(self.kind) > self.peak / 2).sum()) <= SPIKE

    def _clear_width(self, ladder: Ladder) -> int:
        width = SUDDEN << 2 * self.ladder
        while width < self.widest and (1 - LEFT) * self.peak < SURE * ladder.noise(width):
            width += width // 2
        return width

    def _has_stopped(self, state: State, ladder: Ladder, pace: float) -> bool:
        """Compare two stretches, each so long that the pace so far would show clearly between them."""
        head, half = head_of(state), (ladder.fed - self.onset) // 2
        if ladder.fed - self.fired < 2 * LEAST_WIDTH:
            return False
        tick = head["tick"] if self.ladder == LEVEL and head["tick_sightings"] > 1 else 0.0
        width = max(LEAST_WIDTH << self.ladder, half // 6)
        while width < half and pace * width < SURE * sqrt(2) * max(ladder.noise(width), tick / 3):
            width += width // 2
        if has_turned(state) and ladder.fed - self.onset >= OVERTIME * (self.deadline - self.onset):
            return True
        if ladder.fed >= self.deadline:  # It has run out of time, unless it is plainly going on.
            two_ticks = int(2 * tick / pace) if pace * half > 2 * tick else half
            width = min(width, max(half // 3, LEAST_WIDTH, two_ticks))
        elif width >= half:
            return False
        progress = self.moved(ladder.latest(width)) - self.moved(ladder.latest(width, back=1))
        unclear = CLEAR * ladder.noise(width) if has_turned(state) else 0.0
        return progress <= min(LEFT * pace * width, unclear)

    def alarm(self, index: int, time: float, outcome: str | None = None) -> Alarm:
        return Alarm(
            index=index,
            kind=KINDS[self.kind],
            status="resolved" if outcome else "firing",
            onset_index=self.onset_index,
            time=_finite(time),
            onset_time=_finite(self.onset_time),
            before=_finite(in_units(self.ladder, self.before)),
            after=_finite(in_units(self.ladder, self.after)),
            provisional=self.provisional,
            episode_index=self.index,
            pattern=self.pattern,
            outcome=outcome,
            size=_finite(abs(self.moved(self.after)) / self.noise) if self.noise else None,
            deseasonalized=self.deseasonalized and not self.leak,
        )


def sign_of(kind: int) -> int:
    return 1 if kind & 1 == UP else -1


def _finite(number: float) -> float | None:
    return float(number) if isfinite(number) else None
