import inspect
import pickle
from math import isfinite

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor import offline
from monitor.errors import InputError
from monitor.offline.catalogue import TESTS

SAMPLE = np.random.default_rng(7).gamma(3, size=40)
every_test = pytest.mark.parametrize("test", TESTS.values(), ids=TESTS)


def run(test, x, **options):
    if "covariate" in test.parameters:
        x = list(x)
        options["covariate"] = np.cos(np.arange(len(x)))
    return test.run(x, **{"period": 2, "n_resamples": 99, **options})


@every_test
def test_lists_arrays_and_series_give_one_result(test):
    original = SAMPLE.copy()
    results = [run(test, container(SAMPLE)) for container in (list, np.asarray, pd.Series, pl.Series, iter)]
    assert all(result == results[0] for result in results)
    assert (results[0].test, results[0].n) == (test.name, 40)
    assert pickle.loads(pickle.dumps(results[0])) == results[0]
    assert np.array_equal(SAMPLE, original)


@every_test
def test_short_constant_and_non_finite_series_are_refused(test):
    for x, message in [
        ([], "too short"),
        ([1], "too short"),
        ([2.5] * 40, "constant"),
        ([*SAMPLE, np.nan], "value 41 must be a finite number"),
        (pl.Series([*SAMPLE, None]), "value 41 must be a finite number"),
        ([np.inf, *SAMPLE], "value 1 must be a finite number"),
    ]:
        with pytest.raises(InputError, match=message):
            run(test, x)


@every_test
def test_the_units_do_not_matter(test):
    for scale in (2.0**-700, 2.0**700):
        assert run(test, SAMPLE * scale).pvalue == pytest.approx(run(test, SAMPLE).pvalue)


@pytest.mark.filterwarnings("error")
@settings(max_examples=40)
@given(
    st.lists(st.sampled_from([0, 0, 0, 1, -1]), min_size=3, max_size=30)
    | st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=3, max_size=30),
    st.sampled_from(["permutation", "simulation", "bootstrap", "asymptotic"]),
)
def test_any_series_gets_a_p_value_or_a_clear_error(x, method):
    for test in TESTS.values():
        try:
            result = run(test, x, method=method)
        except InputError:
            continue
        assert 0 <= result.min_pvalue <= result.pvalue <= 1, test.name
        assert isfinite(result.statistic) and isfinite(result.z or 0), test.name


@pytest.mark.parametrize(
    "name",
    [
        name
        for name, test in TESTS.items()
        if len(test.kind.alternatives) > 1 or test.kind.subject == "persistence"
    ],
)
def test_each_alternative_points_the_right_way(name):
    test, noise, ramp = TESTS[name], np.random.default_rng(2).normal(size=200), np.linspace(0, 1, 200)
    if test.kind.subject == "persistence":
        x, sides = noise + 60 * ramp**2 * (1 + 20 * ramp), test.kind.alternatives[-2:]
    else:
        x = noise + 4 * ramp if test.kind.subject == "trend" else noise * np.exp(5 * ramp)
        x, sides = np.abs(x) if name == "savage" else x, ("increasing", "decreasing")
    if name in ("upper-records", "lower-records"):  # One side of one series has little power.
        x = x + 20 * ramp
    if name == "lower-records":  # A rise leaves too few of them to tell.
        x, sides = -x, sides[::-1]
    assert run(test, x, alternative=sides[0]).pvalue <= 0.05
    assert all(run(test, x, alternative=side).pvalue > 0.9 for side in sides[1:])


def test_a_seed_repeats_and_a_generator_moves_on():
    def chance(rng):
        return offline.bartels_test(SAMPLE, method="permutation", n_resamples=999, rng=rng).pvalue

    rng = np.random.default_rng(5)
    assert chance(5) == chance(rng) != chance(rng)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alternative": "increasing"}, "two-sided, persistence, alternation"),
        ({"method": "fast"}, "auto, exact"),
        ({"method": "exact"}, "can be permutation or asymptotic"),
        ({"n_resamples": 0}, "whole number"),
        ({"method": "permutation", "rng": "seed"}, "rng must be"),
    ],
)
def test_bad_options_name_the_choices(options, message):
    with pytest.raises(InputError, match=message):
        offline.bartels_test(SAMPLE, **options)


def test_every_public_test_shares_the_keywords_and_has_a_name():
    names = [name for name in offline.__all__ if name.endswith("_test")]
    for name in names:
        parameters = list(inspect.signature(getattr(offline, name)).parameters)
        assert parameters[-4:] == ["alternative", "method", "n_resamples", "rng"]
    unlisted = {getattr(offline, name).test_name for name in names} - TESTS.keys()
    assert unlisted == {"k-record-counts", "record-fit"}
