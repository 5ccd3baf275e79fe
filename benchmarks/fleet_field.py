"""Incidents and peers on real and published series."""

from collections.abc import Sequence

import numpy as np

from benchmarks import field_data as data
from benchmarks.fleet_runs import Run, block, ramp, replay
from monitor.engine import AlarmEvent
from monitor.fleet.members import seconds_of

AIRPORTS, WEATHER = ("EWR", "JFK", "LGA"), ("temp", "dewp", "humid", "pressure")
_CREEP = 300  # readings
_SKAB_SENSORS = slice(1, 9)


def valve_runs() -> list[tuple[str, int, int, int]]:
    """Each of SKAB's valve runs: its name, alarms and incidents from the fault on, and earlier alarms."""
    results = []
    for path in sorted(
        (data.FOLDER / "field/skab").glob("valve*/*.csv"), key=lambda p: (p.parent, int(p.stem))
    ):
        file = str(path.relative_to(data.FOLDER))
        columns = path.read_text().partition("\n")[0].split(";")[_SKAB_SENSORS]
        run = replay([block("", column, *data.read(file, column)[1:3]) for column in columns])
        fault = int(np.argmax(data.read(file, "anomaly").values))
        after = {alarm.id for alarm in run.alarms if alarm.index > fault}
        incidents = sum(not after.isdisjoint(incident.alarms) for incident in run.incidents)
        results.append(
            (f"{path.parent.name}/{path.stem}", len(after), incidents, len(run.alarms) - len(after))
        )
    return results


def engines(count: int = 100) -> list[tuple[int, int, int, int]]:
    """Each engine of C-MAPSS: its life, alarms and incidents, and the cycles left when the last began."""
    table, results = np.loadtxt(data.FOLDER / "field/train_FD001.txt"), []
    for engine in range(1, count + 1):
        sensors = table[table[:, 0] == engine, 5:].T.copy()
        run = replay([block("", f"s{number}", values, None) for number, values in enumerate(sensors, 1)])
        life, last = sensors.shape[1], run.incidents[-1].alarms if run.incidents else ()
        warned = min((alarm.index for alarm in run.alarms if alarm.id in last), default=life)
        results.append((life, len(run.alarms), len(run.incidents), life - warned))
    return results


def _airports(column: str) -> list[data.Series]:
    return [data.read("field/nyc_airports_2013.csv", column, airport) for airport in AIRPORTS]


def _compare(series: Sequence[data.Series], until: float = np.inf) -> Run:
    parts = (
        (name, s.values[s.times <= until], s.times[s.times <= until])
        for name, s in zip(AIRPORTS, series, strict=True)
    )
    return replay([block(name, "x", values, times) for name, values, times in parts], peers="airports")


def healthy_airports(columns: Sequence[str] = WEATHER) -> tuple[float, float]:
    """Alarms that are not provisional, in 10,000 readings: of the stations, and of their departures."""
    runs = [_compare(_airports(column)) for column in columns]

    def rate(derived: bool) -> float:
        alarms = [a for run in runs for a in run.alarms if ("~" in a.stream) == derived and not a.provisional]
        streams = [
            s for run in runs for s in run.engine.streams.values() if bool(s.series.derived) == derived
        ]
        return 10_000 * len(alarms) / sum(stream.lists.n for stream in streams)

    return rate(False), rate(True)


def _alarmed(alarms: list[AlarmEvent], start: float, end: float) -> set[str]:
    return {a.stream for a in alarms if not a.provisional and start <= seconds_of(a.time) <= end}


def creeps(sizes: Sequence[float], columns: Sequence[str] = WEATHER, places: int = 9) -> np.ndarray:
    """For each size, the shares found alone, found against peers, and with another station accused.

    A creep grows for 300 readings to `size` times the station's range so far, from its 1st to its 99th
    percentile. An alarm counts if it is not provisional, and
    its stream has none there in the unchanged data.
    """
    counts = np.zeros((len(sizes), 3))
    for column in columns:
        series = _airports(column)
        usual = _compare(series).alarms
        for place, share in enumerate(np.linspace(0.4, 0.95, places)):
            at = place % len(series)
            name, values, times, _ = series[at]
            start = int(share * len(values))
            anyway = _alarmed(usual, times[start], times[start + _CREEP])
            low, high = np.percentile(values[:start], [1, 99])
            for row, size in enumerate(sizes):
                creep = ramp(len(values), start, (-1) ** place * size * (high - low) / _CREEP)
                changed = [*series[:at], data.Series(name, values + creep, times), *series[at + 1 :]]
                alarms = _compare(changed, times[start + _CREEP]).alarms
                new = _alarmed(alarms, times[start], times[start + _CREEP]) - anyway
                own = f"{AIRPORTS[at]}#x"
                counts[row] += own in new, f"{own}~peers" in new, bool(new - {own, f"{own}~peers"})
    return counts / (places * len(columns))
