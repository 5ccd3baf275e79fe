"""What `record-monitor test` finds in each stream of a file."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from msgspec.structs import replace

from monitor.config.spans import DAY, YEAR
from monitor.errors import InputError
from monitor.offline.catalogue import NamedTest
from monitor.offline.change_points import change_details
from monitor.offline.diagnostics import Diagnosis, diagnose
from monitor.offline.request import POOLING, Request
from monitor.offline.result import Result
from monitor.offline.samples import Sample, pooled, whole_cycles
from monitor.offline.series import Integers, mid_ranks, several_series
from monitor.offline.slope import Slope, sens_slope
from monitor.offline.survey import Conclusion, conclude, reading_places, warnings_for

_TIME_UNITS = {"year": YEAR, "day": DAY, "hour": 3600.0, "minute": 60.0}


@dataclass
class Findings:
    stream: str
    n: int
    results: list[Result] = field(default_factory=list)
    not_run: dict[str, str] = field(default_factory=dict)  # test name, and why
    warnings: list[str] = field(default_factory=list)
    conclusion: Conclusion | None = None
    step: dict[str, Any] | None = None  # as `change_details` gives it
    slope: Slope | None = None
    slope_unit: str = "reading"
    is_independent: bool = True
    refusal: str = ""  # why no test ran


def _add_conclusion(
    findings: Findings, sample: Sample, places: Integers, diagnosis: Diagnosis, request: Request
) -> None:
    times = None
    if sample.times is not None:
        span = np.ptp(sample.times)
        findings.slope_unit = next((unit for unit, size in _TIME_UNITS.items() if span >= 2 * size), "second")
        times = (sample.times - sample.times[0]) / _TIME_UNITS.get(findings.slope_unit, 1.0)
    findings.is_independent = diagnosis.autocorrelation is None
    try:
        findings.conclusion = conclude(
            sample.values, places, diagnosis, request.alpha, alternative=request.alternative
        )
        if step := findings.conclusion.step:
            findings.step = change_details(sample.values, step.change_point)
            findings.step["change_time"] = sample.time_of(step.change_point)
        findings.slope = sens_slope(sample.values, times, seasons=diagnosis.seasons(places))
    except InputError as error:
        findings.warnings.append(f"No {'slope' if findings.conclusion else 'conclusion'}: {error}.")


def _run(
    test: NamedTest, sample: Sample, request: Request, period: int | None, covariate: Sample | None
) -> Result:
    values = sample.values
    # A test that cannot tell a rise from a fall keeps its own alternative, and its row says so.
    alternative = request.alternative if request.alternative in test.kind.alternatives else None
    settings: dict[str, Any] = {"k": request.k, "seed": sample.options.seed, "weights": request.weights}
    if "period" in test.parameters:
        if period is None:
            raise InputError("no cycle was found; give its length with --period")
        places = reading_places(sample.times, len(values))
        if "seasons" in test.parameters:
            settings["seasons"] = places % period
        else:
            values, settings["period"] = whole_cycles(values, places, period), period
    if "covariate" in test.parameters:
        if covariate is None:
            raise InputError("name the other column with --covariate")
        values, settings["covariate"] = pooled([sample, covariate]).values.T
    if test.name == "regional-mann-kendall" and not request.pool:
        raise InputError("it tests several streams together; give --pool")
    if request.pool and test.name not in POOLING:
        raise InputError(f"--pool suits only {', '.join(POOLING)}")
    result = test.run(values, alternative=alternative, method=request.method, correlated=True, **settings)
    if "change_point" in result.details:
        result.details["change_time"] = sample.time_of(result.details["change_point"])
    return result


def _examine(
    sample: Sample, covariate: Sample | None, request: Request, progress: Callable[[float], None]
) -> Findings:
    findings = Findings(sample.series.name, len(sample.values))
    try:
        several_series(sample.values, least=2)
        period = sample.period()
    except InputError as error:
        findings.refusal = str(error)
        return findings
    places = reading_places(sample.times, findings.n)
    # What the pooled series share is what voids a pooled test.
    shared = sum(map(mid_ranks, sample.values.T)) if request.pool else sample.values
    diagnosis = diagnose(np.asarray(shared), places, period)
    findings.warnings = warnings_for(diagnosis)
    tests = request.tests(has_cycle=diagnosis.period is not None)
    for done, test in enumerate(tests):
        progress(done / (len(tests) + 1))
        try:
            findings.results.append(_run(test, sample, request, diagnosis.period, covariate))
        except InputError as error:
            findings.not_run[test.name] = str(error)
    if not findings.results:
        findings.refusal = "{}: {}".format(*next(iter(findings.not_run.items())))
    elif not request.is_named and not request.pool:
        progress(len(tests) / (len(tests) + 1))
        _add_conclusion(findings, sample, places, diagnosis, request)
    return findings


def examine_all(samples: list[Sample], request: Request, progress: Callable[[float], None]) -> list[Findings]:
    """A stream that cannot be tested is reported as such. If none can, that is an error."""
    covariates = {s.series.topic: s for s in samples if s.series.field == request.covariate}
    if request.covariate is not None:
        samples = [sample for sample in samples if sample.series.field != request.covariate]
        if not covariates or not samples:
            raise InputError(f"--covariate needs a column named {request.covariate!r}, and another to test")
    if request.pool:
        samples = [
            pooled(samples)._replace(series=replace(samples[0].series, name=f"{len(samples)} streams pooled"))
        ]
    findings: list[Findings] = []

    def advance(share: float) -> None:
        progress((len(findings) + share) / len(samples))

    for sample in samples:
        findings.append(_examine(sample, covariates.get(sample.series.topic), request, advance))
    if all(found.refusal for found in findings):
        raise InputError(f"{findings[0].stream}: {findings[0].refusal}")
    return findings
