import csv
import io
from datetime import UTC, datetime
from itertools import pairwise

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.engine import board_views as views
from monitor.engine.board_csv import CSV_HEADER, csv_parts
from monitor.engine.boards import Boards
from monitor.model import Series, TimeStyle
from monitor.records import RecordLists, holder, standings
from monitor.records.seasons import DAY, season_name
from tests.engine import board_oracle as oracle
from tests.engine.board_oracle import Row

SERIES, UTC_STYLE, K = Series("5k"), TimeStyle.UTC, 3
NAMES = ["Ann Lee", "ann  lee", " ANN LEE", "Bo", "bo ", "Cy", "Di", " ", None]
a_row = st.builds(
    Row,
    st.integers(0, 12).map(float),
    st.integers(0, 30).map(lambda n: n * 40.0 * DAY),
    st.sampled_from(NAMES),
)
results = st.integers(0, 60).flatmap(lambda n: st.lists(a_row, min_size=n, max_size=n))
signs = st.sampled_from([1, -1])


def fed(rows, sign=1, season="09-01"):
    boards = Boards(K, seed=0)
    boards.configure({1: "higher", -1: "lower"}.get(sign), season, RecordLists(K))
    return boards, [e for index, row in enumerate(rows, 1) for e in boards.take(SERIES, index, *row, True)]


def stored(boards):
    return Boards.load(msgspec.msgpack.decode(msgspec.msgpack.encode(boards.dump())))


def columns(rows):
    return np.array([r.value for r in rows]), np.array([r.time for r in rows]), [r.label for r in rows]


def shown(boards):
    return [view(boards, UTC_STYLE) for view in (views.seasons, views.progression)] + [
        views.standings(boards.board, UTC_STYLE)
    ]


def assert_right(boards, rows, sign):
    def plain(board):
        assert all(rows[row.index - 1].holder == row.label.lower() for row in board)
        return [
            (row.place, row.label.lower(), row.value, datetime.fromisoformat(row.time).timestamp(), row.count)
            for row in board
        ]

    seasons, records, overall = shown(boards)
    assert plain(overall) == oracle.board(rows, sign)
    assert [(row.label.lower(), row.value) for row in records] == oracle.progression(rows, sign)
    assert [
        (s.season, [e.value for e in s.top], [e.value for e in s.bottom], plain(s.holders)) for s in seasons
    ] == oracle.seasons(rows, sign, K)


def long_history(count=3000):
    rng = np.random.default_rng(1)
    values, names = rng.normal(100, 10, count).round(1).tolist(), rng.choice(["Ann", "Bo"], count).tolist()
    return [
        Row(value, at * DAY / 4, name) for at, (value, name) in enumerate(zip(values, names, strict=True))
    ]


@given(results, signs)
def test_boards_and_events_equal_the_oracle(rows, sign):
    boards, events = fed(rows, sign)
    assert_right(boards, rows, sign)
    assert [(e.label.lower(), e.scope, e.value, e.previous) for e in events] == oracle.bests(rows, sign)
    assert all(event.margin == abs(event.value - event.previous) for event in events)


@settings(max_examples=20)
@given(st.one_of(results, st.just(long_history())), signs, st.lists(st.integers(0, 60), max_size=3))
def test_blocks_and_stored_copies_equal_single_readings(rows, sign, cuts):
    single, expected = fed(rows, sign)
    boards, events = fed([], sign)
    for start, stop in pairwise([0, *sorted(cuts), len(rows)]):
        events += boards.take_many(SERIES, start + 1, *columns(rows[start:stop]), True)
        views.progression(boards, UTC_STYLE)
        boards = stored(boards) if start % 2 else boards
    assert (events, shown(boards)) == (expected, shown(single))


@given(results, signs, st.lists(st.tuples(st.integers(0, 59), st.none() | st.integers(0, 12)), max_size=6))
def test_striking_or_correcting_repairs_every_board(rows, sign, edits):
    boards, _ = fed(rows, sign)
    for pick, value in edits[: len(rows)]:
        at = pick % len(rows)
        old = rows.pop(at)
        boards.remove(at + 1, old.time, old.label)
        if value is not None:
            rows.insert(at, old._replace(value=float(value)))
            boards.insert(at + 1, *rows[at])
    assert_right(boards, rows, sign)


@pytest.mark.parametrize(("sign", "in_block"), [(1, False), (-1, False), (1, True), (-1, True)])
def test_boards_are_repaired_where_old_results_are_no_longer_kept(sign, in_block):
    rows = long_history()
    boards, _ = fed([] if in_block else rows, sign)
    if in_block:
        boards.take_many(SERIES, 1, *columns(rows), True)
    assert len(boards.labels()) < 0.6 * len(rows)
    forgotten = next(index for index in range(1, len(rows)) if index not in boards.labels())
    boards.remove(forgotten, *rows.pop(forgotten - 1)[1:])
    for _ in range(9):
        index = views.standings(boards.board, UTC_STYLE, 1)[0].index
        boards.remove(index, *rows.pop(index - 1)[1:])
    assert_right(stored(boards), rows, sign)


def test_a_change_of_settings_rearranges_the_boards():
    rows = long_history(300)
    boards, _ = fed(rows, 1, None)
    boards.configure("lower", "09-01", RecordLists(K))
    assert_right(boards, rows, -1)


def test_race_times_rank_lowest_first_and_margins_are_as_written():
    boards, _ = fed([], sign=None)
    boards.take(SERIES, 1, 59.3, None, "Ann", True)
    boards.take(Series("5k", race_time=True), 2, 61.0, None, "Bo", True)
    events = boards.take(SERIES, 3, 59.2, None, "bo", True)
    assert [(e.label, e.scope, e.margin, e.time) for e in events] == [
        ("Bo", "overall", 0.1, None),
        ("Bo", "personal", 1.8, None),
    ]


