"""JSON, Parquet, workbooks and captures."""

import gzip
import io
from datetime import date, datetime, time

import polars as pl
import pytest
import xlsxwriter

from monitor.errors import InputError
from tests.ingest.files.reading import read, values_of

CAPTURE = """\
home/temp 21.5
zigbee2mqtt/Living Room {"humidity":40,"state":"ON"}
home/status online
home/temp unavailable
shed/Sensor 1/level 3.5 m
zigbee2mqtt/Living Room {
  "humidity": 41
}
telegraf weather,site=a wind=7 1700000060000000000
telegraf weather,site=a wind=6 1700000000000000000
home/temp 21.7
"""


def workbook(**sheets):
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved) as book:
        formats = {date: "yyyy-mm-dd", datetime: "yyyy-mm-dd hh:mm:ss", time: "h:mm:ss.00"}
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                for column, cell in enumerate(row):
                    sheet.write(
                        number, column, cell, book.add_format({"num_format": formats.get(type(cell), "")})
                    )
    return saved.getvalue()


def parquet(**columns):
    saved = io.BytesIO()
    pl.DataFrame(columns).write_parquet(saved)
    return saved.getvalue()


def test_json_lines_with_nesting_late_keys_and_a_broken_line(tmp_path):
    lines = [
        '{"ts": 1700000060, "air": {"temp": 21.5}, "ok": true}',
        '{"ts": 1700000000, "air": {"temp": "20.5"}, "ok": false}',
        '{"ts": 17000',
        '{"ts": 1700000120, "air": {"temp": NaN}, "rain": 1e-7}',
    ]
    streams = read(tmp_path, "\n".join(lines))
    assert values_of(streams) == {"air.temp": [20.5, 21.5], "rain": [1e-7]}
    assert "no readings in 1 message, on line 3. The payload is not valid JSON" in streams.notes


@pytest.mark.parametrize("around", ["[{}]", "[\n{}\n]", '{{"unit": "m",\n"rows": [{}]}}', '{{"rows": [{}]}}'])
def test_a_json_array_of_rows(tmp_path, around):
    stream = read(tmp_path, around.format('{"year": 2002, "x": 5}, {"year": 2001, "x": 4}'))["x"]
    assert (stream.values, stream.times) == ([4, 5], ["2001", "2002"])


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_parquet_keeps_its_values_and_zones(tmp_path, pack):
    moments = pl.Series([datetime(2024, 7, 1, 13), datetime(2024, 7, 1, 12)]).dt.replace_time_zone(
        "Europe/Berlin"
    )
    content = parquet(at=moments, x=[0.1 + 0.2, 1e-300], air=[{"temp": 2}, {"temp": None}], on=[True, False])
    streams = read(tmp_path, pack(content))
    assert values_of(streams) == {"x": [1e-300, 0.1 + 0.2], "air.temp": [2]}
    assert streams["x"].times[0] == "2024-07-01T10:00:00Z"


def test_a_workbook_with_a_cover_sheet_a_title_dates_and_race_times(tmp_path):
    results = [
        ["Club results"],
        [],
        ["Date", "Runner", "Time", "Wind"],
        [date(2024, 5, 2), "Bo", time(0, 3, 49, 120_000), 1.25e-11],
        [date(2024, 5, 1), "Ann", time(0, 3, 50), 1.123456789012],
        [date(2024, 5, 3), "Cy", "DNF", "strong"],
    ]
    content = workbook(About=[["Read me"]], Results=results, Other=[["y"], [1], [2]])
    streams = read(tmp_path, content)
    assert values_of(streams) == {"Time": [230, 229.12], "Wind": [1.123456789012, 1.25e-11]}
    assert (streams["Time"].times, streams["Time"].labels) == (["2024-05-01", "2024-05-02"], ["Ann", "Bo"])
    assert "reading sheet Results" in streams.notes and "row 6: 'strong'" in streams.notes
    assert values_of(read(tmp_path, content, sheet="other")) == {"y": [1, 2]}
    with pytest.raises(InputError, match="the sheets are About, Results, Other"):
        read(tmp_path, content, sheet="4")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (parquet(x=[1.0, 2.0])[:-20], "damaged Parquet"),
        (workbook(A=[[1], [2]])[:200], "not a readable workbook"),
        (workbook(A=[]), "no rows"),
        ('[{"x": 1},\n{"x": 2]', "line 2: not valid JSON"),
    ],
    ids=["parquet", "workbook", "empty workbook", "json"],
)
def test_a_damaged_file_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_a_capture_gives_the_streams_that_the_service_would(tmp_path):
    streams = read(tmp_path, CAPTURE)
    assert values_of(streams) == {
        "home/temp": [21.5, 21.7],
        "zigbee2mqtt/Living Room#humidity": [40, 41],
        "shed/Sensor 1/level": [3.5],
        "telegraf#weather.wind{site=a}": [6, 7],
    }
    assert (streams["home/temp"].skipped, streams["home/temp"].times) == (1, [])
    assert "no readings in 1 message, on line 3" in streams.notes


@pytest.mark.parametrize("topic", ["telegraf/host", "telegraf"])
@pytest.mark.parametrize("arrival", ["", "1700000020 "])
def test_a_capture_of_line_protocol_in_batches(tmp_path, topic, arrival):
    batch = "{0}{1} air,site=a wind={2} {3}\nair,site=b wind=7 {3}\nrain mm=0.{2} {3}\n\n"
    streams = read(tmp_path, "".join(batch.format(arrival, topic, i, 1_700_000_000 + i) for i in (1, 2)))
    assert values_of(streams) == {
        f"{topic}#air.wind{{site=a}}": [1, 2],
        f"{topic}#air.wind{{site=b}}": [7, 7],
        f"{topic}#rain.mm": [0.1, 0.2],
    }


def test_a_capture_reports_broken_line_protocol_beside_good_lines(tmp_path):
    streams = read(tmp_path, "a/b m v=1\na/b m v=2\n m v\nm v=3\na/b m v=4\n")
    assert values_of(streams) == {"a/b#m.v": [1, 2, 3, 4]}
    assert "skipped 1 broken line of line protocol, from line 2 on" in streams.notes


def test_a_capture_with_times_of_arrival(tmp_path):
    stream = read(tmp_path, "2024-03-01T10:00:00+0100 a/b 1\n1709283660.5 a/b 2\n")["a/b"]
    assert stream.times == ["2024-03-01T09:00:00Z", "2024-03-01T09:01:00.500000Z"]


def test_a_capture_of_topics_with_one_level(tmp_path):
    assert values_of(read(tmp_path, "temp 21.5\nhumidity 40\ntemp 21.7\nhumidity 41\n")) == {
        "temp": [21.5, 21.7],
        "humidity": [40, 41],
    }


def test_value_picks_streams_from_a_capture(tmp_path):
    assert list(read(tmp_path, CAPTURE, value=["humidity", "shed/*"])) == [
        "zigbee2mqtt/Living Room#humidity",
        "shed/Sensor 1/level",
    ]
    with pytest.raises(InputError, match="matches none of the streams: home/temp"):
        read(tmp_path, CAPTURE, value=["pressure"])
