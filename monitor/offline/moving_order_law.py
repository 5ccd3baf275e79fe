"""The law of a weighted sum of sorted standard normal values."""

from functools import lru_cache
from math import pi, sqrt
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtri

from monitor.errors import InputError
from monitor.offline.design import Simulation, normal_tails
from monitor.offline.k_record import CriticalValue
from monitor.offline.resampling import simulate
from monitor.offline.series import Floats, check_chance, check_choice, times_of
from monitor.records.checks import finite_array, finite_float
from monitor.records.law import whole_number

# The integration is good to about 1e-6, so a smaller tail is reported as this bound.
SMALLEST_TAIL = 1e-5
_LONGEST_INTEGRATED = 100
# Weights that nearly cancel leave a characteristic function that dies out too slowly.
_LEAST_NORMAL_SHARE = 0.1
_REACH = 8  # In standard deviations.


def window_weights(window: int, weights: str | ArrayLike) -> Floats:
    if isinstance(weights, str):
        check_choice("weights", weights, ("equal", "linear"))
        return np.ones(window) if weights == "equal" else times_of(window)
    values = finite_array(weights)
    if len(values) != window:
        raise InputError(f"a window of {window} needs {window} weights, not {len(values)}")
    if not values.any():
        raise InputError("the weights are all 0")
    return values


def _running_integral(heights: NDArray[Any], step: float) -> NDArray[Any]:
    """Along each row, to fourth order, for a function that vanishes at both ends."""
    integral = np.cumsum(heights, axis=1) - heights / 2
    integral[:, 1:-1] -= (heights[:, 2:] - heights[:, :-2]) / 24
    return integral * step


@lru_cache(maxsize=16)
def _characteristic_function(weights: tuple[float, ...]) -> tuple[Floats, NDArray[Any]]:
    """Frequencies, and the function at them, for weights whose squares sum to 1.

    The sum splits into a multiple of the mean, which is normal, and an independent rest, which is
    integrated over the ordered values one value at a time.
    """
    n = len(weights)
    normal_part = abs(sum(weights)) / sqrt(n)
    spacing = 2 * pi / (3 * _REACH)
    frequencies = np.arange(spacing / 2, _REACH / normal_part, spacing)
    z, step = np.linspace(-9, 9, max(2000, 160 * n) + 1, retstep=True)
    density = np.exp(-z * z / 2) / sqrt(2 * pi)
    below = np.ones((len(frequencies), len(z)), complex)
    for count, weight in enumerate(np.subtract(weights, np.mean(weights)), 1):
        # The frequencies are evenly spaced, so their waves are powers of one wave.
        waves = np.empty_like(below)
        waves[0], waves[1:] = (
            count * density * np.exp(0.5j * spacing * weight * z),
            np.exp(1j * spacing * weight * z),
        )
        below = _running_integral(below * np.cumprod(waves, axis=0), float(step))
    return frequencies, below[:, -1] * np.exp(-((normal_part * frequencies) ** 2) / 2)


def _draw(rng: np.random.Generator, count: int, weights: tuple[float, ...]) -> Floats:
    return np.sort(rng.standard_normal((count, len(weights)))) @ weights


class MovingOrderLaw:
    """The null law of the moving order statistic when the baseline is known.

    Args:
        window: How many readings are sorted and summed.
        weights: "equal", "linear" (1 for the lowest, 2 for the next, ...) or one number for each.

    >>> from monitor import offline
    >>> round(offline.MovingOrderLaw(2, "linear").critical_value(0.05).value, 4)
    4.1278
    """

    def __init__(self, window: int, weights: str | ArrayLike = "equal") -> None:
        self._weights = window_weights(whole_number("window", window, 1), weights)
        self._scale = float(np.linalg.norm(self._weights))
        self._is_normal = not np.ptp(self._weights)
        # Blom's scores place the mean well enough to say where the inversion holds.
        self._centre = float(self._weights @ ndtri((times_of(window) - 0.375) / (window + 0.25)))

    def cdf(self, value: float) -> float:
        """P(I <= value)."""
        return law_tails(self, finite_float(value, "value"))[0]

    def upper_tail(self, value: float) -> float:
        """P(I >= value). With unequal weights, a tail below 1e-5 is given as 1e-5."""
        return law_tails(self, finite_float(value, "value"))[1]

    def critical_value(self, alpha: float = 0.05) -> CriticalValue:
        """The value that I reaches with chance alpha."""
        from scipy.optimize import brentq

        alpha = check_chance("alpha", alpha)
        if self._is_normal:
            return CriticalValue(-float(ndtri(alpha)) * self._scale, alpha)
        if min(alpha, 1 - alpha) <= SMALLEST_TAIL:
            raise InputError(
                f"with unequal weights alpha must be more than {SMALLEST_TAIL:g} away from 0 and 1"
            )
        ends = self._centre - _REACH * self._scale, self._centre + _REACH * self._scale
        return CriticalValue(brentq(lambda value: self.upper_tail(value) - alpha, *ends), alpha)

    def sample(self, size: int, rng: Any = None) -> Floats:
        """Draw from the law, exactly."""
        return simulate(law_simulation(self), len(self._weights), whole_number("size", size, 1), rng)


def law_simulation(law: MovingOrderLaw) -> Simulation:
    return Simulation(_draw, (tuple(law._weights.tolist()),))


def is_computable(law: MovingOrderLaw) -> bool:
    n = len(law._weights)
    normal_share = abs(law._weights.sum()) / sqrt(n) / law._scale
    return law._is_normal or (n <= _LONGEST_INTEGRATED and normal_share >= _LEAST_NORMAL_SHARE)


def law_tails(law: MovingOrderLaw, value: float) -> tuple[float, float]:
    if law._is_normal:
        return normal_tails(value / law._scale)
    if not is_computable(law):
        raise InputError(
            f"this law can only be sampled: its weights nearly cancel or number over {_LONGEST_INTEGRATED}"
        )
    if abs(value - law._centre) > _REACH * law._scale:
        upper = float(value < law._centre)
    else:  # Gil-Pelaez's inversion, by the midpoint rule.
        frequencies, psi = _characteristic_function(tuple((law._weights / law._scale).tolist()))
        terms = (psi * np.exp(-1j * frequencies * value / law._scale)).imag / frequencies
        upper = 0.5 + float(2 * frequencies[0] * terms.sum()) / pi
    return min(max(1 - upper, SMALLEST_TAIL), 1.0), min(max(upper, SMALLEST_TAIL), 1.0)
