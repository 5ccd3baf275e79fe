"""A stream's episodes. It has one at a time, and a reading gives at most one alarm."""

from msgspec import Struct

from monitor.detect import calls
from monitor.detect.alarm import KINDS, Alarm
from monitor.detect.episode import Episode
from monitor.detect.layout import LADDERS, LEVEL, NEVER, NO_CALL, SPREAD, VALUES, VIEW
from monitor.detect.moves import Ladder
from monitor.detect.state import State, forget_correlation, head_of, restart, views_of

DAY = 86400.0
KNOWN_STEADY = 512  # values; before, a stream may only not have shown its wander yet
HUGE = 2.0  # ranges; a jump of three measures at least this


def is_young(state: State, days: float = 14) -> bool:
    """Whether the stream has yet to show its habits."""
    head = head_of(state)
    return bool(head["readings"] < 2000 and (head["readings"] < 255 or head["elapsed"] < days * DAY))


class Episodes(Struct):
    open: Episode | None = None
    next: Episode | None = None  # It has ended another, and fires on the next reading.
    settled: int | None = None  # the kind of the last episode, if it left the stream at a new level
    noise_changed: int = 0  # the position at which the last episode of the noise began, or recovered

    @property
    def due(self) -> int:
        """The position at which `follow` has work to do, if there is no call before."""
        return 0 if self.next else self.open.review if self.open else NEVER

    def follow(self, state: State, time: float, kinds: frozenset[str]) -> Alarm | None:
        """Take up the kernel's call, or look at the open episode. Only `kinds` may fire."""
        head, episode = head_of(state), self.open
        index = int(head["readings"])
        if self.next:
            self.open, self.next = self.next, None
            self.open.index = index
            return self.open.alarm(index, time)
        called = calls.called_episode(state, self.noise_changed) if head["call"] else None
        outcome = None
        if episode and episode.pattern == "stuck":  # Only a new reading counts, and only on new ground.
            outcome = episode.look(state) if head["repeats"] <= 0 else None
            called = called if outcome and _is_record(state) else None
        elif episode and called and not calls.is_news(state, called, episode):
            called = None
        if called:
            called.silent = KINDS[called.kind] not in kinds
            called.provisional = is_young(state) and (is_young(state, days=3) or not _is_huge(state, called))
            if episode and not episode.silent and called.silent and called.ladder != episode.ladder:
                called = None
        if episode and not (called or outcome) and head["fed"] >= episode.review:
            outcome = episode.look(state)
        if not (called or outcome):
            return None
        # What passed for noise may be a small step, so the level keeps its evidence unless it stays loud.
        loud = episode and outcome == "settled" and episode.after > calls.LOUDER * episode.before
        noise_only = not loud and all(each.pattern == "noise" for each in (episode, called) if each)
        restart(state, (SPREAD,) if noise_only else LADDERS)
        if episode and outcome and episode.noise and not episode.dependent and episode.fired >= KNOWN_STEADY:
            forget_correlation(state, (LEVEL,))  # One change in steady noise does not make it wander.
        if episode:
            if outcome == "settled" and episode.kind == self.settled:  # Stairs are a drift, not a habit.
                head["calls"] = max(head["calls"] - 1, 0)
            self.settled = episode.kind if outcome == "settled" else None
        if head["subtracting"] and outcome:  # A clock change is judged from the new level.
            head["departure_mean"] = Ladder(state, LEVEL).latest(16)
        changed = called or (episode if outcome == "recovered" else None)
        if changed and changed.ladder == SPREAD:
            self.noise_changed = int(head["fed"])
        self.open = called
        if episode and not episode.silent:
            if called and not called.silent:
                self.open, self.next = None, called
            return episode.alarm(index, time, outcome or "superseded")
        return called.alarm(index, time) if called and not called.silent else None

    def tell_kernel(self, state: State) -> None:
        head, episode = head_of(state), self.open or self.next
        head["call"], head["firing"] = NO_CALL, bool(self.open and not self.open.silent)
        head["stuck"] = bool(episode and episode.pattern == "stuck")
        # A move of the level changes the noise too, so meanwhile only breakouts call.
        head["ignored"] = 0 if not episode else 1 << SPREAD if episode.pattern == "noise" else 3


def _is_record(state: State) -> bool:
    readings = views_of(state, VALUES)[0].view(VIEW)[0]
    return not -readings["record"][1] <= head_of(state)["step_mean"] <= readings["record"][0]


def _is_huge(state: State, episode: Episode) -> bool:
    return episode.ladder == LEVEL and episode.peak > HUGE * Ladder(state, LEVEL).range_before(episode.onset)
