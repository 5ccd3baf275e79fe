"""Bring a stream's rate, and its departure from its peers, in line with a strike or an import."""

import numpy as np
from numpy.typing import NDArray

from monitor.engine import Engine, Stream, merging
from monitor.engine.derived import PEERS, RATE, derived_series, tapped
from monitor.engine.stored import STRIKE, TIME, VALUE, WITH_SOURCE, StoredReadings
from monitor.fleet.rates import Meter
from monitor.fleet.rounds import Sample
from monitor.store.drafts import Draft, Drafts


def rederive(drafts: Drafts, name: str, engine: Engine, cause: str) -> None:
    """Call it once the draft of `name` is rebuilt. The engine is only read."""
    source = drafts[name].stream
    if source.options.rate and source.total:
        if name + RATE not in drafts and len(engine.streams) < (engine.max_streams or np.inf):
            series = derived_series(source.series, RATE)
            rate = Stream(series, engine.options_for(series), generation=engine.generation)
            drafts[series.name] = Draft(rate)
        if name + RATE in drafts and drafts[name + RATE].stream.series.derived:
            _recompute_rates(drafts[name], drafts[name + RATE], cause)
    for own in (name, name + RATE):
        if own in drafts and own + PEERS in drafts and drafts[own + PEERS].stream.series.derived:
            _follow_strikes(drafts[own], drafts[own + PEERS], cause)


def _recompute_rates(total: Draft, rate: Draft, cause: str) -> None:
    """A rate that still holds keeps its row, and with it its place among alarms and answers."""
    readings = total.stored.rows[total.stored.counted]
    how, total.meter = tapped(total.stream, 0.0, None), Meter()
    samples = [
        sample
        for time, value in readings[:, [TIME, VALUE]].tolist()
        for sample in total.meter.add(Sample(time, value), True, how.timed_by_arrival, how.declared)
    ]
    fresh = StoredReadings.uncounted([s.value for s in samples], [s.clock for s in samples])
    rows = rate.stored.rows
    times, by_hand = rows[:, TIME], rows[rows[:, STRIKE] > 0, TIME]
    since = readings[:, TIME].min(initial=np.inf) if total.stored.lost_of(total.stream) else -np.inf
    stale = (times > since) & ~np.isin(_pairs(rate.stored), _pairs(fresh)) & ~np.isin(times, by_hand)
    new = ~np.isin(_pairs(fresh), _pairs(rate.stored)) & ~np.isin(fresh.rows[:, TIME], by_hand)
    if rate.stored.lost_of(rate.stream):
        new &= fresh.rows[:, TIME] >= times.min(initial=rate.stream.last_time or np.inf)
    changed = _set_aside(rate, stale)
    if new.any():
        rate.stored = merging.merge(rate.stream, rate.stored, fresh[new])
    if changed or new.any():
        rate.rebuild(cause)


def _follow_strikes(source: Draft, departure: Draft, cause: str) -> None:
    """The rest of its group is not compared again, so a corrected reading has no departure."""
    rows = source.stored.rows
    struck = rows[(rows[:, STRIKE] > 0) | (rows[:, STRIKE] == WITH_SOURCE), TIME]
    if _set_aside(departure, np.isin(departure.stored.rows[:, TIME], struck)):
        departure.rebuild(cause)


def _set_aside(draft: Draft, which: NDArray[np.bool_]) -> bool:
    """These rows stop counting, and others that were set aside count again. Whether any changed."""
    marks = draft.stored.rows[:, STRIKE]
    wanted = np.where(np.isin(marks, (0, WITH_SOURCE)), np.where(which, WITH_SOURCE, 0), marks)
    changed = not np.array_equal(marks, wanted)
    marks[:] = wanted
    return changed


def _pairs(readings: StoredReadings) -> NDArray[np.complex128]:
    """Each time and value as one number."""
    return readings.rows[:, TIME] + 1j * readings.rows[:, VALUE]
