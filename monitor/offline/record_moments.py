"""The moments of weighted record counts, for independent readings with no ties, in O(n).

The four counts are of forward upper, forward lower, backward upper and backward lower records.
A backward record is one of the reversed series, and takes the weight of its time there.
"""

from math import factorial

import numpy as np
from scipy.special import gammaln

from monitor.offline.design import Moments
from monitor.offline.series import Floats, times_of

Signs = tuple[int, int, int, int]

_SUMMED_WHOLE_UP_TO = 64


def step_variances(signs: Signs, n: int) -> Floats:
    """The variance of each reading's unweighted term in a forward count. The terms are independent."""
    (upper, lower, _, _), t = signs, times_of(n)
    return ((upper**2 + lower**2) * (t - 1) - 2 * upper * lower * (t > 1)) / t**2


def record_moments(signs: Signs, weights: Floats) -> Moments:
    """For the sum of the four counts, each with its sign."""
    n, (up, low, back_up, back_low) = len(weights), signs
    means = weights / times_of(n)
    variance = weights**2 @ (step_variances(signs, n) + step_variances((back_up, back_low, 0, 0), n))
    # A forward record is independent of a backward one at a later reading. These are the other pairs.
    overlapping = means @ np.cumsum(means[::-1])
    if alike := up * back_up + low * back_low:
        # Two such records can only be one reading, the extreme of the whole series.
        variance += 2 * alike * (weights @ weights[::-1] / n - overlapping)
    if opposed := up * back_low + low * back_up:
        variance += 2 * opposed * (_opposed_product(weights) - overlapping)
    return Moments(sum(signs) * float(means.sum()), float(variance))


def _opposed_product(weights: Floats) -> float:
    """The weighted chances that reading t is a forward upper record and j <= t a backward lower one.

    With a readings before j, b between and c after t, that chance is the integral of
    v^a (v - u)^b (1 - u)^c over u < v. Over the whole square, v - u = v (1 - u) - u (1 - v) expands it into
    terms k = 0..b that factor into a part for t, a part for j and C(b, k), which is k + 1 running sums.
    The half u > v gives (-1)^b a! b! c! / n!. Term k is about 1 / C(n / 2, k) of the first.
    """
    n, t = len(weights), times_of(len(weights))
    log_factorials = gammaln(np.arange(1.0, n + 2))

    def orders(between: int) -> Floats:  # a! c! / n! for each a
        logs = log_factorials[: n - between - 1]
        return np.exp(logs + logs[::-1] - log_factorials[n])

    total = float((weights * weights[::-1]) @ orders(-1))
    parts = weights
    for k in range(n - 1 if n <= _SUMMED_WHOLE_UP_TO else 17 if n < 1000 else 6):
        parts = parts[1:] / t[: n - k - 1]  # w(t) / ((t - 1) ... (t - 1 - k)), from t = k + 2
        sums = parts[::-1]
        for _ in range(k + 1):
            sums = np.cumsum(sums)
        later, ways = weights[k + 1 :], float(factorial(k))
        total += (-1) ** k * ways * float(ways * (parts @ sums) - (later * later[::-1]) @ orders(k))
    return total
