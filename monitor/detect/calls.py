"""From the kernel's call to the episode that it would begin, and whether that is news."""

from math import pi, sqrt

import numpy as np

from monitor.detect.episode import CLEAR, LEFT, SPIKE, SUDDEN, SURE, Episode, sign_of
from monitor.detect.layout import (
    BY_CHANGE,
    BY_FLOW,
    BY_LEVEL,
    BY_RANKS,
    BY_RUN,
    LEVEL,
    MEAN_ROUGHNESS,
    NARROWING,
    NEVER,
    SPREAD,
    WIDENING,
)
from monitor.detect.moves import Ladder, deviation, median
from monitor.detect.state import State, fed_of, has_turned, head_of

PATIENCE = 6  # times its own length, that a move gets to go on
DEPENDENT_PATIENCE = 384  # values; beyond so many, a move of a wandering stream gets only half its length
LOUDER = 1.4  # times the roughness, which is twice the noise
FASTER = 4.0  # times the change just before, for a move to be news in an episode of its own kind
LEAST_BASELINE = 32  # values, for the noise
EXPLAINED = 0.4  # of a record's distance from the usual level, by the move that is reported for it
ROUGH_BLOCKS = 3  # A spike makes two at most.


def called_episode(state: State, noise_changed: int) -> Episode | None:
    """None if the call does not stand up. The noise has been as it is since the position `noise_changed`."""
    head = head_of(state)
    call, kind, length = int(head["call"]), int(head["call_kind"]), int(head["call_length"])
    episode: Episode | None
    if call == BY_FLOW:
        episode = Episode.at(state, kind, "drift", fed_of(state) - length, 0.0, float(head["call_after"]))
        episode.leak = True
    elif kind < WIDENING:
        episode = _of_level(state, noise_changed)
    elif kind == NARROWING and (call == BY_RUN or head["repeats"] >= max(SUDDEN, length // 2)):
        onset = fed_of(state) - int(head["repeats"]) - 1
        episode = Episode.at(state, kind, "stuck", onset, Ladder(state, SPREAD).level(onset - 64, onset), 0.0)
    else:
        episode = _of_noise(state, noise_changed)
    if episode is None or not (episode.peak > 0 or episode.pattern == "stuck"):
        return None
    taken = max(episode.fired - episode.onset, length if call == BY_RANKS else 0)
    episode.dependent = bool(head["dependent"])
    most = max(taken // 2, DEPENDENT_PATIENCE) if episode.dependent else NEVER
    episode.plan(Ladder(state, episode.ladder), min(PATIENCE * taken, most))
    return episode


def _of_level(state: State, noise_changed: int) -> Episode | None:
    head, ladder = head_of(state), Ladder(state, LEVEL)
    call, length = int(head["call"]), int(head["call_length"])
    episode, called = _located(state, ladder, int(head["restarted"]) - 1)
    if not episode.peak > LEFT * called.peak:  # A burst shows only in the mean, which the kernel took.
        episode = Episode.at(state, called.kind, "", episode.onset, called.before, called.after)
    episode.pattern = "jump" if episode.is_sudden(ladder) else "drift"
    if noise := _as_noise(state, episode, noise_changed):
        return noise
    # The noise may have grown faster than the lists could follow.
    return episode if call == BY_RANKS or episode.peak * sqrt(length) >= CLEAR * ladder.noise(1, 24) else None


def _of_noise(state: State, baseline: int) -> Episode | None:
    ladder = Ladder(state, SPREAD)
    episode, called = _located(state, ladder, baseline)
    rough = (ladder.since(ladder.fed - 16)[0] > episode.before + episode.peak / 8).sum()
    stands = episode.peak > LEFT * called.peak and episode.onset >= baseline + LEAST_BASELINE
    return episode if stands and (episode.kind == NARROWING or rough >= ROUGH_BLOCKS) else None


def _located(state: State, ladder: Ladder, baseline: int) -> tuple[Episode, Episode]:
    """The move from its onset, and as the kernel saw it. A record of the level can be long in coming."""
    head, fed = head_of(state), ladder.fed
    call, kind, length = int(head["call"]), int(head["call_kind"]), int(head["call_length"])
    called = Episode.at(state, kind, "", fed - 1, float(head["call_before"]), float(head["call_after"]))
    baseline = max(fed - int(head["call_window"]) if call == BY_RANKS else 0, baseline)
    reach = 2 * length if call == BY_CHANGE else max(4 * length, min(8 * length, 96), 32)
    while True:
        onset = ladder.onset(sign_of(kind), max(baseline, fed - reach))
        taken = fed - onset
        look_back = max(4 * taken, 0 if call == BY_CHANGE else 64)
        before = ladder.level(min(max(baseline, onset - look_back), onset - 1), onset)
        found = Episode.at(state, kind, "noise", onset, before, ladder.level(onset + taken // 2, fed))
        abrupt = taken <= SUDDEN and found.peak > 2 * CLEAR * ladder.noise(SUDDEN)
        if call != BY_LEVEL or abrupt or found.peak > EXPLAINED * called.peak or fed - reach <= baseline:
            return found, called
        reach *= 4


def _as_noise(state: State, move: Episode, baseline: int) -> Episode | None:
    """Louder noise breaks records too. It is rougher than before, or has broken one on the other side."""
    ladder, head, latest = Ladder(state, SPREAD), head_of(state), 4 * ROUGH_BLOCKS
    start = ladder.fed - latest
    if start < baseline + LEAST_BASELINE or not has_turned(state):
        return None
    before, roughness = ladder.level(max(start - 256, baseline), start - 16), median(ladder.since(start)[0])
    moved = (Ladder(state, LEVEL).since(ladder.fed - 256)[0] - move.before) * sign_of(move.kind)
    rougher = roughness > LOUDER * before and move.peak < CLEAR * deviation(roughness)
    rougher = rougher and moved[-latest:].min() < np.sort(moved)[len(moved) // 5]  # Skewed noise can look so.
    both_sides = moved[-latest:].min() < min(1.15 * moved[:-latest].min(), -move.peak / 3)
    after = max(roughness, MEAN_ROUGHNESS * sqrt(np.abs(np.diff(moved[-latest:])).mean() * sqrt(pi) / 2))
    notable = after > sqrt(LOUDER) * before > 0 and deviation(after) >= head["tick"]
    if not (notable and (rougher or both_sides)):
        return None
    return Episode.at(state, WIDENING, "noise", ladder.onset(1, ladder.fed - 96), before, after)


def is_news(state: State, called: Episode, episode: Episode) -> bool:
    """Whether a call says something that the open episode does not."""
    head, ladder = head_of(state), Ladder(state, LEVEL)
    if called.pattern == "stuck":
        return True
    if called.ladder == SPREAD:
        return has_turned(state) and _is_new_noise(ladder, called, episode)
    length = int(head["call_length"])
    size = deviation(episode.after) if episode.ladder == SPREAD else episode.peak
    if ladder.fed - episode.fired <= SPIKE and called.peak < 2 * FASTER * size:
        return False
    loudest = size / sqrt(length) if episode.ladder == SPREAD else 0.0
    if called.peak < SURE * max(ladder.noise(length, last=12), loudest):
        return False
    return episode.ladder == SPREAD or _is_new_move(state, ladder, called, episode)


def _is_new_noise(ladder: Ladder, called: Episode, episode: Episode) -> bool:
    if episode.ladder == SPREAD:
        return called.after > LOUDER * max(called.before, episode.before, episode.after)
    # A level that has really moved may have brought its own noise along.
    began_later = called.onset > episode.fired + SPIKE
    return began_later or episode.moved(ladder.latest(SPIKE)) < deviation(called.after)


def _is_new_move(state: State, ladder: Ladder, called: Episode, episode: Episode) -> bool:
    head = head_of(state)
    length, left = int(head["call_length"]), episode.moved(called.after)
    if called.kind != episode.kind:  # What came as a jump may go as one, and that is its recovery.
        elsewhere = abs(left) > max(called.peak / 10, CLEAR * episode.noise)
        return left < -episode.peak or (episode.pattern == "drift" and length <= SUDDEN and elsewhere)
    # A curve that has never turned back grows ever faster by itself, as an exponential does.
    widths = (length, 16, 64) if has_turned(state) else (1,)
    return any(_is_faster(ladder, episode, width) for width in widths)


def _is_faster(ladder: Ladder, episode: Episode, width: int) -> bool:
    """Whether the change between the last two stretches of this width is of another order than before."""
    if ladder.fed - 2 * width < episode.fired - 1:
        return False
    now, last, before, second, third = (episode.moved(ladder.latest(width, back)) for back in range(5))
    pace = max(episode.peak, last) / (ladder.fed - episode.onset) if episode.pattern == "drift" else 0.0
    earlier = last - before if width == 1 else second - third
    return now - last > max(FASTER * max(earlier, pace * width), SURE * sqrt(2) * ladder.noise(width))
