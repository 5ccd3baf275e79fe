import pickle
import subprocess
import sys
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

from monitor import RecordTracker
from monitor.errors import InputError
from tests.support.data import shared_data


@pytest.mark.parametrize(("k", "t", "z"), [(1, 3, 0.8639), (2, 4, 0.9327), (3, 4, 0.8088)])
def test_los_angeles_rainfall_gives_the_published_figures(k, t, z):
    tracker = RecordTracker(k)
    tracker.update_many(pl.read_csv(shared_data("la_rainfall.csv"))["inches"])
    assert (tracker.n, tracker.m, tracker.t) == (100, 100 - k, t)
    assert tracker.z == pytest.approx(z, abs=1e-4)


def test_there_is_no_test_until_the_lists_are_full():
    tracker = RecordTracker(3)
    tracker.update_many([2, 1, 3])
    assert (tracker.m, tracker.t, tracker.sigma, tracker.z, tracker.p_value()) == (0, 0, 0, None, None)
    assert tracker.bottom == [1, 2, 3]


@pytest.mark.parametrize("container", [list, tuple, iter, np.array, pd.Series, pl.Series])
def test_any_iterable_will_do(container):
    tracker = RecordTracker(2)
    tracker.update_many(container([3, 1, 7, 4, 9]), labels=container(list("abcde")))
    assert [(entry.value, entry.label) for entry in tracker.top] == [(9, "e"), (7, "c")]


def test_times_in_a_pandas_series_go_by_position():
    frame = pd.DataFrame({"x": [1, 5], "day": [date(2020, 1, 1), date(2020, 1, 2)]}, index=[1, 0])
    tracker = RecordTracker(1)
    tracker.update_many(frame["x"], frame["day"])
    assert tracker.top[0].time == date(2020, 1, 2)


@pytest.mark.parametrize("k", [0, -1, 2.5, "3", None, True])
def test_a_bad_k_is_refused(k):
    with pytest.raises(InputError, match="k must be a whole number"):
        RecordTracker(k)


@pytest.mark.parametrize("bad", [float("nan"), float("inf"), None, "7", 10**400, Decimal("NaN"), pd.NA])
def test_a_bad_reading_is_named_and_changes_nothing(bad):
    tracker = RecordTracker(1)
    tracker.update(Decimal(1))
    before = pickle.dumps(tracker)
    with pytest.raises(InputError, match="finite number"):
        tracker.update(bad)
    with pytest.raises(InputError, match="value 2 must be a finite number"):
        tracker.update_many([5.0, bad])
    assert pickle.dumps(tracker) == before


@pytest.mark.parametrize(
    "bad", [5, "123", {1: 2}, [[1, 2], [3, 4]], [[1], [2, 3]], [1j], np.ma.array([1, 2], mask=[0, 1])]
)
def test_what_is_not_a_series_is_refused(bad):
    with pytest.raises(InputError):
        RecordTracker().update_many(bad)


def test_labels_must_match_the_readings():
    with pytest.raises(InputError, match="2 readings but 1 labels"):
        RecordTracker().update_many([1, 2], labels=["a"])


def test_trackers_and_their_entries_pickle():
    tracker = RecordTracker(1)
    tracker.update(2.5, date(2020, 1, 1), "Ada")
    entry = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(tracker)).top[0]))
    assert (entry, entry.time, entry.label, entry.index) == (2.5, date(2020, 1, 1), "Ada", 1)


def test_the_live_path_loads_neither_scipy_nor_numba():
    script = (
        "import sys; from monitor import RecordTracker; r = RecordTracker(1); r.update(1); r.update(2); r.z;"
        "assert 'numpy' not in sys.modules; r.p_value(); assert not {'scipy', 'numba'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
