"""Goodness-of-fit tests from the moments of k-th records. The order of the data plays no part.

If F is the true law, y = -log(1 - F(x)) is unit exponential, and so is the dual y = -log F(x). The tests
compare two moments of the minimum of k such values with what the sample gives.

Reference: K. Morris and D. Szynal (2008), Some U-statistics in goodness-of-fit tests derived from
characterizations via record values.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtr, chdtrc, log_ndtr

from monitor.errors import InputError
from monitor.offline.convention import FIT, hypothesis_test
from monitor.offline.design import Design, Law, Simulation
from monitor.offline.fit_moments import covariance, minimum_weights, target
from monitor.offline.series import Floats, check_choice, rescaled, series
from monitor.records.checks import finite_float
from monitor.records.law import whole_number

FAMILIES = ("exponential", "rayleigh", "normal")
COMPONENTS = ("total", "c1", "c2", "c3", "c4")
# r and component. For the first two, the choices with the best mean power over the paper's alternatives.
_DEFAULTS = {
    "exponential": (1.0, "c1"),
    "rayleigh": (0.1, "total"),
    "normal": (0.5, "total"),
    "known": (0.5, "total"),
}


class Fit(NamedTuple):
    family: str
    dual: bool
    k: int
    r: float

    def exponentials(self, rows: Floats) -> Floats:
        """The y of each row, under the member of the family that fits that row best."""
        if self.family == "normal":
            z = (rows - rows.mean(axis=1, keepdims=True)) / rows.std(axis=1, keepdims=True)
            return -log_ndtr(z if self.dual else -z)
        sizes = rows * rows if self.family == "rayleigh" else rows
        y = sizes / sizes.mean(axis=1, keepdims=True)
        if not self.dual:
            return y
        with np.errstate(divide="ignore"):
            return -np.where(y < 1, np.log(-np.expm1(-y)), np.log1p(-np.exp(-y)))

    def components(self, y: Floats) -> dict[str, Floats]:
        n, k, r = y.shape[1], self.k, self.r
        a, b, c = covariance(self.family, self.dual, n, k, r)
        minima = np.sort(y)[:, : n - k + 1]  # The k - 1 largest are the minimum of no subset.
        powers, weights = minima**r, minimum_weights(n, k)
        d1, d2 = powers @ weights - target(r, k), (powers * minima) @ weights - target(r + 1, k)
        determinant = a * c - b * b
        c1, c2 = d1 * d1 / a, (a * d2 - b * d1) ** 2 / (a * determinant)
        c3, c4 = d2 * d2 / c, (c * d1 - b * d2) ** 2 / (c * determinant)
        return {"total": c1 + c2, "c1": c1, "c2": c2, "c3": c3, "c4": c4}

    def null_exponentials(self, rng: np.random.Generator, count: int, n: int) -> Floats:
        if self.family == "normal":
            return self.exponentials(rng.standard_normal((count, n)))
        rows = rng.standard_exponential((count, n))
        return rows if self.family == "known" else self._replace(family="exponential").exponentials(rows)


def _draw(rng: np.random.Generator, count: int, n: int, fit: Fit, component: str) -> Floats:
    return fit.components(fit.null_exponentials(rng, count, n))[component]


def _known_exponentials(values: Floats, law: Any, dual: bool) -> Floats:
    log_upper = getattr(law, "logsf", None) or getattr(law, "logccdf", None)
    if log_upper is None or not hasattr(law, "logcdf"):
        raise InputError(
            f"family must be one of {', '.join(FAMILIES)} or a scipy.stats distribution, not {law!r}"
        )
    with np.errstate(divide="ignore"):
        y = -np.asarray(law.logcdf(values) if dual else log_upper(values), np.float64)
    if np.isnan(y).any():
        raise InputError("the distribution gave NaN for some values; check its parameters")
    return y


def _edge_notes(y: Floats, fit: Fit) -> tuple[str, ...]:
    zeros, infinities = int((y == 0).sum()), int(np.isinf(y).sum())
    if not zeros + infinities:
        return ()
    finding = f"{zeros + infinities} of the values lie on or beyond the edge of the law's support"
    if infinities >= fit.k or (zeros and fit.r < 0):
        raise InputError(f"{finding}, which makes the statistic infinite; the law does not fit them")
    return (f"{finding}.",)


def _chi_squared(freedom: int) -> Law:
    return Law(lambda value: (float(chdtr(freedom, value)), float(chdtrc(freedom, value))), 0)


@hypothesis_test(FIT)
def record_fit_test(
    x: ArrayLike,
    family: Any,
    *,
    k: int = 3,
    r: float | None = None,
    dual: bool = False,
    component: str | None = None,
) -> Design:
    """Morris and Szynal's test of whether a sample comes from a law or a family of laws.

    Args:
        family: "exponential", "rayleigh" or "normal", fitted to the sample; or a fully specified
            continuous scipy.stats distribution, such as `scipy.stats.expon(scale=2)`.
        k: The size of the subsets whose minima are taken.
        r: The two moments are r and r + 1. It is above -1/2, and not 0.
        dual: Look at the law from its upper end.
        component: "total" or one of its parts "c1" to "c4". Choose before seeing the data.
            `details` holds all five.

    >>> from monitor import offline
    >>> result = offline.record_fit_test([0.1, 0.2, 0.4, 0.6, 0.7, 1.1, 1.6, 2.9], "exponential")
    >>> round(result.statistic, 2), round(result.pvalue, 2)
    (0.08, 0.78)
    """
    k = whole_number("k", k, 1)
    values = series(x, least=max(k + 1, 3))
    n = len(values)
    name = "known"
    if isinstance(family, str):
        check_choice("family", family, FAMILIES)
        name = family
    r = _DEFAULTS[name][0] if r is None else finite_float(r, "r")
    if r <= -0.5 or r == 0:
        raise InputError(f"r must be above -0.5 and not 0; it is {r:g}")
    chosen = _DEFAULTS[name][1] if component is None else component
    check_choice("component", chosen, COMPONENTS)
    if name in ("exponential", "rayleigh") and values.min() < 0:
        raise InputError(f"the {name} family has no negative values, and the series has {values.min():g}")

    fit = Fit(name, bool(dual), k, r)
    y = (
        _known_exponentials(values, family, dual)
        if name == "known"
        else fit.exponentials(rescaled(values)[None, :])[0]
    )
    notes = _edge_notes(y, fit)
    parts = {part: float(value[0]) for part, value in fit.components(y[None, :]).items()}
    return Design(
        n=n,
        scores=y,
        statistic=lambda rows: fit.components(rows)[chosen],
        # From r = -1/4 down, y ** r has no fourth moment, and chi-squared is far off at any usable length.
        asymptotic=_chi_squared(2 if chosen == "total" else 1) if r > -0.25 else None,
        simulation=Simulation(_draw, (n, fit, chosen)),
        shuffle=None,
        long=n >= (50 if name == "known" else 500),
        details={**fit._asdict(), "component": chosen, **parts},
        notes=notes,
    )
