"""The part that each column is given, with and without the user's word."""

import json

import pytest

from monitor.config import Rule, Rules
from tests.ingest.files.reading import read, read_paths, values_of
from tests.support.data import shared_data

HOME_ASSISTANT = """entity_id,state,last_changed
sensor.temp,21.5,2024-03-01T10:00:00.000Z
sensor.temp,unavailable,2024-03-01T10:05:00.000Z
sensor.temp,21.7,2024-03-01T10:10:00.000Z
switch.fan,on,2024-03-01T10:01:00.000Z
switch.fan,off,2024-03-01T10:02:00.000Z
sensor.energy,100.1,2024-03-01T10:00:00.000Z
sensor.energy,100.4,2024-03-01T10:06:00.000Z
"""
JFK = ["temp", "dewp", "humid", "wind_dir", "wind_speed", "wind_gust", "precip", "pressure", "visib"]
OFFICE = ["Temperature", "Humidity", "Light", "CO2", "HumidityRatio", "Occupancy"]


@pytest.mark.parametrize(
    ("file", "count", "name", "readings", "highest", "when"),
    [
        ("co2_mm_mlo.csv", 5, "average", 798, 426.91, "2024-06"),
        ("GLB.Ts+dSST.csv", 18, "J-D", 143, 1.01, "2016"),
        ("nile.csv", 1, "volume", 100, 1370, "1879"),
        ("boston_marathon.csv", 5, "Men's open division#Time", 123, 10510, "1897"),
        ("machine_temperature_system_failure.csv", 1, "value", 22_695, 108.5105, "2013-12-26"),
        ("ambient_temperature_system_failure.csv", 1, "value", 7267, 86.2232, "2013-12-22"),
        ("office_occupancy.csv", len(OFFICE), "Temperature", 8143, 23.18, "2015-02-04T17:51"),
        ("jfk_weather_2013.csv", len(JFK), "temp", 8706, 98.06, "2013-07-18"),
        ("la_ozone.csv", 1, "ozone", 216, 8.13, "1956"),
        ("la_rainfall.csv", 1, "inches", 100, 34.04, "1983"),
    ],
)
def test_real_tables_read_as_they_are(file, count, name, readings, highest, when):
    streams = read_paths(shared_data(file))
    stream = streams[name]
    assert (len(streams), len(stream.values)) == (count, readings)
    assert max(stream.values) == pytest.approx(highest, abs=1e-4)
    assert stream.times[stream.values.index(max(stream.values))].startswith(when)
    assert stream.times == sorted(stream.times)


def test_a_long_table_is_grouped_by_its_id(tmp_path):
    streams = read(tmp_path, HOME_ASSISTANT)
    assert values_of(streams) == {"sensor.temp#state": [21.5, 21.7], "sensor.energy#state": [100.1, 100.4]}
    temp, energy = streams.values()
    assert (temp.series.topic, temp.series.field, temp.skipped) == ("sensor.temp", "state", 1)
    assert (temp.series.total, energy.series.total) == (False, True)
    assert "time from last_changed; values from state; grouped by entity_id" in streams.notes
    assert "No numbers in switch.fan#state" in streams.notes


def test_two_columns_can_tell_streams_apart(tmp_path):
    rows = [f"{year},{host},{metric},{year % 7}" for year in (2001, 2002) for host in "ab" for metric in "xy"]
    text = "\n".join(["year,host,metric,value", *rows])
    assert list(read(tmp_path, text)) == ["a/x#value", "a/y#value", "b/x#value", "b/y#value"]
    assert list(read(tmp_path, text, by="metric,host"))[:2] == ["x/a#value", "y/a#value"]
    assert list(read(tmp_path, text, by="none")) == ["value"]


def test_a_curly_apostrophe_makes_no_new_group(tmp_path):
    assert values_of(read(tmp_path, "event,x\nMen's,5\nMen’s,3\n", by="event")) == {"Men's#x": [5, 3]}


def test_athletes_are_labels_and_not_groups(tmp_path):
    rows = [f"2024-05-0{day},{name},{day}.5" for day in range(1, 6) for name in ("Ann", "Bo")]
    streams = read(tmp_path, "\n".join(["date,athlete,metres", *rows]))
    assert list(streams) == ["metres"]
    assert streams["metres"].labels[:3] == ["Ann", "Bo", "Ann"]


@pytest.mark.parametrize(
    ("text", "expected", "first_time"),
    [
        ("date,time,temp\n2024-01-31,09:15,5\n2024-01-31,09:00,4\n", {"temp": [4, 5]}, "2024-01-31T09:00:00"),
        ("Date,Time,t\n1/31/2024,1:15 PM,5\n1/31/2024,9:00 AM,4\n", {"t": [4, 5]}, "2024-01-31T09:00:00"),
        ("date,hour,temp\n2024-01-31,9,5\n2024-01-31,8,4\n", {"temp": [4, 5]}, "2024-01-31T08:00:00"),
        ("date,time\n2024-01-06,23:41\n2024-01-13,22:50\n", {"time": [1421, 1370]}, "2024-01-06"),
        ("year,runner,time\n2001,Ann,9.9\n2002,Bo,9.8\n", {"time": [9.9, 9.8]}, "2001"),
        ("athlete,time\nAnn,9.58\nBo,9.69\nCy,9.72\n", {"time": [9.58, 9.69, 9.72]}, None),
        ("time,volts\n0.0,5\n0.1,3\n0.2,4\n", {"volts": [5, 3, 4]}, None),
        ("time,temp\n23:59:00,5\n23:59:30,3\n", {"temp": [5, 3]}, None),
        ("Year,Month,Day,rain\n2024,2,1,5\n2024,1,31,4\n", {"rain": [4, 5]}, "2024-01-31"),
        ("year,month,rain\n2024,Feb,5\n2024,Jan,4\n", {"rain": [4, 5]}, "2024-01"),
        ("date,min,max\n2024-01-01,3,9\n2024-01-02,4,8\n", {"min": [3, 4], "max": [9, 8]}, "2024-01-01"),
        ("born,year,x\n1980-05-01,2001,5\n1970-01-02,2002,4\n", {"x": [5, 4]}, "2001"),
        (
            "ts,device_id,uptime,x\n1700000000,7,5,2\n1700000001,7,6,1\n",
            {"x": [2, 1]},
            "2023-11-14T22:13:20Z",
        ),
    ],
)
def test_what_is_a_time_and_what_is_a_stream(tmp_path, text, expected, first_time):
    streams = read(tmp_path, text)
    assert values_of(streams) == expected
    assert {stream.times[0] if stream.times else None for stream in streams.values()} == {first_time}


