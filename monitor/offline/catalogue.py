"""The tests by their command-line names."""

from collections.abc import Callable
from dataclasses import replace
from difflib import get_close_matches
from functools import partial
from inspect import signature
from typing import Any, NamedTuple

from monitor.errors import InputError
from monitor.offline import (
    block_bootstrap,
    change_points,
    corrections,
    cox_stuart,
    fit,
    foster_stuart,
    hsu,
    k_record,
    kendall,
    linear_ranks,
    moving_order,
    multivariate,
    runs,
    serial,
    weighted_records,
)
from monitor.offline.convention import FIT, Kind
from monitor.offline.result import Result
from monitor.offline.series import Floats


class NamedTest(NamedTuple):
    name: str
    kind: Kind
    summary: str
    function: Callable[..., Result]
    parameters: frozenset[str]

    def run(self, values: Floats, **settings: Any) -> Result:
        """Run with those settings that this test has and that are not None."""
        own = {key: value for key, value in settings.items() if key in self.parameters and value is not None}
        result = self.function(values, **own)
        return result if result.test == self.name else replace(result, test=self.name)


def _named(function: Any) -> NamedTest:
    summary = (function.__doc__ or "").partition("\n")[0]
    return NamedTest(
        function.test_name, function.kind, summary, function, frozenset(signature(function).parameters)
    )


def _named_fit(family: str) -> NamedTest:
    law = "Rayleigh" if family == "rayleigh" else family
    summary = f"Whether the values, in any order, follow some {law} law."
    function = partial(fit.record_fit_test, family=family)
    return NamedTest(
        f"record-fit-{family}", FIT, summary, function, frozenset({"method", "n_resamples", "rng"})
    )


_FUNCTIONS = (
    k_record.k_record_test,
    kendall.mann_kendall_test,
    kendall.seasonal_mann_kendall_test,
    multivariate.correlated_seasonal_mann_kendall_test,
    multivariate.regional_mann_kendall_test,
    multivariate.partial_mann_kendall_test,
    corrections.hamed_rao_test,
    corrections.yue_wang_test,
    block_bootstrap.block_bootstrap_test,
    corrections.pre_whitening_test,
    corrections.trend_free_pre_whitening_test,
    kendall.inversion_test,
    kendall.reversed_inversion_test,
    kendall.k_inversion_test,
    linear_ranks.spearman_test,
    linear_ranks.median_split_test,
    linear_ranks.normal_scores_test,
    cox_stuart.cox_stuart_test,
    foster_stuart.foster_stuart_test,
    foster_stuart.foster_stuart_round_trip_test,
    weighted_records.upper_records_test,
    weighted_records.lower_records_test,
    weighted_records.diersen_trenkler_test,
    moving_order.moving_order_test,
    change_points.pettitt_test,
    change_points.snht_test,
    change_points.buishand_range_test,
    change_points.buishand_u_test,
    weighted_records.record_change_point_test,
    serial.autocorrelation_test,
    serial.modified_autocorrelation_test,
    serial.dufour_roy_test,
    serial.moran_test,
    serial.ljung_box_test,
    serial.wald_wolfowitz_test,
    serial.rank_wald_wolfowitz_test,
    serial.rank_dufour_roy_test,
    serial.hallin_test,
    serial.bartels_test,
    runs.median_runs_test,
    runs.up_down_runs_test,
    runs.ramachandran_ranganathan_test,
    runs.cusum_test,
    foster_stuart.foster_stuart_variance_test,
    cox_stuart.cox_stuart_variance_test,
    hsu.hsu_h_test,
    hsu.hsu_g_test,
    linear_ranks.klotz_test,
    linear_ranks.savage_test,
)

TESTS = {test.name: test for test in (*map(_named, _FUNCTIONS), *map(_named_fit, fit.FAMILIES))}


def find_test(name: str) -> NamedTest:
    if name not in TESTS:
        close = get_close_matches(str(name).lower(), TESTS, n=1)
        hint = f"did you mean {close[0]}?" if close else "`record-monitor test --list` names them"
        raise InputError(f"there is no test named {name!r}; {hint}")
    return TESTS[name]