@pytest.mark.parametrize(
    ("spellings", "names"),
    [
        (["j.smith", "J. Smith", "J.\u00a0SMITH\u200b"], ["J. Smith"]),
        (["Zoë Groß", "ZOE\u0308 GROSS"], ["Zoë Groß"]),
        (["İpek Işık", "IPEK IŞIK", "ipek ışık"], ["İpek Işık"]),
        (["Anna Lee", "Ann Alee"], ["Anna Lee", "Ann Alee"]),
    ],
)
def test_case_and_spacing_do_not_split_a_holder(spellings, names):
    boards, _ = fed([Row(1.0, 0.0, label) for label in spellings])
    assert [row.label for row in views.standings(boards.board, UTC_STYLE)] == names


@pytest.mark.parametrize(
    ("season", "day", "name"),
    [
        ("09-01", "2023-08-31", "2022/23"),
        ("09-01", "2023-09-01", "2023/24"),
        ("01-01", "1897-12-31", "1897"),
        ("02-29", "2000-02-28", "1999/00"),
        ("month", "1969-12-31", "1969-12"),
    ],
)
def test_seasons_are_named_by_their_dates(season, day, name):
    assert season_name(season, datetime.fromisoformat(day).replace(tzinfo=UTC).timestamp() // DAY) == name


def test_a_reading_without_a_usable_time_is_in_no_season():
    boards, _ = fed([Row(1.0, None, "Ann"), Row(2.0, 1e300, "Ann")])
    boards.take_many(SERIES, 3, np.array([3.0, 4.0]), np.array([np.nan, -1e300]), ["Ann", "Ann"], True)
    seasons, _, (ann,) = shown(boards)
    assert (seasons, ann.value, ann.count) == ([], 4, 4)


def test_a_page_of_the_board_knows_a_place_shared_with_the_page_before():
    boards, _ = fed([Row(value, 0.0, f"h{at}") for at, value in enumerate([9.0, 7.0, 7.0, 7.0, 5.0])])
    assert [row.place for row in views.standings(boards.board, UTC_STYLE, 3, offset=2)] == [2, 2, 5]


def test_a_holders_history_marks_personal_bests_in_time_order():
    boards, _ = fed(
        [Row(5.0, 400.0 * DAY, "Ann"), Row(3.0, 0.0, "ann"), Row(9.0, 0.0, "Bo"), Row(3.0, 9.0, "ANN")]
    )
    history = views.holder_history(boards, " aNN", UTC_STYLE)
    assert [(r.value, r.personal_best) for r in history.results] == [(3, False), (3, False), (5, True)]
    assert history.best.place == 2
    assert {name: row.place for name, row in history.seasons.items()} == {"1969/70": 2, "1970/71": 1}
    assert views.holder_history(boards, "Cy", UTC_STYLE) is None


def test_beyond_the_limit_the_last_holder_goes(monkeypatch):
    monkeypatch.setattr(standings, "MOST_HOLDERS", 2)
    boards, _ = fed([Row(value, 0.0, f"h{value:.0f}") for value in (2.0, 3.0, 1.0, 4.0)])
    (season,), _, overall = shown(boards)
    assert [row.label for row in overall] == [row.label for row in season.holders] == ["h4", "h3"]


def test_a_sensor_that_sends_its_name_keeps_few_results():
    boards, _ = fed([Row(float(at), float(at), "kitchen") for at in range(5000)], season=None)
    assert len(boards.labels()) <= 2 * (holder.LATEST_RESULTS + 1)
    assert views.standings(boards.board, UTC_STYLE)[0].count == 5000


def test_a_total_sets_no_bests_until_it_has_a_second_holder():
    boards, _ = fed([], season=None)
    events = [boards.take(SERIES, at, float(at), None, name, False) for at, name in enumerate("AAAB", 1)]
    assert [len(found) for found in events] == [0, 0, 0, 1]


def test_a_result_among_100_000_holders_takes_a_logarithmic_number_of_comparisons():
    comparisons = 0

    class Counted(float):
        __hash__ = float.__hash__

        def __rmul__(self, other):
            return Counted(other * float(self))

        def __eq__(self, other):
            nonlocal comparisons
            comparisons += 1
            return float(self) == other

    values = np.random.default_rng(2).random(100_000).tolist()
    boards, _ = fed([Row(value, 0.0, f"h{at}") for at, value in enumerate(values)], season=None)
    boards.take(SERIES, 100_001, Counted(0.5), 0.0, f"h{np.argmin(values)}", True)
    assert len(boards.board) == 100_000
    assert 0 < comparisons < 2 * np.log2(100_000)


def test_a_name_that_looks_like_a_formula_stays_text_in_csv():
    names = ["=1+1", "+A1", "-2", "@SUM(A1)", "＝1", 'Lee, "Ann";=1']
    boards, _ = fed([Row(-1.5 - at, 0.0, name) for at, name in enumerate(names)])
    text = CSV_HEADER + "".join(csv_parts(boards, Series("=5k", time_style=TimeStyle.DATE)))
    rows = list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))
    assert [row["holder"] for row in rows] == 2 * [*("'" + name for name in names[:-1]), names[-1]]
    assert list(rows[6].values()) == ["'=5k", "1969/70", "1", "'=1+1", "-1.5", "-1.5", "1970-01-01", "1"]
    assert "".join(csv_parts(boards, SERIES, "")).count("\n") == 6
