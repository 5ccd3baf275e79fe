"""How often a test finds a trend, by running it on simulated series."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import ceil, pi, sqrt
from typing import Any, NamedTuple

import numpy as np

from monitor.errors import InputError
from monitor.offline.autoregression import autoregressive
from monitor.offline.catalogue import NamedTest, find_test
from monitor.offline.k_record import default_k
from monitor.offline.series import Floats, check_chance, check_choice, generator, times_of
from monitor.records.checks import finite_float
from monitor.records.law import whole_number

# Functions of the time 1..n. Each is then stretched to run from 0 to 1.
TRENDS: dict[str, Callable[[Floats], Floats]] = {
    "linear": lambda times: times,
    "concave": np.sqrt,
    "convex": np.square,
    "log": np.log,
    "step": lambda times: 1.0 * (times > len(times) / 2),
    "cycle": lambda times: np.sin(4 * pi * (times - 0.5) / len(times)),
    "spread": lambda times: times,
}

# Each has a standard deviation of 1, before rounding.
NOISES: dict[str, Callable[[np.random.Generator, int], Floats]] = {
    "normal": lambda rng, n: rng.standard_normal(n),
    "logistic": lambda rng, n: rng.logistic(0, sqrt(3) / pi, n),
    "exponential": lambda rng, n: rng.standard_exponential(n) - 1,
    "laplace": lambda rng, n: rng.laplace(0, sqrt(0.5), n),
    "uniform": lambda rng, n: rng.uniform(-sqrt(3), sqrt(3), n),
    "student": lambda rng, n: rng.standard_t(3, n) / sqrt(3),
    "rounded": lambda rng, n: rng.standard_normal(n),
}

_K_SHARES = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6)


class Power(NamedTuple):
    """The share of the runs in which the test rejected, and its standard error."""

    power: float
    standard_error: float


@dataclass(frozen=True)
class Scenario:
    n: int
    trend: str
    change: float
    noise: str
    autocorrelation: float

    def __post_init__(self) -> None:
        whole_number("n", self.n, 3)
        check_choice("trend", self.trend, TRENDS)
        check_choice("noise", self.noise, NOISES)
        if finite_float(self.change, "change") <= -1 and self.trend == "spread":
            raise InputError("the spread cannot shrink by all of itself; change must be above -1")
        if not -1 < finite_float(self.autocorrelation, "autocorrelation") < 1:
            raise InputError(f"autocorrelation must lie between -1 and 1, not {self.autocorrelation:g}")

    def series(self, rng: np.random.Generator) -> Iterator[Floats]:
        shape = TRENDS[self.trend](times_of(self.n))
        shift = self.change * (shape - shape.min()) / np.ptp(shape)
        while True:
            noise = NOISES[self.noise](rng, self.n)
            if self.autocorrelation:
                noise = autoregressive(noise[None, :], np.full(1, float(self.autocorrelation)))[0]
            values = noise * (1 + shift) if self.trend == "spread" else noise + shift
            yield values.round() if self.noise == "rounded" else values


def candidate_depths(n: int) -> list[int]:
    """The values of k worth comparing."""
    return sorted({1, default_k(n), *(max(int(share * n + 0.5), 1) for share in _K_SHARES)})


def _check_options(test: NamedTest, options: dict[str, Any]) -> None:
    if test.kind.subject == "fit":
        raise InputError(f"{test.name} ignores the order of the values, so it has no power against a trend")
    if "covariate" in test.parameters and "covariate" not in options:
        raise InputError(f"{test.name} needs a covariate, which only `simulate_power` can be given")
    for option in options.keys() - test.parameters:
        raise InputError(f"{test.name} has no option {option}")


def simulate_power(
    test: str,
    n: int,
    *,
    trend: str = "linear",
    change: float = 1.0,
    noise: str = "normal",
    autocorrelation: float = 0.0,
    alpha: float = 0.05,
    runs: int = 2000,
    rng: Any = 0,
    progress: Callable[[], object] | None = None,
    **options: Any,
) -> Power:
    """The chance that the named test rejects at level `alpha`, on series of n readings.

    Args:
        test: Its name on the command line, such as "mann-kendall".
        n: The length of each series.
        trend: "linear", "concave", "convex", "log", "step", "cycle" or "spread".
        change: How far the level moves in all, in standard deviations of the noise. For "spread", how
            much the standard deviation grows. With 0, the result is the test's real size.
        noise: "normal", "logistic", "exponential", "laplace", "uniform", "student" or "rounded".
        autocorrelation: The lag-1 correlation of the noise.
        alpha: A p-value up to this is a rejection.
        runs: How many series to simulate.
        rng: A seed, a numpy Generator, or None for fresh entropy.
        progress: Called after each run.
        options: For the test, such as `k` or `alternative`.

    A series that the test refuses counts as no rejection. With one seed, all tests see the same series.

    >>> from monitor import offline
    >>> power, standard_error = offline.simulate_power("k-record", 50, k=15, change=2, runs=200)
    >>> round(power, 1)
    0.9
    """
    named = find_test(test)
    _check_options(named, options)
    alpha, runs = check_chance("alpha", alpha), whole_number("runs", runs, 1)
    noise_rng, test_rng = generator(rng).spawn(2)
    source = Scenario(n, trend, change, noise, autocorrelation).series(noise_rng)
    # Twenty resamples in the rejection region cost little power, and far less time than the default.
    options = {"n_resamples": ceil(20 / alpha) - 1, "rng": test_rng, **options}
    rejections, refusals = 0, []
    for run in range(runs):
        try:
            rejections += named.run(next(source), **options).pvalue <= alpha
        except InputError as refusal:
            refusals.append(refusal)
            if len(refusals) == run + 1 == min(runs, 50):  # The settings are at fault, not the series.
                raise
        if progress is not None:
            progress()
    power = rejections / runs
    return Power(power, sqrt(power * (1 - power) / runs))
