"""`record-monitor replay`, run in this process to spare the start-up."""

import csv
import io
import os
import re
import sys
from pathlib import Path

import numpy as np
import pytest

from monitor import RecordTracker, TrendDetector
from monitor.cli import output, progress
from monitor.cli.main import main
from monitor.cli.replay_tables import _aligned
from monitor.ingest.files import spool, text
from tests.page.scenes import pumps_csv
from tests.support.cli import json_lines, run_cli
from tests.support.data import shared_data
from tests.support.feeds import stepping

RISING = "year,temperature\n" + "".join(f"{1900 + at},{at}.5\n" for at in range(100))
RACES = "year,athlete,time\n2001,Ann,3:50.5\n2002,Bo,3:49.1\n2003,Cy,3:55\n"


@pytest.fixture
def replay(monkeypatch, capsys, tmp_path):
    """Gives the exit status, standard output and standard error. `content` is saved as a.csv."""
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith("RECORD_MONITOR_")]:
        monkeypatch.delenv(name)

    def run(*arguments, content=None):
        if content is not None:
            (tmp_path / "a.csv").write_text(content, encoding="utf-8")
            arguments = ("a.csv", *arguments)
        monkeypatch.setattr(sys, "argv", ["record-monitor", "replay", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return run


@pytest.mark.parametrize(("k", "t", "z"), [(1, 3, "0.8639"), (2, 4, "0.9327"), (3, 4, "0.8088")])
def test_the_rainfall_example(replay, k, t, z):
    status, out, _ = replay(shared_data("la_rainfall.csv"), "--value", "inches", "--k", k, "--fail-on-alarm")
    assert status == 0
    assert out.startswith("No alarms.")
    assert re.search(rf"\ninches +ok +0 .*100 +{t} +{z} ", out)


def test_the_nile_falls_by_reading_50_and_co2_rises_once(replay):
    status, out, _ = replay(shared_data("nile.csv"), "--json", "--fail-on-alarm")
    first = json_lines(out, "alarm")[0]
    assert (status, first["kind"]) == (1, "falling") and first["index"] <= 50
    status, out, _ = replay(shared_data("co2_mm_mlo.csv"), "--value", "average", "--json")
    assert (status, [(it["kind"], it["status"]) for it in json_lines(out, "alarm")]) == (
        0,
        [("rising", "firing")],
    )


def test_the_marathon_has_a_leaderboard_for_each_event(replay, monkeypatch):
    monkeypatch.setattr(output, "_PIPED_WIDTH", 80)
    options = "--value", "Time", "--by", "Event", "--label", "Champion", "--better", "lower"
    _, out, _ = replay(shared_data("boston_marathon.csv"), *options)
    assert re.search(r"Men's open division#Time\n +Fastest.*\n +1 +2:03:02 +2011 +Geoffrey Mutai", out)
    assert out.count("Fastest") == 5 and "improving" in out
    assert max(map(len, out.splitlines())) <= 80


def test_better_decides_which_side_leads(replay):
    unnamed = re.sub(",(athlete|Ann|Bo|Cy)", "", RACES)
    assert re.search(r"Fastest +Slowest\n +1 +3:49.10 +2002", replay(content=unnamed)[1])
    assert re.search(r"Slowest +Fastest", replay("--better", "higher", content=unnamed)[1])


def test_holders_get_one_place_each_with_seasons_and_no_list_of_the_worst(replay, tmp_path):
    content = RACES + "2003, bo ,3:51\n2003,=Di,3:50.5\n"
    out = replay("--season", "year", "--boards", "boards.csv", content=content)[1]
    places = re.findall(r"^ +(\d) +(3:[\d.]+) +\d+ +(\S+)", out, re.MULTILINE)
    assert places == [
        ("1", "3:49.10", "Bo"),
        ("2", "3:50.50", "Ann"),
        ("2", "3:50.50", "=Di"),
        ("4", "3:55", "Cy"),
    ]
    assert "Slowest" not in out and re.search(r"  2003 +3:50.50 +2003 +=Di", out)
    with open(tmp_path / "boards.csv", encoding="utf-8-sig") as file:
        rows = [(row["season"], row["holder"]) for row in csv.DictReader(file)]
    assert rows[:4] == [("", "Bo"), ("", "Ann"), ("", "'=Di"), ("", "Cy")] and len(rows) == 9
    assert replay("--boards", "boards.csv", content=content)[0] == 0  # Its own file may be written over.
    assert not json_lines(replay("--json", content=content)[1], "best")
    assert [it["label"] for it in json_lines(replay("--json", "--bests", content=content)[1], "best")] == [
        "Bo"
    ]


def test_a_long_file_gives_what_the_library_gives(replay, monkeypatch):
    monkeypatch.setattr(text, "CHUNK_BYTES", 5000)
    monkeypatch.setattr(spool, "ROUND_BYTES", 5000)
    values = np.random.default_rng(1).normal(size=3000) + np.repeat([0, 4, 0], 1000)
    tracker = RecordTracker(k=10)
    tracker.update_many(values)
    expected = [(it.index, it.kind, it.status) for it in TrendDetector().update_many(values)]
    objects = json_lines(replay("--json", content="\n".join(map(repr, values.tolist())))[1])
    assert (
        [(it["index"], it["kind"], it["status"]) for it in objects if it["type"] == "alarm"] == expected != []
    )
    assert [objects[-1][key] for key in ("type", "n", "t", "z")] == ["summary", 3000, tracker.t, tracker.z]
    assert sum(it["type"] == "record" for it in objects) >= objects[-1]["upper_records"] > 0


def test_a_flag_beats_a_variable_and_a_variable_the_file(replay, monkeypatch, tmp_path):
    (tmp_path / "c.toml").write_text('k = 2\n[[rules]]\nfield = "temperature"\nvalid_range = [0, 50]\n')

    def summary(*flags):
        return json_lines(replay("--json", "--config", "c.toml", *flags, content=RISING)[1])[-1]

    assert [summary()[key] for key in ("k", "n", "skipped")] == [2, 50, 50]
    monkeypatch.setenv("RECORD_MONITOR_K", "3")
    assert (summary()["k"], summary("--k", "4")["k"]) == (3, 4)


@pytest.mark.parametrize(("direction", "status"), [("rising", 1), ("falling,widening", 0), ("none", 0)])
def test_direction_limits_what_fires(replay, direction, status):
    assert replay("--direction", direction, "--fail-on-alarm", content=RISING)[0] == status


@pytest.mark.parametrize(
    ("event", "options", "advised"),
    [("100m", [], True), ("100m", ["--better", "lower"], False), ("shot", [], False)],
)
def test_a_race_in_plain_seconds_brings_advice_on_which_way_is_better(replay, event, options, advised):
    rows = (
        f"2024-05-0{day},{name},{event},1{day}.{len(name)}\n" for day in (1, 2, 3) for name in ("Ann", "Bo")
    )
    err = replay("--by", "event", *options, content="date,athlete,event,result\n" + "".join(rows))[2]
    assert ("--better lower" in err) == advised


def test_a_message_says_when_its_levels_allow_for_a_cycle(replay):
    hours = np.arange(24 * 30)
    values = 10 * np.sin(hours / 24 * 2 * np.pi) + np.random.default_rng(1).normal(0, 0.1, len(hours))
    rows = (
        f"{1_700_000_000 + 3600 * at},{values[at] + 5 * (at > 600) + 500 * (at == 100)}\n" for at in hours
    )
    jumps = re.findall(r"x jumped from .*", replay(content="time,x\n" + "".join(rows))[1])
    assert [jump.endswith(", allowing for its cycle.") for jump in jumps] == [False, True]


def test_a_learned_cycle_is_shown_and_only_another_brings_a_suggestion(replay):
    def cycling(length):
        hours = np.arange(24 * 20)
        values = np.sin(hours / length * 2 * np.pi) + np.random.default_rng(1).normal(0, 0.1, len(hours))
        return "time,x\n" + "".join(f"{1_700_000_000 + 3600 * at},{values[at]}\n" for at in hours)

    _, out, err = replay(content=cycling(24))
    assert re.search(r"\nx .* daily ", out) and "--period" not in err
    assert "x has a strong cycle. To allow for it, add --period 10h." in replay(content=cycling(10))[2]
    _, out, err = replay("--period", "10h", content=cycling(10))
    assert re.search(r"\nx .* 10h ", out) and "--period" not in err


def test_a_duration_without_times_is_pointed_out(replay):
    assert "`period` = 24h needs times" in replay("--period", "24h", content="5\n3\n4\n")[2]


def test_users_text_cannot_drive_the_terminal(replay):
    _, out, err = replay(content='athlete,[red]x\x1b[2J\n"[bold]A\x1b]0;x\x07\nB",5\nBo,3\nCy,\x1b[31m\n')
    assert "\x1b" not in out + err
    assert "[red]x\\x1b[2J" in out and "[bold]A" in out


def test_hundreds_of_streams_keep_the_one_that_fired_in_sight(replay):
    rows = [f"{year},s{sensor},1" for sensor in range(520) for year in (1900, 1901)]
    rows += [f"{1900 + at},last,{at}" for at in range(100)]
    _, out, _ = replay(content="\n".join(["year,sensor,temp", *rows]))
    assert "21 more streams" in out and "501 more leaderboards" in out
    assert "\nlast#temp\n" in out and re.search(r"last#temp +rising +1 .*100", out)


def test_it_leads_with_what_happened_in_the_sample(replay):
    sample = Path(__file__).parents[2] / "samples/home.csv"
    out = replay(sample)[1]
    assert re.match(r"\d+ incidents? in 6,048 readings of 3 streams: .*settled at a new level", out)
    failure = re.search(
        r"Fired 2025-03-12 .*, settled 2025-03-12 .*\n  freezer .*\n  freezer has settled at -9", out
    )
    assert failure.end() < out.index("Stream ") < out.index("Highest")
    assert re.search(r"\nfreezer +settled ", out)


def test_an_open_alarm_gives_its_move_so_far_and_a_spike_its_name(replay):
    out = replay(content=RISING)[1]
    assert "still firing (drift" in out and float(re.search(r"went from \S+ to (\S+) since", out)[1]) > 80
    values = stepping(400, size=0)
    out = replay(content="\n".join(map(str, [*values[:300], 85, *values[300:]])))[1]
    assert re.search(r"Fired reading 301, recovered reading \d+ \(spike.*\n.* to 85 ", out)


def test_a_small_p_without_an_alarm_gets_a_word_of_why(replay):
    out = replay(content="energy\n" + "".join(f"{at * 1.5}\n" for at in range(500)))[1]
    assert re.search(r"\nenergy .* <1e-99 +\*\n\* A small p is no alarm", out)
    assert "*" not in replay(content=RISING)[1]


def test_a_stream_that_cannot_fire_shows_its_role(replay):
    out = replay(content="energy,battery\n" + "".join(f"{at * 1.5},{100 - at}\n" for at in range(90)))[1]
    assert re.search(r"\nenergy +total ", out) and re.search(r"\nbattery +diagnostic ", out)


def test_a_stop_is_one_incident_and_peers_name_the_odd_one(replay):
    content = pumps_csv()
    out = replay("--peers", content=content)[1]
    assert re.search(r"\n\d+ alarms on \d+ streams, the likeliest cause first:\n", out)
    assert re.search(r"temp: of 6 peers, the furthest off at the end\n  p4#temp  \+", out)
    plain, asked = (json_lines(replay("--json", *flag, content=content)[1]) for flag in ([], ["--incidents"]))
    assert plain == [it for it in asked if it["type"] != "incident"]
    flows = {f"p{pump}#flow" for pump in range(6)}
    assert any(flows <= set(it["streams"]) for it in asked if it["type"] == "incident")


def test_a_file_that_is_no_leaderboard_is_not_written_over(replay, tmp_path):
    (tmp_path / "b.csv").write_text(RACES)
    status, _, err = replay("--boards", "b.csv", content=RACES)
    assert (status, (tmp_path / "b.csv").read_text()) == (2, RACES) and "left alone" in err


def test_the_progress_bar_shows_only_on_a_terminal(replay, monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setenv("TERM", "xterm")
    assert "Replaying" not in replay(content=RISING)[2]
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    replay(content=RISING)
    assert "Replaying" in terminal.getvalue()


def test_a_report_is_written(replay, tmp_path):
    status, _, err = replay("--report", "out.html", content=RISING)
    assert status == 0 and "Wrote out.html" in err
    assert "temperature is rising" in (tmp_path / "out.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--value", "y"], "the columns are year, temperature"),
        (["--k", "0"], "`k`"),
        (["--period", "daily"], "`period`"),
        (["--better", "faster"], "`better`"),
        (["--decimal", "dot"], "--decimal"),
        (["absent.csv"], "cannot read absent.csv"),
        (["--report", "./a.csv"], "is an input"),
        (["--report", "absent/out.html"], "cannot write"),
        (["--boards", "./a.csv"], "is an input"),
        (["--season", "spring"], "`season`"),
        (["--speed", "2"], "needs --to"),
        (["--to", "mqtt://127.0.0.1:1", "--speed", "0"], "above zero"),
        (["--to", "mqtt://127.0.0.1:1", "--to-prefix", "a/#"], "cannot start a topic"),
        (["--to", "mqtt://127.0.0.1:1", "--fail-on-alarm"], "only publishes"),
        (["--to", "ftp://127.0.0.1"], "--to: write it as"),
    ],
)
def test_bad_usage_exits_2_with_one_line(replay, tmp_path, flags, cause):
    status, out, err = replay(*flags, content=RISING)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert (tmp_path / "a.csv").read_text() == RISING


def test_standard_input_of_a_real_process():
    done = run_cli("replay", "-", "--json", "--fail-on-alarm", stdin=RISING)
    assert done.returncode == 1
    assert json_lines(done.stdout)[-1]["top"][0] == {"value": 99.5, "time": "1999", "label": None}
    assert "standard input: time from year; values from temperature." in done.stderr


def test_a_name_that_does_not_fit_folds_and_wide_letters_stay_in_line():
    columns = {"Stream": ["a" * 20, "冷蔵庫"], "State": ["ok", "off"], "n": ["5", "1,000"]}
    assert _aligned(columns, 26).plain.splitlines() == [
        "Stream        State      n",
        "aaaaaaaaaaaa  ok         5",
        "aaaaaaaa",
        "冷蔵庫        off    1,000",
    ]
