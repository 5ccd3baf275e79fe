"""Columns are read as the scalar parsers read their cells, and a column settles what a cell leaves open."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.errors import InputError
from monitor.ingest.dates import DateOrder, parse_date
from monitor.ingest.files.clocks import NumberClock
from monitor.ingest.files.date_columns import read_dates
from monitor.ingest.files.kinds import Column
from monitor.ingest.files.numbers import NumberReader
from monitor.ingest.files.table import Choices, FileFormat, Table, frame_of
from monitor.ingest.times import parse_time
from monitor.ingest.values import Value, parse_value
from tests.ingest.files.reading import read

NUMBER_CELLS = (
    st.text("0123456789.,+-eE :", max_size=8)
    | st.floats().map(repr)
    | st.sampled_from(["1.234", "1,234", "1e999", "Infinity", "1_0", "0x1f", "5 kg", "DNF", "1:42.37", '"7"'])
)


def two_digits(highest):
    return st.integers(0, highest).flatmap(lambda number: st.sampled_from([f"{number:02}", str(number)]))


@st.composite
def date_columns(draw):
    """Cells of one spelling, as a file has them, with parts that stray out of their range."""
    date = draw(st.sampled_from(["{y}-{a}-{b}", "{y}/{a}/{b}", "{a}/{b}/{y}", "{a}.{b}.{y}"]))
    clock = draw(
        st.sampled_from(
            ["", " {h}:{m}", "T{h}:{m}:{s}", " {h}:{m} AM", " {h}:{m}:{s} PM", " {h}:{m}:{s}.{f}"]
        )
    )
    zone = clock and draw(st.sampled_from(["", "Z", "+05:30", "-0800", " UTC"]))
    parts = {"y": st.integers(1700, 2200), "a": two_digits(13), "b": two_digits(32), "h": two_digits(24)}
    parts |= {"m": two_digits(60), "s": two_digits(60), "f": st.text("0123456789", min_size=1, max_size=9)}
    rows = draw(st.lists(st.fixed_dictionaries(parts), min_size=1, max_size=6))
    return [(date + clock + zone).format(**row) for row in rows]


@settings(max_examples=150)
@given(st.lists(NUMBER_CELLS, min_size=1, max_size=20), st.booleans())
def test_a_column_of_numbers_equals_its_cells_parsed_one_by_one(texts, decimal_comma):
    frame = frame_of([[text] for text in texts], range(len(texts)))
    race_times = Column(0, "x", pl.Series(["1:00", "2:00"]))
    choices = Choices(form=FileFormat(decimal_comma=decimal_comma))
    reader = NumberReader(Table("t", ["x"], lambda: iter([frame])), race_times, choices, None)
    parsed = [parse_value(text, decimal_comma) for text in texts]
    expected = [value.number if isinstance(value, Value) else np.nan for value in parsed]
    np.testing.assert_array_equal(reader.read(frame).values, expected)


@settings(max_examples=200)
@given(date_columns(), st.sampled_from(DateOrder))
def test_a_column_of_dates_equals_its_cells_parsed_one_by_one(texts, order):
    seconds, styles = read_dates(pl.Series(texts), order)
    moments = [parse_date(text, order) for text in texts]
    np.testing.assert_array_equal(seconds, [moment.seconds if moment else np.nan for moment in moments])
    assert styles == {moment.style for moment in moments if moment}


@pytest.mark.parametrize("ticks", [1, 10**3, 10**6, 10**9])
def test_a_column_of_epochs_equals_its_cells_parsed_one_by_one(ticks):
    texts = [
        str(count) for count in np.random.default_rng(1).integers(10**9 * ticks, 19 * 10**8 * ticks, 500)
    ]
    frame = frame_of([[text] for text in texts], range(len(texts)))
    seconds = NumberClock(Column(0, "time", frame["0"])).read(frame)
    assert seconds.tolist() == [parse_time(text).seconds for text in texts]


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        (("2024-03-01T10:00:00+01:00", "2024-03-01T09:30:00Z"), "2024-03-01T09:00:00Z"),
        (("2024-10-27 02:30 CEST", "2024-10-27 02:10 CET"), "2024-10-27T00:30:00Z"),
        (("01/03/2024", "13/03/2024"), "2024-03-01"),
        (("03/01/2024", "03/13/2024"), "2024-03-01"),
        (("01.03.24 10:00", "02.03.24 10:00"), "2024-03-01T10:00:00"),
        (("3/1/24 12:05 AM", "3/13/24 1:00 PM"), "2024-03-01T00:05:00"),
        (("1 Mar 2024", "2-Mar-24"), "2024-03-01"),
        (("March 1st, 2024", "Mar 2 2024"), "2024-03-01"),
        (("Fri, 01 Mar 2024 10:00:00 GMT", "Sat, 02 Mar 2024 10:00:00 GMT"), "2024-03-01T10:00:00Z"),
        (("Fri Mar  1 10:00:00 2024", "Sat Mar  2 10:00:00 2024"), "2024-03-01T10:00:00"),
        (("1. März 2024", "1. Mai 2024"), "2024-03-01"),
        (("2024-03", "2024-04"), "2024-03"),
        (("Mar 2024", "Apr 2024"), "2024-03"),
        (("2024 Q2", "2024 Q3"), "2024-04"),
        (("1871", "1872"), "1871"),
        (("1958.2027", "1958.2877"), "1958-03-15"),
        (("20240301", "20240302"), "2024-03-01"),
        (("202403011005", "202403011010"), "2024-03-01T10:05:00"),
        (("45352.25", "45352.5"), "2024-03-01T06:00:00"),
        (("1709287200500", "1709287260000"), "2024-03-01T10:00:00.500000Z"),
    ],
)
def test_spellings_of_time(tmp_path, cells, first):
    stream = read(tmp_path, f"date;x\n{cells[1]};2\n{cells[0]};1\n")["x"]
    assert (stream.values, stream.times[0]) == ([1, 2], first)


def test_two_digit_years_in_front_are_told_by_their_run(tmp_path):
    rows = [f"24-{month:02}-{day:02},1" for month in (1, 2) for day in range(1, 29)]
    assert read(tmp_path, "\n".join(["date,x", *rows]))["x"].times[-1] == "2024-02-28"


def test_dates_that_fit_both_orders_are_refused_until_something_settles_them(tmp_path):
    text = "date,x\n01/01/2024,1\n01/02/2024,2\n"
    with pytest.raises(InputError, match=r"line 3: '01/02/2024'.*--day-first or --month-first"):
        read(tmp_path, text)
    assert read(tmp_path, text, day_first=True)["x"].times[1] == "2024-02-01"
    assert read(tmp_path, text, day_first=False)["x"].times[1] == "2024-01-02"
    assert read(tmp_path, text, "date,x\n01/20/2024,3\n")["x"].times[1] == "2024-01-02"


def test_dates_in_both_orders_are_refused(tmp_path):
    with pytest.raises(InputError, match="line 4: '01/15/2024' cannot have the day first"):
        read(tmp_path, "date,x\n13/01/2024,1\n14/01/2024,2\n01/15/2024,3\n")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x\ty\n1,234\ta\n2,5\tb\n", [1.234, 2.5]),
        ("x\ty\n1,234\ta\n2.5\tb\n", [1234, 2.5]),
        ("x\ty\n1,234\ta\n1,234,567\tb\n", [1234, 1234567]),
        ("x;y\n1.234;a\n1.234,5;b\n", [1234, 1234.5]),
        ("x;y\n1.234;a\n2.345;b\n", [1.234, 2.345]),
        ("x;y\n1,234;a\n2,345;b\n", [1.234, 2.345]),
        ("x\ty\n1,234\t0.5\n987\t1.5\n", [1234, 987]),
        ("x;y\n1.234;0,5\n987;1,5\n", [1234, 987]),
    ],
)
def test_the_table_settles_the_decimal_mark(tmp_path, text, expected):
    assert read(tmp_path, text)["x"].values == expected


def test_a_comma_that_nothing_settles_is_refused(tmp_path):
    text = 'year,x\n2001,987\n2002,"1,234"\n'
    with pytest.raises(InputError, match=r"line 3: the comma in '1,234'.*--decimal"):
        read(tmp_path, text)
    assert read(tmp_path, text, decimal_comma=False)["x"].values == [987, 1234]
    assert read(tmp_path, text, decimal_comma=True)["x"].values == [987, 1.234]


@pytest.mark.parametrize(("cell", "decimal_comma"), [("1.120", True), ("1,120", False)])
def test_what_looks_like_thousands_is_not_taken_for_decimals(tmp_path, cell, decimal_comma):
    text = f"year;x\n2001;963\n2002;{cell}\n2003;874\n"
    with pytest.raises(InputError, match=f"line 3: the .* in '{cell}' may mark decimals or thousands"):
        read(tmp_path, text)
    assert read(tmp_path, text, decimal_comma=decimal_comma)["x"].values == [963, 1120, 874]


def test_a_stray_clock_among_numbers_is_no_race_time(tmp_path):
    stream = read(tmp_path, "x\n" + "20.5\n" * 20 + "12:30\n")["x"]
    assert (max(stream.values), stream.skipped, stream.series.race_time) == (20.5, 1, False)


def test_prefixes_are_converted_and_other_units_pointed_out(tmp_path):
    stream = read(tmp_path, "year,x\n2001,1.1 kW\n2002,900 W\n")["x"]
    assert (stream.values, stream.series.unit) == ([1100, 900], "W")
    assert "x mixes units (°C, °F)" in read(tmp_path, "year,x\n2001,20 °C\n2002,70 °F\n").notes
