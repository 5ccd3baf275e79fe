"""From the kernel's call to the episode that it would begin, and whether that is news."""

from math import sqrt

import numpy as np

from monitor.detect.episode import CLEAR, SPIKE, SUDDEN, SURE, Episode, sign_of
from monitor.detect.layout import (
    BY_CHANGE,
    BY_LEVEL,
    BY_RANKS,
    BY_RUN,
    LEVEL,
    MEAN_ROUGHNESS,
    NARROWING,
    SPREAD,
    WIDENING,
)
from monitor.detect.moves import Ladder, median
from monitor.detect.state import State, head_of

# A move gets so many times its own length to go on. A small one on independent noise needs the longest.
PATIENCE, DEPENDENT_PATIENCE = 6.0, 1.0
LOUDER = 1.4  # times the roughness, which is twice the noise
FASTER = 4.0  # times the change just before, for a move to be news in an episode of its own kind
ROUGH_BLOCKS = 3  # A spike makes two at most.


def called_episode(state: State) -> Episode | None:
    head = head_of(state)
    call, kind, length = int(head["call"]), int(head["call_kind"]), int(head["call_length"])
    ladder = Ladder(state, kind >> 1)
    if kind == NARROWING and (call == BY_RUN or head["repeats"] >= max(SUDDEN, length // 2)):
        onset = ladder.fed - int(head["repeats"]) - 1
        episode = Episode.at(state, kind, "stuck", onset, ladder.level(onset - 64, onset), 0.0)
    else:
        episode = _located(state, ladder)
    if kind == WIDENING:
        latest = ladder.since(min(episode.onset, ladder.fed - 16))[0]
        if (latest > episode.before + episode.peak / 8).sum() < ROUGH_BLOCKS:
            return None
    elif episode.ladder == LEVEL and (noise := _as_noise(state, episode)):
        episode, ladder = noise, Ladder(state, SPREAD)
    taken = max(ladder.fed - episode.onset, length if call == BY_RANKS else 0)
    episode.plan(ladder, int(taken * (DEPENDENT_PATIENCE if head["dependent"] else PATIENCE)))
    return episode


def _located(state: State, ladder: Ladder) -> Episode:
    """Find the onset. A record of the level may have been long in coming, so look as far back as need be."""
    head, fed = head_of(state), ladder.fed
    call, kind, length = int(head["call"]), int(head["call_kind"]), int(head["call_length"])
    called = Episode.at(state, kind, "", fed - 1, float(head["call_before"]), float(head["call_after"]))
    baseline = max(fed - int(head["call_window"]) if call == BY_RANKS else 0, int(head["restarted"]) - 1)
    reach = 2 * length if call == BY_CHANGE else max(4 * length, min(8 * length, 96), 32)
    while True:
        onset = ladder.onset(sign_of(kind), max(baseline, fed - reach))
        taken = fed - onset
        look_back = max(4 * taken, 0 if call == BY_CHANGE else 64)
        before = ladder.level(min(max(baseline, onset - look_back), onset - 1), onset)
        found = Episode.at(state, kind, "noise", onset, before, ladder.level(onset + taken // 2, fed))
        abrupt = taken <= SUDDEN and found.peak > 2 * CLEAR * ladder.noise(SUDDEN)
        if call != BY_LEVEL or abrupt or found.peak > 0.7 * called.peak or fed - reach <= baseline:
            break
        reach *= 4
    if not found.peak > called.peak / 4:  # The kernel's own levels never contradict the kind.
        found = Episode.at(state, kind, "noise", onset, called.before, called.after)
    if found.ladder == LEVEL:
        found.pattern = "jump" if found.is_sudden(ladder) else "drift"
    return found


def _as_noise(state: State, move: Episode) -> Episode | None:
    """Louder noise breaks records too. It is rougher than before, or has broken one on the other side."""
    ladder, head = Ladder(state, SPREAD), head_of(state)
    start = ladder.fed - 4 * ROUGH_BLOCKS
    if start < 32 or not (head["rose"] and head["fell"]):
        return None
    before, roughness = ladder.level(start - 256, start - 16), ladder.since(start)[0]
    earlier, latest = np.split(
        move.moved(Ladder(state, LEVEL).since(ladder.fed - 256)[0]), [-4 * ROUGH_BLOCKS]
    )
    both_sides = latest.min() < min(1.15 * earlier.min(), -move.peak / 3)
    rougher = (
        median(roughness) > LOUDER * before and move.peak < CLEAR * (median(roughness) / MEAN_ROUGHNESS) ** 2
    )
    after = max(median(roughness), MEAN_ROUGHNESS * sqrt(np.abs(np.diff(latest)).mean() * 0.886))
    if not (both_sides or rougher) or not after > before > 0:
        return None
    return Episode.at(state, WIDENING, "noise", ladder.onset(1, ladder.fed - 96), before, after)


def is_news(state: State, called: Episode, episode: Episode) -> bool:
    """Whether a call says something that the open episode does not."""
    head, ladder = head_of(state), Ladder(state, LEVEL)
    call, length = int(head["call"]), int(head["call_length"])
    one_way = not (head["rose"] and head["fell"])
    if called.pattern == "stuck" or (called.ladder, episode.ladder, one_way) == (SPREAD, LEVEL, False):
        return True
    if called.ladder == SPREAD:  # In an episode of the noise, only a breakout calls.
        return episode.ladder == SPREAD and called.after > LOUDER * max(episode.before, episode.after)
    if called.peak < SURE * ladder.noise(length, last=12):
        return False
    if episode.ladder == SPREAD:
        return True
    if ladder.fed - episode.fired <= SPIKE and called.peak < FASTER * episode.peak:
        return False
    if called.kind == episode.kind:
        earlier = called.moved(ladder.latest(length, back=1)) - called.moved(ladder.latest(length, back=2))
        earlier = max(
            earlier, episode.peak * length / (ladder.fed - episode.onset) * (episode.pattern == "drift")
        )
        faster = abs(head["call_after"] - head["call_before"]) > FASTER * earlier
        return bool(call == BY_CHANGE and faster and (length == 1 or not one_way))
    # What came as a jump may go as one, and that is its recovery.
    left = episode.moved(called.after)
    return left < -episode.peak or (
        episode.pattern == "drift" and length <= SUDDEN and left > episode.peak / 4
    )
