"""What `record-monitor test` is asked for, and which tests that means."""

from dataclasses import dataclass

from monitor.errors import InputError
from monitor.offline.catalogue import TESTS, NamedTest, find_test
from monitor.offline.convention import TREND
from monitor.offline.inference import METHODS
from monitor.offline.series import check_chance, check_choice
from monitor.offline.weighted_records import WEIGHTS
from monitor.records.law import whole_number

POOLING = (
    "regional-mann-kendall",
    "diersen-trenkler",
    "upper-records",
    "lower-records",
    "record-change-point",
)


@dataclass(frozen=True)
class Request:
    names: tuple[str, ...]
    k: int | None
    alternative: str
    alpha: float
    method: str
    weights: str | None = None
    pool: bool = False
    covariate: str | None = None

    def __post_init__(self) -> None:
        for name in self.names:
            if name != "all":
                find_test(name)
        if self.k is not None:
            whole_number("--k", self.k, 1)
        check_choice("--alternative", self.alternative, TREND.alternatives)
        check_chance("--alpha", self.alpha)
        check_choice("--method", self.method, METHODS)
        if self.weights is not None:
            check_choice("--weights", self.weights, WEIGHTS)
        if self.pool and self.covariate is not None:
            raise InputError("give --pool or --covariate, not both")

    @property
    def is_named(self) -> bool:
        """Whether the user picked the tests. Then they get those, and no conclusion from another."""
        return bool(self.names) and "all" not in self.names

    def tests(self, has_cycle: bool) -> list[NamedTest]:
        if "all" in self.names:
            return [TESTS[name] for name in (POOLING if self.pool else TESTS)]
        usual = list(POOLING[:2]) if self.pool else ["k-record", "mann-kendall"]
        if has_cycle and not self.pool:
            usual.append("seasonal-mann-kendall")
        if self.covariate is not None:
            usual.append("partial-mann-kendall")
        return [TESTS[name] for name in dict.fromkeys(self.names or usual)]
