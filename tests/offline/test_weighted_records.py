from itertools import permutations
from math import factorial

import numpy as np
import pandas as pd
import polars as pl
import pytest

from monitor import offline
from monitor.errors import InputError
from monitor.offline import record_moments
from monitor.offline.weighted_records import _SIGNS
from tests.support.data import shared_data

TABLE = np.random.default_rng(0).normal(size=(40, 3)).round(1)


def indicators(x):
    """Forward upper, forward lower, backward upper and backward lower records, by the definition."""
    x = np.asarray(x)
    return np.array([[(y[t] > y[:t]).all() for t in range(len(y))] for y in (x, -x, x[::-1], -x[::-1])])


def test_the_nile_gives_what_r_gives():
    nile = pd.read_csv(shared_data("nile.csv"))["volume"]
    for result, expected in [
        (offline.lower_records_test(nile), (8, 5.18738, 3.55239)),
        (offline.lower_records_test(nile, weights="linear"), (162, 94.81262, 4763.927)),
        (offline.diersen_trenkler_test(nile), (-305, 0, 32611.92)),
    ]:
        ours = result.statistic, result.details["mean"], result.details["variance"]
        assert ours == pytest.approx(expected, rel=2e-6)
        assert result.method == "permutation" and "Ties" in result.notes[0]


def test_the_moments_equal_those_over_all_orders():
    weights = np.array([2, 0.5, 1, 4, 0, 3])
    counts = np.array([indicators(order) @ weights for order in permutations(range(6))])
    for signs in _SIGNS.values():
        assert record_moments.record_moments(signs, weights) == pytest.approx(
            ((counts @ signs).mean(), (counts @ signs).var()), abs=1e-9
        )


def test_the_shortened_series_loses_nothing(monkeypatch):
    weights = np.random.default_rng(1).random(65)
    shortened = record_moments.record_moments(_SIGNS["D"], weights)
    monkeypatch.setattr(record_moments, "_SUMMED_WHOLE_UP_TO", 65)
    assert shortened == pytest.approx(record_moments.record_moments(_SIGNS["D"], weights), rel=1e-10)


@pytest.mark.parametrize("statistic", "DdULWSs")
def test_pooling_adds_up_the_series_by_the_definition(statistic):
    single = offline.diersen_trenkler_test(TABLE[:, 0], statistic, method="asymptotic")
    for table in (TABLE, TABLE.tolist(), pd.DataFrame(TABLE), pl.DataFrame(TABLE)):
        pooled = offline.diersen_trenkler_test(table, statistic, method="asymptotic")
        assert pooled.statistic == sum(_SIGNS[statistic] @ indicators(x) @ np.arange(40) for x in TABLE.T)
        assert pooled.details["variance"] == pytest.approx(3 * single.details["variance"])


def test_the_count_of_records_has_its_exact_law():
    result = offline.upper_records_test(np.arange(12), alternative="increasing")
    assert (result.method, result.pvalue) == ("exact", pytest.approx(1 / factorial(12)))
    assert offline.lower_records_test(np.arange(12), alternative="increasing").pvalue == pytest.approx(1 / 12)


def test_the_change_point_follows_castillo_mateos_formula():
    t = np.arange(1, 41)
    gaps, variances = np.cumsum(indicators(TABLE[:, 0])[0] - 1 / t), np.cumsum((t - 1) / t**2)
    bridge = np.abs(gaps - variances / variances[-1] * gaps[-1]) / np.sqrt(variances[-1])
    result = offline.record_change_point_test(
        TABLE[:, 0], statistic="upper", weights="equal", method="asymptotic"
    )
    assert (result.statistic, result.details["change_point"]) == (
        pytest.approx(bridge.max()),
        bridge.argmax() + 1,
    )


def test_pooled_records_find_when_a_rise_began():
    years = np.arange(1950, 2010)
    table = np.random.default_rng(2).normal(size=(60, 30)) + np.maximum(years - 1985, 0)[:, None] / 5
    result = offline.record_change_point_test(table, years, n_resamples=199)
    assert result.pvalue == result.min_pvalue
    assert result.details["change_time"] == pytest.approx(1987, abs=4)


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (TABLE, {"weights": "square"}, "equal, linear, sqrt"),
        (TABLE, {"weights": [1, 2]}, "40 numbers"),
        (TABLE, {"weights": np.zeros(40)}, "not all 0"),
        (TABLE, {"statistic": "Q"}, "statistic must be"),
        ([[1, 2], [3]], {}, "one value for each series"),
        (np.where(TABLE[5, 2] == TABLE, [0, 0, np.nan], TABLE), {}, "series 3: value"),
        (np.ones((9, 2)), {}, "constant"),
    ],
)
def test_bad_input_is_explained(x, options, message):
    with pytest.raises(InputError, match=message):
        offline.diersen_trenkler_test(x, **options)
