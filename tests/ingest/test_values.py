import pytest

from monitor.ingest.values import NoValue, Value, parse_value


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("412.75", 412.75),
        (" -3.2e-4\r\n", -0.00032),
        ("+7", 7),
        ("−4.5", -4.5),
        ("-.19", -0.19),
        ("5.", 5),
        ("007", 7),
        ("1E3", 1000),
        ('"63.0"', 63),
        ("' 63 '", 63),
        ("21.5\0", 21.5),
        ("71,4", 71.4),
        ("0,123", 0.123),
        ("1234,567", 1234.567),
        ("1,5e3", 1500),
        ("1.234", 1.234),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1 234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("1,234,567", 1_234_567),
        ("-2.5 °C", -2.5),
        ("21°", 21),
        ("21,5 deg C", 21.5),
        ("54%", 54),
        ("3.4m/s", 3.4),
        ("12V", 12),
        ("-67dBm", -67),
        ("5kWh", 5),
        ("8 µg/m³", 8),
        ("1008.6 hPa", 1008.6),
        ("900 steps", 900),
        ("3 marks", 3),
        ("143.9#", 143.9),
        ("7.2*", 7.2),
    ],
)
def test_numbers_are_read_however_they_are_dressed(text, number):
    value = parse_value(text)
    assert (value.number, value.race_time) == (number, False)
    assert text.endswith(value.unit) and bool(value.unit) == (text[-1].isalpha() or text[-1] in "°%³")


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("1:42.37", 102.37),
        ("1:42,37", 102.37),
        ("0:09.58", 9.58),
        ("2:01:09", 7269),
        ("02:55:10", 10510),
        ("26:03:00.5", 93780.5),
        ("75:30", 4530),
        ("2:00:35 WR", 7235),
        ("0 days 00:25:49", 1549),
        ("1 day, 0:00:01", 86_401),
        ("1h 02m 03s", 3723),
        ("25m49s", 1549),
        ("PT25M49.5S", 1549.5),
        ("4'32\"", 272),
    ],
)
def test_race_times_become_seconds(text, seconds):
    assert parse_value(text) == Value(seconds, race_time=True)


@pytest.mark.parametrize(
    "text",
    [
        "",
        " ",
        "null",
        "NaN",
        "-inf",
        "1e999",
        "Unavailable",
        "unknown",
        "DNF",
        "MM",
        "***",
        "--",
        "—",
        "nan °C",
        "-:--",
    ],
)
def test_gaps_are_never_zeros(text):
    assert parse_value(text) is NoValue.GAP


@pytest.mark.parametrize(
    "text",
    [
        *(
            "true",
            "ON",
            "2.4.1",
            "192.168.100.200",
            "1.2.0-beta",
            "12:34:56:78:9A:BC",
            "0x1F",
            "118,118,118,118,118",
            "204,207,204",
        ),
        *("11n", "3rd", "4x100m", "4/5", "255,128,0", "1_000", "١٢", "2025-03-14", "14 March", "5 pm"),
        *("0T01:02:03", "1:75", "+01:00", "12 Main Street", "1.2.", "1,2.", "1,2,", "1 2", "9" * 500),
    ],
)
def test_states_versions_addresses_and_dates_are_text(text):
    assert parse_value(text) is NoValue.TEXT


@pytest.mark.parametrize(
    ("text", "decimal_comma", "expected"),
    [
        ("1,234", None, NoValue.AMBIGUOUS),
        ("1,234 W", None, NoValue.AMBIGUOUS),
        ("1,234", True, Value(1.234)),
        ("1,234", False, Value(1234)),
        ("1.234", True, Value(1234)),
        ("1.5", True, Value(1.5)),
    ],
)
def test_three_digits_after_a_comma_need_settling(text, decimal_comma, expected):
    assert parse_value(text, decimal_comma) == expected


@pytest.mark.parametrize("text", ["03E8", "039A", "0000A1B2C3D4", "12ab34"])
def test_hexadecimal_text_is_no_number(text):
    assert parse_value(text) is NoValue.HEX
