"""Exports, one kind of fault at a time. The values are invented, and the shapes are real ones."""

import json
import sqlite3
from contextlib import closing
from random import Random

import pytest

from monitor.errors import InputError
from tests.ingest.files.reading import read, read_paths, values_of
from tests.support.data import shared_data

X = [5.2, 7.1, 4.4, 6.3, 5.9, 8.0, 4.1, 6.6, 7.7, 5.0, 6.1, 4.8]
Y = [x + 100 for x in X[::-1]]
START = 1_717_372_800  # 2024-06-03


def table(header, row):
    return "\n".join([header, *(row(at, x) for at, x in enumerate(X))])


def day(at):
    return f"2024-06-{3 + at:02}"


@pytest.mark.parametrize(
    ("header", "row", "first"),
    [
        ("Zeitraum;x", lambda at, x: f"20240603{at:02}00;{x}", "T00:00:00"),
        ("von;bis;x", lambda at, x: f"20240603{at:02};20240603{at + 1:02};{x}", "T00:00:00"),
        ("stamp,x", lambda at, x: f"{START + 60 * at},{x}", "T00:00:00Z"),
        ("Päivä;Aika;x", lambda at, x: f"03.06.2024;{at + 8}:00;{x}", "T08:00:00"),
        ("Dato;Klokkeslett;x", lambda at, x: f"{day(at)};07:{at * 7 % 60:02};{x}", "T07:00:00"),
        ("date,when?,x", lambda at, x: f"2024-06-03,{8 + at}:{at * at % 60:02}:10,{x}", "T08:00:10"),
        ("DATE,HHMM,x", lambda at, x: f"{day(at // 8)},{at % 8 * 300},{x}", "T00:00:00"),
        ("Data;Hora;x", lambda at, x: f"{day(0)};{at:02}00;{x}", "T00:00:00"),
        ("Date;Heure;x", lambda at, x: f"{day(0)};{at + 1}h30;{x}", "T01:30:00"),
        ("Datum;Zeit;x", lambda at, x: f"03.06.2024;{at:02}:00 - {at + 1:02}:00;{x}", "T00:00:00"),
        ("YYYYMMDD,HH,x", lambda at, x: f"20240603,{at + 1},{x}", "T01:00:00"),
        ("Date (MM/DD/YYYY),x", lambda at, x: f"06/03/2024 {at}:00,{x}", "T00:00:00"),
        ("Datum [TT/MM/JJJJ],x", lambda at, x: f"03/06/2024 {at}:00,{x}", "T00:00:00"),
        ("timestamp,time,x", lambda at, x: f"{day(0)} {at:02}:00,{at:02}:00,{x}", "T00:00:00"),
        ("YEAR,DOY,x", lambda at, x: f"2024,{155 + at},{x}", ""),
        ("日付,x", lambda at, x: f"2024年6月{3 + at}日,{x}", ""),
        ("date,entry,account,x", lambda at, x: f"{day(at)},{700 + at},00412345,{x}", ""),
        ("date,raw,x", lambda at, x: f"{day(at)},{990 + 7 * at % 11:04X},{x}", ""),
    ],
)
def test_times_and_identifiers_make_no_stream(tmp_path, header, row, first):
    streams = read(tmp_path, table(header, row))
    assert values_of(streams) == {"x": X}
    assert streams["x"].times[0] == day(0) + first


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date,Time,Distance", lambda at, x: f"{day(at)},00:{20 + at * 7 % 9}:10,{x}"),
        ("Date,Time,Avg HR", lambda at, x: f"{day(at)},01:{20 + at * 7 % 9}:10,{x}"),
        ("Date,Time,Place,Field", lambda at, x: f"{day(at)},{18 + at % 4}:3{at % 7},{at % 5 + 1},{x}"),
        ("Date,Name,Time,Wind", lambda at, x: f"{day(0)},Runner {at},{10 + at}:15,{x}"),
    ],
)
def test_a_race_time_does_not_join_the_date(tmp_path, header, row):
    stream = read(tmp_path, table(header, row))["Time"]
    assert (len(stream.values), stream.series.race_time, stream.times[0]) == (12, True, day(0))


@pytest.mark.parametrize("name", ["Messstelle", "sensor", "Parameter", "room", "type"])
@pytest.mark.parametrize("offset", [0, 7])
def test_a_column_of_any_name_can_tell_streams_apart(tmp_path, name, offset):
    rows = (f"{day(at)} 10:00:00,a,{x}\n{day(at)} 10:00:{offset:02},b,{Y[at]}" for at, x in enumerate(X))
    assert values_of(read(tmp_path, "\n".join([f"time,{name},x", *rows]))) == {"a#x": X, "b#x": Y}


