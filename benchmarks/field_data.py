"""The real series of the field benchmark. They live outside the repository, in `../shared/data`."""

import csv
import json
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "data"

_OFFICE, _JFK, _AIRPORTS = "office_occupancy.csv", "jfk_weather_2013.csv", "field/nyc_airports_2013.csv"
_TRANSFORMER, _AIR = "field/ETTh1.csv", "field/AirQualityUCI.csv"
_PUMP = "field/skab/anomaly-free/anomaly-free.csv"
_WEATHER = ("temp", "dewp", "humid", "pressure", "wind_speed")
_TIME_COLUMNS = ("date", "time_hour", "datetime", "timestamp")
_GAPS = ("", "***", "NA", "-200")

# Each group: file, columns, and the airport whose rows are meant.
GROUPS = {
    "benchmark": [
        (_OFFICE, ("Temperature", "Humidity", "CO2", "Light"), None),
        (_JFK, _WEATHER, None),
        (_TRANSFORMER, ("HUFL", "MULL", "LUFL", "OT"), None),
        (_AIR, ("PT08.S1(CO)", "PT08.S3(NOx)", "T", "RH"), None),
        (_PUMP, ("Current", "Pressure", "Voltage"), None),
    ],
    "further": [
        (_AIRPORTS, _WEATHER[:-1], "EWR"),
        (_TRANSFORMER, ("LULL",), None),
        (_AIR, ("CO(GT)", "PT08.S2(NMHC)", "NOx(GT)", "PT08.S4(NO2)"), None),
        (_PUMP, ("Accelerometer1RMS", "Temperature", "Volume Flow RateRMS"), None),
    ],
    "aside": [
        (_OFFICE, ("HumidityRatio",), None),
        (_AIRPORTS, _WEATHER[:-1], "LGA"),
        (_TRANSFORMER, ("HULL", "MUFL"), None),
        (_AIR, ("C6H6(GT)", "NO2(GT)", "PT08.S5(O3)", "AH"), None),
        (_PUMP, ("Accelerometer2RMS", "Thermocouple"), None),
    ],
}


class Series(NamedTuple):
    name: str
    values: np.ndarray
    times: np.ndarray | None  # epoch seconds
    windows: tuple[tuple[int, int], ...] = ()  # labelled anomalies: first and last reading, from 0


def _seconds(text: str) -> float:
    return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()


@cache
def _rows(file: str) -> list[dict[str, str]]:
    lines = [line for line in (FOLDER / file).read_text("utf-8").splitlines() if line and line[0] != "#"]
    table = [row for row in csv.reader(lines, delimiter=";" if ";" in lines[0] else ",") if len(row) > 1]
    numbered = len(table[1]) > len(table[0])  # One file starts each row with a number that has no heading.
    rows = [dict(zip(table[0], row[numbered:], strict=False)) for row in table[1:]]
    if file == _AIR:
        rows = [row for row in rows if row["Date"]]
        for row in rows:
            row["date"] = datetime.strptime(row["Date"] + row["Time"], "%d/%m/%Y%H.%M.%S").isoformat()
    return rows


def read(file: str, column: str, airport: str | None = None) -> Series:
    """A column's numbers, with their times if the file has a column of full times."""
    rows = [row for row in _rows(file) if airport in (None, row.get("origin"))]
    rows = [row for row in rows if row[column].removesuffix(",0") not in _GAPS]
    values = np.array([float(row[column].replace(",", ".")) for row in rows])
    clock = next((name for name in _TIME_COLUMNS if name in rows[0]), None)
    times = np.array([_seconds(row[clock]) for row in rows]) if clock else None
    return Series(f"{airport or Path(file).stem} {column}", values, times)


def healthy(group: str = "benchmark") -> list[Series]:
    """Series with no known fault. They do have weather, weekends, outages and seasons."""
    return [read(file, column, airport) for file, columns, airport in GROUPS[group] for column in columns]


def nab() -> list[Series]:
    """30 files of the Numenta Anomaly Benchmark, with the windows that its authors labelled."""
    files = []
    for name, spans in json.loads((FOLDER / "field/nab/windows.json").read_text()).items():
        _, values, times, _ = read(f"field/nab/{name}", "value")
        inside = (np.flatnonzero((times >= _seconds(a)) & (times <= _seconds(b))) for a, b in spans)
        files.append(Series(name, values, times, tuple((int(at[0]), int(at[-1])) for at in inside)))
    return files


def nab_published() -> dict[str, dict[str, list[int]]]:
    """By detector and file: the readings, from 0, that it flags at its own best threshold."""
    return json.loads((FOLDER / "field/nab/published_detections.json").read_text())
