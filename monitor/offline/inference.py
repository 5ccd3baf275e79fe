"""From a design to a result: choose the null law, then read the p-value from it."""

from math import isfinite
from typing import Any

from monitor.errors import InputError
from monitor.offline import resampling
from monitor.offline.design import Design, Law, normal_law, shuffle_rows
from monitor.offline.result import Result
from monitor.offline.series import check_choice
from monitor.records.law import rounded, whole_number

METHODS = ("auto", "exact", "permutation", "simulation", "bootstrap", "asymptotic")
RESAMPLED = ("permutation", "simulation", "bootstrap")
_ENUMERATED_BY_DEFAULT = 8
_OPPOSITE_ALTERNATIVES = ("decreasing", "alternation")


def _permutes(design: Design) -> bool:
    return design.simulation is None or design.prefers_permutation


def _can_enumerate(design: Design, longest: int) -> bool:
    return design.shuffle is shuffle_rows and _permutes(design) and len(design.scores) <= longest


def _has_spread(design: Design) -> bool:
    return design.moments is not None and design.moments.variance > 0


def _available(design: Design) -> list[str]:
    offers = {
        "exact": design.exact is not None or _can_enumerate(design, resampling.LONGEST_ENUMERATED),
        "permutation": design.shuffle is not None,
        "simulation": design.simulation is not None,
        "bootstrap": design.bootstrap is not None,
        "asymptotic": design.asymptotic is not None or _has_spread(design),
    }
    return [method for method, offered in offers.items() if offered]


def _choose(design: Design, alternative: str) -> str:
    if (
        design.long
        and "asymptotic" in _available(design)
        and (alternative == "two-sided" or not design.off_centre)
    ):
        return "asymptotic"
    if design.exact is not None or _can_enumerate(design, _ENUMERATED_BY_DEFAULT):
        return "exact"
    if design.bootstrap is not None:
        return "bootstrap"
    return "permutation" if _permutes(design) else "simulation"


def _null_law(design: Design, method: str, n_resamples: int, rng: Any) -> Law:
    if method == "exact":
        return design.exact or resampling.enumerated_law(design)
    if resampler := {"permutation": design.shuffle, "bootstrap": design.bootstrap}.get(method):
        return resampling.resampled_law(design, resampler, n_resamples, rng)
    if method == "simulation":
        return resampling.simulated_law(design, n_resamples, rng)
    if design.asymptotic is not None:
        return design.asymptotic
    assert design.moments is not None
    return normal_law(design.moments, design.continuity)


def _p_value(lower: float, upper: float, alternative: str, design: Design) -> float:
    if design.unsigned:
        chance = upper
    elif alternative == "two-sided":
        chance = 2 * min(lower, upper)
    else:
        chance = lower if design.reads_low != (alternative in _OPPOSITE_ALTERNATIVES) else upper
    return min(rounded(chance), 1.0)


def decide(
    name: str, design: Design, alternative: str, method: str, n_resamples: int | None, rng: Any
) -> Result:
    check_choice("method", method, METHODS)
    if n_resamples is None:
        n_resamples = resampling.default_resamples(len(design.scores) * design.series_count)
    whole_number("n_resamples", n_resamples, 1)
    if method == "auto":
        method = _choose(design, alternative)
    elif method not in _available(design):
        offers = " or ".join(_available(design))
        raise InputError(f"{name} has no {method} p-value for this series; the method can be {offers}")

    observed = design.observed
    if observed is None:
        observed = float(design.statistic(design.scores[None, :])[0])
    if not isfinite(observed):
        raise InputError(f"the {name} statistic is too large to compute; rescale the series")
    law = _null_law(design, method, n_resamples, rng)
    extremes = law.tails(law.least)[0], law.tails(law.greatest)[1]
    resampled = {"n_resamples": n_resamples} if method in RESAMPLED else {}
    return Result(
        test=name,
        statistic=observed,
        pvalue=_p_value(*law.tails(observed), alternative, design),
        alternative=alternative,
        method=method,
        n=design.n,
        z=design.moments.z(observed, design.continuity) if design.moments and _has_spread(design) else None,
        min_pvalue=_p_value(*extremes, alternative, design),
        details=design.details | resampled,
        notes=design.notes,
    )
