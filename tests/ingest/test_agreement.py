"""A capture, a JSON Lines file and the live service read the same messages alike."""

import json

from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from monitor.config import Rules
from monitor.engine import Engine
from monitor.errors import InputError
from monitor.ingest.files import read_blocks
from monitor.ingest.payloads import Decoder
from tests.ingest.service import Live

START = 1_706_700_000
CLOCKS = [
    lambda at: {"ts": START + 60 * at},
    lambda at: {"time": f"2024-01-31 13:{at:02} CET"},
    lambda at: {"date": "2024-01-31", "uhrzeit": f"13:{at:02}:00"},
    lambda at: {},
]
SHAPES = [
    lambda row: row,
    lambda row: {"d": [row]},
    lambda row: {"site": "north", "body": row},
]
OWNERS = [None, "device_id", "id", "ort", "athlete"]
CELLS = st.integers(0, 40) | st.sampled_from(
    [20.5, -999, 99, None, "n/a", "892 W", "1.05 kW", "1:42.37", "03E8"]
)
ROWS = st.fixed_dictionaries(
    {"temp": CELLS}, optional={"energy": CELLS, "battery": CELLS, "valid": st.booleans()}
)


@st.composite
def feeds(draw):
    clock, shape, owner = (draw(st.sampled_from(options)) for options in (CLOCKS, SHAPES, OWNERS))
    messages = []
    for at, (row, who, again) in enumerate(
        draw(st.lists(st.tuples(ROWS, st.sampled_from("pq"), st.booleans()), min_size=2, max_size=24))
    ):
        row = {**clock(at), **({owner: who} if owner else {}), "count": 7 + 2 * at, **row}
        messages += [json.dumps(shape(row))] * (1 + again)
    return messages


def outcome(engine):
    streams = (it for it in engine.streams.values() if it.lists.n)
    return sorted(
        repr(
            (
                it.series.field,
                it.lists.n,
                it.lists.t,
                it.role.name,
                it.unit,
                it.last_value,
                [(e.value, e.label) for e in it.lists.top],
            )
        )
        for it in streams
    )


def replayed(path, lines):
    path.write_text("\n".join(lines))
    engine = Engine(Rules())
    try:
        for block in read_blocks([path]):
            engine.update_block(block)
    except InputError as error:
        assert "no readings" in str(error)
    return engine


@settings(max_examples=100, derandomize=True, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(feeds())
def test_a_capture_json_lines_and_the_service_agree(tmp_path, messages):
    live = Live(("a/b", message) for message in messages).engine
    capture = replayed(tmp_path / "capture", (f"a/b {message}" for message in messages))
    assert outcome(capture) == outcome(live) == outcome(replayed(tmp_path / "lines", messages))
    assert capture.streams.keys() == {name for name, it in live.streams.items() if it.lists.n}


@settings(max_examples=60, derandomize=True)
@given(feeds())
@example(['{"athlete": "A", "time": "1:42.37", "wind": 2}', '{"value": 1, "unit": "W", "x": 2}'])
def test_a_shortcut_gives_what_the_whole_reader_does(messages):
    quick, whole = Decoder(Rules()), Decoder(Rules())
    for message in messages * 3:
        assert quick.decode("a/b", message.encode()) == whole.explain("a/b", message.encode()).decoded