def test_groups_that_follow_one_another_over_the_same_days_are_told_apart(tmp_path):
    rows = (
        f"{day(at)} {hour}:00,{who},{x}" for who, hour in (("a", 10), ("b", 11)) for at, x in enumerate(X)
    )
    assert values_of(read(tmp_path, "\n".join(["time,ort,x", *rows]))) == {"a#x": X, "b#x": X}
    assert list(read(tmp_path, table("time,ort,x", lambda at, x: f"{day(at)},{'ab'[at > 5]},{x}"))) == ["x"]


def test_a_distance_names_the_event_beside_a_race_time(tmp_path):
    text = table(
        "Date,Athlete,Distance,Time", lambda at, x: f"{day(at)},A,{5 + at % 2 * 5}K,{20 + at % 2 * 22}:10"
    )
    assert list(read(tmp_path, text)) == ["5K#Time", "10K#Time"]


def test_a_code_tells_streams_apart_but_a_count_does_not(tmp_path):
    text = table("date,numer_sta,x", lambda at, x: f"{day(at // 2)},0700{at % 2},{x}")
    assert list(read(tmp_path, text)) == ["07000#x", "07001#x"]
    text = table("date,visitors,x", lambda at, x: f"{day(at // 2)},{10_000 + at * at % 7},{x}")
    assert list(read(tmp_path, text)) == ["visitors", "x"]


def test_a_state_or_a_weekday_makes_no_groups(tmp_path):
    text = table(
        "date,pump,weekday,x",
        lambda at, x: f"{day(at)},{('on', 'off')[at % 2]},{('Mon', 'Tue')[at % 2]},{x + at % 2 * 100}",
    )
    streams = read(tmp_path, text)
    assert list(streams) == ["x"] and "left out pump, weekday (text)" in streams.notes


@pytest.mark.parametrize(
    "events", [("100m", "Long jump", "Mile"), ("100", "200", "Mile"), ("100m", "200m", "400m")]
)
def test_each_event_of_a_club_is_a_stream_with_the_athlete_as_its_label(tmp_path, events):
    marks = dict(zip(events, ("11.2", "26.45", "4:31.50"), strict=True))
    rows = [
        f"{day(at)},{'AB'[at % 2]},{event},{marks[event]}"
        for at, event in enumerate([*events, *events[:2] * 2])
    ]
    streams = read(tmp_path, "\n".join(["date,athlete,event,result", *rows]))
    assert {name: it.labels for name, it in streams.items()} == {
        f"{event}#result": list(labels) for event, labels in zip(events, ("ABB", "BAA", "A"), strict=True)
    }


def test_the_boston_marathon_is_five_events():
    streams = read_paths(shared_data("boston_marathon.csv"))
    women = streams["Women's open champion#Time"]
    assert (len(streams), min(women.values), women.labels[0]) == (5, 8399, "Nina Kuscsik")


@pytest.mark.parametrize("gap", ["-999", "-9999.0", "999.9", "99.00", "65535", "M", "ERR", "MM"])
def test_marks_for_a_gap_are_gaps_however_many(tmp_path, gap):
    stream = read(tmp_path, table("date,x", lambda at, x: f"{day(at)},{x if at % 3 == 2 else gap}"))["x"]
    assert (stream.values, stream.skipped) == (X[2::3], 8)


def test_what_was_taken_for_a_gap_is_said_and_what_could_be_real_is_kept(tmp_path):
    streams = read(
        tmp_path,
        table("date,humidity,co2,x", lambda at, x: f"{day(at)},99,{999 - 50 * (at % 5)},{x if at else -999}"),
    )
    assert [len(stream.values) for stream in streams.values()] == [12, 12, 11]
    assert "Took -999 for a gap 1 time, in x" in streams.notes


@pytest.mark.parametrize("flag", ["quality", "x_flag", "Status"])
def test_a_row_that_is_flagged_as_bad_is_a_gap(tmp_path, flag):
    streams = read(
        tmp_path,
        table(f"date,x,{flag}", lambda at, x: f"{day(at)},{x if at else 0},{'Good' if at else 'Bad'}"),
    )
    assert values_of(streams) == {"x": X[1:]} and "flags as bad, on line 2" in streams.notes


def test_each_group_keeps_its_own_unit(tmp_path):
    rows = ["a,900,W", "b,2,kW", "a,1.1,kW", "b,3,kW"]
    streams = read(
        tmp_path, "\n".join(["date,sensor,value,unit", *(f"{day(at)},{row}" for at, row in enumerate(rows))])
    )
    assert [(it.values, it.series.unit) for it in streams.values()] == [([900, 1100], "W"), ([2, 3], "kW")]


