import numpy as np
import pandas as pd
import pyhomogeneity
import pytest

from monitor import offline
from monitor.errors import InputError
from tests.support.data import shared_data

NAMES = ["pettitt", "snht", "buishand_range", "buishand_u"]


def stepped(n, seed, digits=9):
    return (np.random.default_rng(seed).normal(size=n) + 0.5 * (np.arange(n) > n / 3)).round(digits)


def test_the_nile_gives_what_r_gives():
    nile = pd.read_csv(shared_data("nile.csv"), index_col="year")["volume"]
    pettitt, snht = offline.pettitt_test(nile), offline.snht_test(nile)
    assert (pettitt.statistic, pettitt.pvalue) == (1617, pytest.approx(3.591e-07, rel=1e-4))
    assert snht.statistic == pytest.approx(43.21886, abs=1e-5)
    expected = {"change_point": 28, "change_time": 1898, "before": 1097.75, "after": 849.9722}
    assert pettitt.details == pytest.approx(expected)
    assert snht.details == pytest.approx(expected | {"n_resamples": 9999})
    assert offline.yue_wang_test(nile, method="asymptotic").z == pytest.approx(-4.138703, abs=1e-6)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("x", [stepped(11, 1), stepped(80, 2), stepped(300, 3, digits=0)], ids=len)
def test_statistic_and_place_equal_pyhomogeneitys(name, x):
    _, place, _, statistic, means = getattr(pyhomogeneity, f"{name}_test")(x, sim=None)
    result = getattr(offline, f"{name}_test")(x, n_resamples=9)
    ours = result.statistic, *(result.details[key] for key in ("change_point", "before", "after"))
    assert ours == pytest.approx((statistic, place, *means))


@pytest.mark.parametrize("name", NAMES)
def test_the_p_value_agrees_with_pyhomogeneitys_simulation(name):
    x = stepped(40, 4)
    np.random.seed(0)
    theirs = getattr(pyhomogeneity, f"{name}_test")(x, sim=1500).p
    methods = ["permutation"] if name == "pettitt" else ["permutation", "simulation"]
    for method in methods:
        assert getattr(offline, f"{name}_test")(x, method=method).pvalue == pytest.approx(theirs, abs=0.05)


def test_pettitt_leaves_its_formula_where_ties_loosen_it():
    assert offline.pettitt_test(stepped(100, 5)).method == "asymptotic"
    assert offline.pettitt_test(stepped(100, 5) > 1).method == "permutation"


def test_times_can_be_of_any_type_and_need_one_for_each_reading():
    x, days = [1, 2, 1, 8, 9, 8], pd.date_range("2024-05-01", periods=6)
    for result in (offline.snht_test(pd.Series(x, days)), offline.snht_test(x, pd.Series(days, x))):
        assert result.details["change_time"] == pd.Timestamp("2024-05-03")
    assert offline.snht_test(pd.Series(x)).details["change_time"] is None
    with pytest.raises(InputError, match="one time for each of the 6"):
        offline.snht_test(x, days[1:])
