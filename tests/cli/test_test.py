from contextlib import suppress

import numpy as np
import pytest

from monitor import offline
from monitor.cli.main import main
from monitor.offline.catalogue import TESTS
from tests.offline.tables import FOLDER
from tests.support.cli import json_lines, run_cli
from tests.support.data import shared_data


def table(**columns):
    return "\n".join(
        [",".join(columns), *(",".join(map(str, row)) for row in zip(*columns.values(), strict=True))]
    )


NOISE = np.random.default_rng(0).normal(size=60).round(6)


def test_the_list_needs_no_file():
    done = run_cli("test", "--list")
    assert [line.split()[0] for line in done.stdout.splitlines()[1:]] == list(TESTS)


def test_named_tests_print_only_their_objects(printed):
    arguments = "--value", "inches", "--test", "k-record", "--test", "mann-kendall", "--k", 3, "--json"
    record, kendall = json_lines(printed(shared_data("la_rainfall.csv"), *arguments))
    wanted = {
        "type": "test",
        "stream": "inches",
        "test": "k-record",
        "statistic": 4,
        "alternative": "two-sided",
    }
    assert record.items() >= (wanted | {"method": "exact", "n": 100}).items()
    assert record["z"] == pytest.approx(0.8088, abs=1e-4)
    assert (kendall["test"], kendall["statistic"]) == ("mann-kendall", -77)


def test_the_ozone_falls_under_its_yearly_cycle(printed):
    text = " ".join(printed(FOLDER / "la_ozone.csv").split())
    for phrase in (
        "seasonal-mann-kendall",
        "A cycle of 12 readings",
        "Autocorrelation",
        "Falling (p at most 0.0002",
        "a trend, not a step",
        "-0.1186 per year",
    ):
        assert phrase in text


@pytest.fixture
def printed(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["record-monitor", "test", *map(str, arguments)])
        with suppress(SystemExit):
            main()
        return capsys.readouterr().out

    return run


def test_the_nile_stepped_down_after_1898(printed):
    text = " ".join(printed(shared_data("nile.csv")).split())
    assert "A step down (p at most 0.0001" in text
    assert "from 1098 to 850 after reading 28 (1898)" in text
    assert "Autocorrelation" not in text
    lines = {
        line["test"]: line for line in json_lines(printed(shared_data("nile.csv"), "--test", "all", "--json"))
    }
    for name in ("pettitt", "snht", "buishand-range", "buishand-u"):
        assert lines[name]["details"].items() >= {"change_point": 28, "change_time": "1898"}.items()
        assert lines[name]["p_value_is_bound"] == (name != "pettitt")
    conclusion = lines["snht"]["conclusion"]
    assert (conclusion["trend"], conclusion["shape"], conclusion["step"]["change_time"]) == (
        "falling",
        "step",
        "1898",
    )


def test_streams_are_lined_up_by_time_for_pooling_and_covariates(printed, tmp_path):
    a, b = NOISE + np.arange(60) / 30, NOISE[::-1]
    (tmp_path / "x.csv").write_text(table(year=range(1950, 2010), a=["", *a[1:]], b=[*b[:-1], ""]))
    both = np.column_stack([a, b])[1:-1]
    regional, weighted = json_lines(printed(tmp_path / "x.csv", "--pool", "--weights", "sqrt", "--json"))
    assert regional["z"] == pytest.approx(offline.regional_mann_kendall_test(both, correlated=True).z)
    assert weighted["z"] == pytest.approx(offline.diersen_trenkler_test(both, weights="sqrt").z)
    *_, partial = json_lines(printed(tmp_path / "x.csv", "--value", "a", "--covariate", "b", "--json"))
    assert partial["z"] == pytest.approx(offline.partial_mann_kendall_test(*both.T).z)


def test_streams_with_gaps_and_no_times_are_not_pooled(printed, tmp_path):
    (tmp_path / "x.csv").write_text(table(a=["", *NOISE[1:]], b=[*NOISE[:-1], ""]))
    assert printed(tmp_path / "x.csv", "--pool") == ""


