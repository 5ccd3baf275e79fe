"""What every test returns."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Result:
    """The outcome of a test. It unpacks as ``statistic, pvalue``.

    Attributes:
        test: The test's name, as the command line spells it.
        statistic: The figure that the test is named for.
        pvalue: The chance of a statistic as extreme, if there is nothing to find.
        alternative: What the test was asked to look for.
        method: Where the p-value came from: "exact", "permutation", "simulation", "bootstrap" or
            "asymptotic".
        n: The number of readings, or of times in a table.
        z: The standardised statistic, or None for a test that has no such form.
        min_pvalue: The smallest p-value that this method could give here. If it is above your alpha,
            the test had no chance to reject. A resampled p-value that equals it is an upper bound.
        details: Figures that belong to this test alone, such as `k` or `change_point`.
        notes: Cautions, as sentences.

    >>> from monitor import offline
    >>> result = offline.mann_kendall_test([1, 2, 3, 4, 5])
    >>> statistic, pvalue = result
    >>> statistic, result.method, pvalue == result.min_pvalue
    (10.0, 'exact', True)
    """

    test: str
    statistic: float
    pvalue: float
    alternative: str
    method: str
    n: int
    z: float | None
    min_pvalue: float
    details: dict[str, Any] = field(default_factory=dict, hash=False)
    notes: tuple[str, ...] = ()

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))
