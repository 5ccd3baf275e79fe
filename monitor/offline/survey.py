"""One series, looked over: which test can be trusted for it, and what that test says.

The test is chosen by the diagnosis, never by its p-value.
"""

from typing import Any, NamedTuple

import numpy as np

from monitor.errors import InputError
from monitor.offline.corrections import hamed_rao_test, trend_free_pre_whitening_test
from monitor.offline.diagnostics import Diagnosis, without_cycle
from monitor.offline.inference import RESAMPLED
from monitor.offline.kendall import mann_kendall_test, seasonal_mann_kendall_test
from monitor.offline.result import Result
from monitor.offline.series import Floats, Integers
from monitor.offline.steps import Step, block_means

_WANDERING = "The level moves, but slow wandering could explain that."


class Conclusion(NamedTuple):
    """`trend` is "rising", "falling" or "none". `basis` says which test decided, and on what.

    With `step`, the level rose or fell all at once.
    """

    trend: str
    pvalue: float
    basis: str
    doubt: str = ""
    is_bound: bool = False  # The p-value is at its floor.
    step: Step | None = None

    @property
    def shape(self) -> str:
        return "none" if self.trend == "none" else "step" if self.step else "trend"


def reading_places(times: Floats | None, n: int) -> Integers:
    """The readings' numbers on an even clock, from 0, skipping those that are missing."""
    gaps = np.zeros(0) if times is None else np.diff(times)
    if not len(gaps) or not np.isfinite(gaps).all() or (usual := np.median(gaps)) <= 0:
        return np.arange(n)
    steps = np.round(gaps / usual)
    if np.mean(steps == 1) < 0.75:  # There is no even clock to keep.
        return np.arange(n)
    return np.r_[0, np.cumsum(steps)].astype(np.int64)


def warnings_for(diagnosis: Diagnosis) -> list[str]:
    warnings = []
    if diagnosis.period is not None:
        warnings.append(
            f"A cycle of {diagnosis.period} readings voids the p-values of tests that do not allow for it."
        )
    if diagnosis.step is not None:
        warnings.append(
            f"A step after reading {diagnosis.step.change_point:,} looks like a trend to the trend tests."
        )
    if diagnosis.autocorrelation is not None:
        effect = "too small" if diagnosis.autocorrelation > 0 else "too large"
        warnings.append(
            f"Autocorrelation ({diagnosis.autocorrelation:.2f} at lag 1) makes the p-values of trend tests "
            f"that assume independent readings {effect}. A curve looks the same."
        )
    if diagnosis.commonest_share is not None:
        warnings.append(
            f"Ties: one value makes up {diagnosis.commonest_share:.0%} of the readings. Rank tests allow for "
            "that but lose power, k-record orders ties at random, and tests for normal data are void."
        )
    return warnings


def is_bound(result: Result) -> bool:
    """Whether no resample was as extreme as the series, so that the p-value is only an upper bound."""
    return result.method in RESAMPLED and result.pvalue <= result.min_pvalue


def _conclusion(result: Result, alpha: float, basis: str) -> Conclusion:
    if result.pvalue > alpha:
        doubt = (
            "The series is too short for this test to reach that level." if result.min_pvalue > alpha else ""
        )
        return Conclusion("none", result.pvalue, basis, doubt)
    return Conclusion(
        "rising" if result.statistic > 0 else "falling", result.pvalue, basis, "", is_bound(result)
    )


def _conclude_with_memory(values: Floats, treatments: list[str], alpha: float, **options: Any) -> Conclusion:
    values, size = block_means(values)
    if size > 1:
        treatments = [*treatments, f"on means of {size} readings"]
    try:
        result = trend_free_pre_whitening_test(values, **options)
    except InputError:  # What is left is a bare line, with no noise to correct for.
        result = mann_kendall_test(values, **options)
    conclusion = _conclusion(result, alpha, ", ".join([result.test, *treatments]))
    if conclusion.trend == "none":
        moves = mann_kendall_test(values, **options).pvalue <= alpha
        return conclusion._replace(doubt=_WANDERING) if moves else conclusion
    # Pre-whitening sees one lag. Hamed-Rao sees all, so it may overrule a trend that is slow wander.
    try:
        check = hamed_rao_test(values, method="asymptotic", **options)
    except InputError:
        return conclusion
    if check.pvalue <= alpha:
        return conclusion
    basis = ", ".join([check.test, "asymptotic", *treatments])
    return Conclusion("none", check.pvalue, basis, _WANDERING)


def conclude(
    values: Floats, places: Integers, diagnosis: Diagnosis, alpha: float, **options: Any
) -> Conclusion:
    """`options` are the tests' `alternative` and `rng`."""
    seasons, step = diagnosis.seasons(places), diagnosis.step
    if (
        step
        and step.pvalue <= alpha
        and options.get("alternative") != ("decreasing" if step.rises else "increasing")
    ):
        basis = "the best step against AR(1) noise" + ("" if seasons is None else ", cycle removed")
        trend = "rising" if step.rises else "falling"
        return Conclusion(trend, step.pvalue, basis, "", step.pvalue <= step.min_pvalue, step)
    if diagnosis.autocorrelation is not None:
        if seasons is None:
            return _conclude_with_memory(values, [], alpha, **options)
        return _conclude_with_memory(without_cycle(values, seasons), ["cycle removed"], alpha, **options)
    if seasons is None:
        result = mann_kendall_test(values, **options)
    else:
        result = seasonal_mann_kendall_test(values, seasons=seasons, **options)
    return _conclusion(result, alpha, result.test)
