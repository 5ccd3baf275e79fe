from itertools import permutations

import numpy as np
import pymannkendall
import pytest

from monitor import offline
from monitor.errors import InputError


def table(n, count, digits=9):
    rng = np.random.default_rng(n)
    return (rng.normal(size=(n, count)) + rng.normal(size=(n, 1)) + np.linspace(0, 1, n)[:, None]).round(
        digits
    )


def assert_same(result, theirs):
    ours = result.details.get("score", result.statistic), result.details["variance"], result.z, result.pvalue
    assert ours == pytest.approx((theirs.s, theirs.var_s, theirs.z, theirs.p))


@pytest.mark.parametrize("x", [table(12, 4), table(30, 5, digits=0), table(70, 3, digits=0)], ids=len)
def test_the_asymptotic_forms_equal_pymannkendalls(x):
    first, flat, period = x[:, 0], x.ravel()[:-1], x.shape[1]
    for lags in (None, 1):
        theirs = pymannkendall.yue_wang_modification_test(first, lag=lags)
        assert_same(offline.yue_wang_test(first, lags, method="asymptotic"), theirs)
    assert_same(offline.regional_mann_kendall_test(x, method="asymptotic"), pymannkendall.regional_test(x))
    assert_same(
        offline.regional_mann_kendall_test(x, correlated=True, method="asymptotic"),
        pymannkendall.correlated_multivariate_test(x),
    )
    seasonal = offline.correlated_seasonal_mann_kendall_test(flat, period, method="asymptotic")
    assert_same(seasonal, pymannkendall.correlated_seasonal_test(flat, period))
    assert (seasonal.n, len(seasonal.notes)) == (x.size - period, 1)


def test_the_partial_test_equals_pymannkendalls_without_ties():
    x = table(50, 2)
    assert_same(offline.partial_mann_kendall_test(*x.T), pymannkendall.partial_test(x))


def test_with_ties_the_partial_variance_is_that_over_all_orders():
    x = np.array([[1, 1, 2, 3, 3], [2, 1, 2, 2, 5]])
    results = [
        offline.partial_mann_kendall_test(*x[:, order], method="asymptotic")
        for order in permutations(range(5))
    ]
    assert np.var([result.statistic for result in results]) == pytest.approx(results[0].details["variance"])


def test_a_covariate_takes_away_the_trend_that_it_brought():
    rng = np.random.default_rng(1)
    flow = rng.normal(size=80) + np.linspace(0, 2, 80)
    load = flow + rng.normal(0, 0.5, 80)
    assert (
        offline.mann_kendall_test(load).pvalue
        < 0.01
        < 0.2
        < offline.partial_mann_kendall_test(load, flow).pvalue
    )
    for covariate, message in [
        (load**3, "explains the order"),
        (flow[1:], "79 of the"),
        ([1] * 80, "covariate: "),
    ]:
        with pytest.raises(InputError, match=message):
            offline.partial_mann_kendall_test(load, covariate)


def test_the_bootstraps_blocks_grow_with_the_memory():
    noise = np.random.default_rng(2).normal(size=400)
    smooth = np.convolve(noise, np.ones(8), "same")
    short, long = (offline.block_bootstrap_test(x, n_resamples=9) for x in (noise, smooth))
    assert short.details["block"] <= 3 and long.details["block"] >= 15
    assert long.details["score"] == offline.mann_kendall_test(smooth).statistic
    with pytest.raises(InputError, match="need 402 values"):
        offline.block_bootstrap_test(noise, block=201)
