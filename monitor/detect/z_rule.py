"""Method "z": an episode lasts while the k-record statistic's Z is beyond a normal quantile.

The kernel still applies `period` and `step` and remembers the values, but calls for nothing.
"""

from statistics import NormalDist

from monitor.detect.alarm import KINDS, Alarm
from monitor.detect.episode import LEFT, Episode
from monitor.detect.episodes import Episodes, is_young
from monitor.detect.layout import FALLING, LEVEL, RISING
from monitor.detect.moves import Ladder
from monitor.detect.settings import DetectorSettings
from monitor.detect.state import State, fed_of, head_of, latest_value
from monitor.records import RecordLists

_LATEST = 32  # values that give the level at an episode's end


class ZRule:
    __slots__ = ("_threshold", "lists", "ratio", "since")

    def __init__(self, settings: DetectorSettings) -> None:
        self.lists = RecordLists(settings.k, settings.seed)
        self.since = 0  # values since T last left 0
        self.ratio = 0.0
        sides = len(settings.kinds & {"rising", "falling"})
        self._threshold = max(-NormalDist().inv_cdf(settings.alpha / max(sides, 1)), 1e-9)

    def add(self, state: State) -> None:
        self.since = self.since + 1 if self.lists.t else 1
        self.lists.add(latest_value(state))

    def follow(self, state: State, time: float, kinds: frozenset[str], episodes: Episodes) -> Alarm | None:
        head, episode, z = head_of(state), episodes.open, self.lists.z or 0.0
        kind = RISING if z > 0 else FALLING
        self.ratio = abs(z) / self._threshold if KINDS[kind] in kinds else 0.0
        if episode and (self.ratio < 1 or kind != episode.kind):
            episodes.open, episode.after = None, Ladder(state, LEVEL).latest(_LATEST)
            back = episode.moved(episode.after) < LEFT * episode.peak
            return episode.alarm(int(head["readings"]), time, "recovered" if back else "settled")
        # The records of a constant come from the order of ties alone.
        if episode or self.ratio < 1 or not (head["rose"] or head["fell"]):
            return None
        ladder, onset = Ladder(state, LEVEL), max(fed_of(state) - self.since, 1)
        before = ladder.level(onset - max(4 * self.since, 64), onset)
        episodes.open = episode = Episode.at(
            state, kind, "drift", onset, before, ladder.level(onset, ladder.fed)
        )
        episode.provisional, episode.width = is_young(state), _LATEST
        return episode.alarm(episode.index, time)