TIMES = [START + 3600 * at for at in range(12)]
DOCUMENTS = {
    "influx": {
        "results": [
            {
                "statement_id": 0,
                "series": [
                    {
                        "name": "m",
                        "tags": {"host": host},
                        "columns": ["time", "mean"],
                        "values": [*map(list, zip(TIMES, own, strict=True))],
                    }
                    for host, own in (("a", X), ("b", Y))
                ],
            }
        ]
    },
    "open-meteo": {"latitude": 52.5, "hourly_units": {"x": "°C"}, "hourly": {"time": TIMES, "x": X, "y": Y}},
    "thingspeak": {
        "channel": {"id": 9, "latitude": "40.4"},
        "feeds": [
            {"created_at": t, "entry_id": at, "field1": str(X[at]), "field2": str(Y[at])}
            for at, t in enumerate(TIMES)
        ],
    },
    "thingsboard": {
        key: [{"ts": t * 1000, "value": str(v)} for t, v in zip(TIMES, own, strict=True)]
        for key, own in (("x", X), ("y", Y))
    },
    "pandas split": {"columns": ["x", "y"], "index": TIMES, "data": [*map(list, zip(X, Y, strict=True))]},
    "pandas": {key: dict(zip(map(str, TIMES), own, strict=True)) for key, own in (("x", X), ("y", Y))},
    "home assistant": [
        [
            {"entity_id": f"sensor.{key}", "state": str(v), "last_changed": t}
            for t, v in zip(TIMES, own, strict=True)
        ]
        for key, own in (("x", X), ("y", Y))
    ],
    "elasticsearch": {
        "took": 3,
        "hits": {
            "hits": [
                {"_id": f"k{at}Zx{at}81", "_source": {"@timestamp": t, "x": X[at], "y": Y[at]}}
                for at, t in enumerate(TIMES)
            ]
        },
    },
    "deep": {
        "response": {
            "count": 12,
            "data": {"rows": [{"time": t, "x": X[at], "y": Y[at]} for at, t in enumerate(TIMES)]},
        }
    },
    "arrays": {"ohlc": [[t, X[at], Y[at]] for at, t in enumerate(TIMES)]},
}


@pytest.mark.parametrize("shape", DOCUMENTS)
@pytest.mark.parametrize("indent", [None, 1])
def test_a_document_gives_its_rows_wherever_they_stand(tmp_path, shape, indent):
    streams = read(tmp_path, json.dumps(DOCUMENTS[shape], indent=indent))
    assert sorted(values_of(streams).values()) == [X, Y]
    assert {stream.times[0] for stream in streams.values()} == {"2024-06-03T00:00:00Z"}


YEARS = range(2001, 2013)
YEARLY = {
    "years as keys": {
        "note": "x",
        "data": {"x": dict(zip(YEARS, X, strict=True)), "y": dict(zip(YEARS, Y, strict=True))},
    },
    "objects under years": {
        "note": "x",
        "data": {it: {"x": x, "y": y} for it, x, y in zip(YEARS, X, Y, strict=True)},
    },
    "columns": {"note": "x", "year": [*YEARS], "sets": {"x": X, "y": Y}},
    "rows deep down": {
        "note": "x",
        "a": {"b": [{"year": it, "x": x, "y": y} for it, x, y in zip(YEARS, X, Y, strict=True)]},
    },
    "rows after a heading": [
        {"note": "x"},
        [{"date": str(it), "x": x, "y": y} for it, x, y in zip(YEARS, X, Y, strict=True)],
    ],
}


@pytest.mark.parametrize("shape", YEARLY)
def test_a_document_of_years_is_a_table_and_what_stands_outside_it_is_named(tmp_path, shape):
    streams = read(tmp_path, json.dumps(YEARLY[shape]))
    assert [(it.values, it.times[0]) for it in streams.values()] == [(X, "2001"), (Y, "2001")]
    assert "note, outside the rows" in streams.notes


def test_lists_of_like_rows_are_a_series_each_whatever_their_lengths(tmp_path):
    document = {
        key: [{"year": 2001 + at, "x": x} for at, x in enumerate(own)]
        for key, own in (("a", X), ("b", Y[:9]))
    }
    assert values_of(read(tmp_path, json.dumps({"data": document}))) == {"a#x": X, "b#x": Y[:9]}


def test_a_first_row_of_names_is_a_heading(tmp_path):
    assert values_of(read(tmp_path, json.dumps([["year", "x"], *zip(YEARS, X, strict=True)]))) == {"x": X}


@pytest.mark.parametrize(
    "text",
    ["year,doy,hhmm,x\n2024,61,1300,5", "YEAR,DOY,HR,x\n2024,61,13,5", "YYYY,MM,DD,hhmm,x\n2024,3,1,1300,5"],
)
def test_a_time_of_day_in_digits_joins_calendar_columns(tmp_path, text):
    assert {name: it.times for name, it in read(tmp_path, text).items()} == {"x": ["2024-03-01T13:00:00"]}