def test_a_named_column_is_always_a_stream(tmp_path):
    text = "Row,Year,Total,Energy kWh\n1,2001,5,1\n2,2002,3,2\n3,2003,4,3\n"
    guessed = read(tmp_path, text)
    assert {name: stream.series.total for name, stream in guessed.items()} == dict.fromkeys(
        ["Total", "Energy kWh"], True
    )
    named = read(tmp_path, text, value=["row", "energy_kwh", " YEAR"])
    assert list(named) == ["Row", "Energy kWh", "Year"]
    assert {stream.series.role for stream in named.values()} == {"measurement"}


def test_a_rule_can_ask_for_a_column_that_was_left_out(tmp_path):
    rules = Rules([Rule(field="uptime", ignore=False)])
    assert list(read(tmp_path, "x,uptime\n5,10\n3,20\n", rules=rules)) == ["x", "uptime"]


def test_time_none_keeps_the_order_of_the_rows(tmp_path):
    stream = read(tmp_path, "date,x\n2024-01-02,5\n2024-01-01,3\n", time="none")["x"]
    assert (stream.values, stream.times) == ([5, 3], [])


def test_only_the_groups_with_race_times_are_shown_as_times(tmp_path):
    text = "year,event,mark\n2001,mile,3:50.5\n2001,jump,8.9\n2002,mile,3:49.1\n2002,jump,8.7\n"
    streams = read(tmp_path, text, by="event")
    assert values_of(streams) == {"mile#mark": [230.5, 229.1], "jump#mark": [8.9, 8.7]}
    assert [stream.series.race_time for stream in streams.values()] == [True, False]


def hourly(header, row, count=48):
    return "\n".join(
        [header, *(f"2024-03-{1 + at // 24:02} {at % 24:02}:00,{row(at)}" for at in range(count))]
    )


def test_numbers_that_take_turns_group_rows_whose_values_lie_apart(tmp_path):
    text = hourly("time,tank,level", lambda at: f"{1 + at % 3},{at % 3 * 20 + at % 5 / 10}")
    tanks = read(tmp_path, text + "\nTotal,96,969.3\n")
    assert list(tanks) == ["1#level", "2#level", "3#level"]
    switched = read(tmp_path, hourly("time,relay,level", lambda at: f"{at % 2},{at % 2 * 20 + at % 5 / 10}"))
    assert list(switched) == ["relay", "level"] and "--by 'relay'" in switched.notes


def test_a_numbered_unit_is_a_device(tmp_path):
    streams = read(tmp_path, hourly("time,unit,value", lambda at: f"{1 + at % 2},{230 + at % 5}"))
    assert list(streams) == ["1#value", "2#value"] and "mixes units" not in streams.notes


def test_a_code_after_a_comma_is_no_decimal(tmp_path):
    coded = read(tmp_path, hourly("DATE,TMP", lambda at: f'"{at - 5:+05},{"15"[at % 2]}"'))
    assert coded["TMP"].values[:2] == [-5, -4] and "a code after it" in coded.notes
    padded = read(tmp_path, hourly("DATE,TMP", lambda at: f'"{at:+05},{(at + 1) % 10}"'))
    assert padded["TMP"].values[:2] == [0.1, 1.2]


def test_a_flag_is_no_stream_but_a_count_of_errors_is(tmp_path):
    streams = read(tmp_path, hourly("time,temp,valid,error", lambda at: f"20.5,{int(at != 3)},{at % 3}"))
    assert {name: len(it.values) for name, it in streams.items()} == {"temp": 47, "error": 47}


def test_calendar_columns_need_no_known_names_and_take_a_time_of_day(tmp_path):
    rows = (f"2024,3,{1 + at // 4},{at % 4 * 6:02}:10,{at % 7}.5" for at in range(20))
    streams = read(tmp_path, "\n".join(["Vuosi,Kuukausi,Päivä,Aika,x", *rows]))
    assert list(streams) == ["x"] and streams["x"].times[5] == "2024-03-02T06:10:00"


def test_the_ids_of_search_hits_make_no_streams(tmp_path):
    hits = [
        {"_id": f"a{at}x", "_score": 1, "_source": {"ts": 1_760_000_000 + at, "x": at}} for at in range(20)
    ]
    assert read(tmp_path, json.dumps({"hits": {"hits": hits}}))["hits.hits._source.x"].values == [*range(20)]
