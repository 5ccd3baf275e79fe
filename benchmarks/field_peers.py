"""The rules beside ours on the field benchmark. Each of their alarms opens an episode of 64 readings."""

import numpy as np
from river import drift

from benchmarks.field_scores import Episode, Rule

EPISODE, LOOK_BACK, LEAST_HISTORY = 64, 1000, 100


def _episodes(flagged: list[int], length: int) -> list[Episode]:
    episodes: list[Episode] = []
    for place in flagged:
        if not episodes or place >= episodes[-1].stop:
            episodes.append(Episode(place, min(place + EPISODE, length)))
    return episodes


def rolling(deviations: float) -> Rule:
    """A reading so many standard deviations from the mean of the 1,000 before it."""

    def episodes(values: np.ndarray, _: np.ndarray | None) -> list[Episode]:
        centred, stops = values - values[0], np.arange(len(values))
        starts = np.maximum(stops - LOOK_BACK, 0)
        sums = (np.concatenate([[0], np.cumsum(power)]) for power in (centred, centred**2))
        mean, square = ((total[stops] - total[starts]) / np.maximum(stops - starts, 1) for total in sums)
        far = np.abs(centred - mean) > deviations * np.sqrt(np.maximum(square - mean**2, 0))
        return _episodes(np.flatnonzero(far & (stops >= LEAST_HISTORY)).tolist(), len(values))

    return episodes


def adwin(values: np.ndarray, _: np.ndarray | None) -> list[Episode]:
    detector, flagged = drift.ADWIN(), []
    for place, value in enumerate(values.tolist()):
        detector.update(value)
        if detector.drift_detected:
            flagged.append(place)
    return _episodes(flagged, len(values))