@pytest.mark.parametrize(("flag", "bad"), [("x_qc", 4), ("Validity", -1)])
def test_a_numbered_flag_marks_a_gap(tmp_path, flag, bad):
    assert values_of(read(tmp_path, f"x,{flag}\n5.5,1\n0,{bad}\n7.5,1\n")) == {"x": [5.5, 7.5]}


def test_a_document_of_one_moment_is_no_table(tmp_path):
    document = {"a": {"relays": [1, 0, 1, 1]}, "v": 1, "w": 2, "x": 3, "y": 4}
    assert len(read(tmp_path, json.dumps(document))) == 8


def test_a_comment_may_give_the_order_of_dates(tmp_path):
    assert read(tmp_path, "# Dates are MM/DD/YYYY\ndate,x\n03/01/2024,1\n")["x"].times == ["2024-03-01"]


def test_opc_qualities_mark_gaps_in_a_table(tmp_path):
    assert values_of(read(tmp_path, "value,quality\n5,192\n0,24\n7,192\n")) == {"value": [5, 7]}


@pytest.mark.parametrize(("name", "marks"), [("source", "xyz"), ("kanal", "123")])
def test_shuffled_devices_under_any_name_are_told_apart(tmp_path, name, marks):
    rows = [f"{mark},{x + up}" for mark, up in zip(marks, (200, 0, 100), strict=True) for x in X]
    streams = read(tmp_path, "\n".join([f"{name},t1", *Random(1).sample(rows, len(rows))]))
    assert {name: len(it.values) for name, it in streams.items()} == {f"{it}#t1": 12 for it in marks}


def test_batches_on_each_line_are_one_stream(tmp_path):
    lines = (
        json.dumps({"d": [{"time": TIMES[at + i], "temp": X[at + i]} for i in (0, 1)]})
        for at in range(0, 12, 2)
    )
    assert values_of(read(tmp_path, "\n".join(lines))) == {"d.temp": X}


def test_json_lines_are_grouped_and_named_as_a_table_is(tmp_path):
    rows = [{"ts": START + at, "sensor": "a" if at < 30 else "b", "x": at % 2} for at in range(40)]
    text = "\n".join(map(json.dumps, rows))
    for options in ({}, {"by": "sensor"}, {"value": ["x"]}):
        assert {name: len(it.values) for name, it in read(tmp_path, text, **options).items()} == {
            "a#x": 30,
            "b#x": 10,
        }


def test_a_file_of_line_protocol(tmp_path):
    lines = [
        f"air,site={site} wind={own[at]} {t}000000000"
        for at, t in enumerate(TIMES)
        for site, own in (("a", X), ("b", Y))
    ]
    streams = read(tmp_path, "\n".join(["# DML", *lines, "air wind"]))
    assert values_of(streams) == {"a#air.wind": X, "b#air.wind": Y}
    assert "on line 26" in streams.notes


def test_exports_that_overlap_count_each_row_once(tmp_path):
    rows = [f"{day(at)},{x}" for at, x in enumerate(X)]
    streams = read(tmp_path, "\n".join(["date,x", *rows[:8]]), "\n".join(["date,x", *rows[5:]]))
    assert values_of(streams) == {"x": X} and "Left out 3 repeats" in streams.notes


def test_a_sqlite_file_is_refused_with_advice(tmp_path):
    with closing(sqlite3.connect(tmp_path / "home.db")) as database:
        database.execute("CREATE TABLE readings (x)")
    with pytest.raises(InputError, match="SQLite database; export the readings as CSV"):
        read_paths(tmp_path / "home.db")


def test_a_documents_dates_are_settled_by_any_of_them_or_by_a_flag(tmp_path):
    def document(*days):
        return json.dumps({"a": {"rows": [{"date": f"06/{day:02}/2024", "x": day} for day in days]}})

    assert read(tmp_path, document(3, 13))["a.rows.x"].times == ["2024-06-03", "2024-06-13"]
    assert read(tmp_path, document(3, 4), day_first=True)["a.rows.x"].times == ["2024-03-06", "2024-04-06"]
    with pytest.raises(InputError, match="--day-first or --month-first"):
        read(tmp_path, document(3, 4))


def test_a_pasted_document_may_have_a_fence_and_a_trailing_comma(tmp_path):
    assert values_of(read(tmp_path, '```json\n[\n{"x": 2},\n{"x": 1},\n]\n```\n')) == {"x": [2, 1]}


def test_a_table_may_have_a_sentinel_of_its_own(tmp_path):
    def rows(mark, offset):
        return table("date,a,b,c", lambda at, x: day(at) + f",{x + offset if at else mark}" * 3)

    assert values_of(read(tmp_path, rows(-200, 0)))["b"] == X[1:]
    assert values_of(read(tmp_path, rows(-20, -20)))["b"][0] == -20