def test_correlated_seasons_leave_out_a_cycle_with_a_gap(printed, tmp_path):
    (tmp_path / "x.csv").write_text(table(year=range(1950, 2010), x=[*NOISE[:5], "", *NOISE[6:]]))
    arguments = "--period", 4, "--test", "correlated-seasonal-mann-kendall", "--json"
    (line,) = json_lines(printed(tmp_path / "x.csv", *arguments))
    assert line["z"] == offline.correlated_seasonal_mann_kendall_test(np.delete(NOISE, range(4, 8)), 4).z


def test_a_year_of_weather_is_no_trend_whatever_kendall_says(printed):
    text = printed(shared_data("jfk_weather_2013.csv"), "--value", "temp", "--period", "24h", "--json")
    kendall = json_lines(text)[1]
    assert kendall["p_value"] < 1e-100
    assert kendall["conclusion"]["trend"] == "none"
    assert "24 readings" in kendall["warnings"][0]


def test_all_says_which_tests_did_not_run_and_why():
    done = run_cli(
        "test", "-", "--test", "all", "--alternative", "increasing", "--json", stdin=table(x=NOISE)
    )
    ran = {line["test"]: line["alternative"] for line in json_lines(done.stdout)}
    assert TESTS.keys() - ran.keys() == {
        "seasonal-mann-kendall",
        "correlated-seasonal-mann-kendall",
        "regional-mann-kendall",
        "partial-mann-kendall",
        "record-fit-exponential",
        "record-fit-rayleigh",
    }
    assert (ran["klotz"], ran["bartels"]) == ("increasing", "two-sided")
    assert "seasonal-mann-kendall did not run: no cycle was found" in done.stderr
    assert "record-fit-rayleigh did not run: the rayleigh family has no negative values" in done.stderr


def test_one_bad_stream_does_not_stop_the_others_and_names_stay_text():
    columns = {"[red]level\x1b[2J": NOISE.round() + np.arange(60) // 20, "stuck": [5] * 60}
    done = run_cli("test", "-", stdin=table(**columns))
    assert done.returncode == 0
    for phrase in (
        "[red]level",
        "Ties: one value",
        "Rising",
        "per reading",
        "Not tested: the series is constant",
    ):
        assert phrase in done.stdout
    assert "\x1b" not in done.stdout


def test_groups_and_rules_apply(printed, tmp_path):
    (tmp_path / "rules.toml").write_text("valid_range = [-10, 10]\n")
    (tmp_path / "x.csv").write_text(table(site=["a", "b"] * 30, x=[-999, *NOISE[1:]]))
    arguments = "--by", "site", "--test", "spearman", "--config", tmp_path / "rules.toml", "--json"
    lines = json_lines(printed(tmp_path / "x.csv", *arguments))
    assert [(line["stream"], line["n"]) for line in lines] == [("a#x", 29), ("b#x", 30)]


@pytest.mark.parametrize(
    ("arguments", "values", "message"),
    [
        ([], NOISE, "name a FILE"),
        (["x.csv", "--test", "mann-kendal"], NOISE, "did you mean mann-kendall?"),
        (["x.csv", "--test", "k-record", "--k", 60], NOISE, "too short"),
        (["x.csv", "--period", 45], NOISE, "half of 60"),
        (["x.csv", "--covariate", "y"], NOISE, "a column named 'y'"),
        (["x.csv", "--pool", "--test", "snht"], NOISE, "--pool suits only"),
        (["x.csv"], [3.5] * 9, "constant"),
    ],
)
def test_bad_input_exits_2_with_its_cause(arguments, values, message, tmp_path, monkeypatch, capsys):
    (tmp_path / "x.csv").write_text(table(x=values))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["record-monitor", "test", *map(str, arguments)])
    with pytest.raises(SystemExit) as stopped:
        main()
    printed = capsys.readouterr()
    assert (stopped.value.code, printed.out) == (2, "")
    assert message in printed.err.splitlines()[-1]
