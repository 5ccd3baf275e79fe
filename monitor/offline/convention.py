"""The one calling convention. A module describes a design, and `hypothesis_test` makes it a test."""

import re
from collections.abc import Callable, Iterable
from functools import update_wrapper
from inspect import Parameter, cleandoc, signature
from typing import Any, NamedTuple

from monitor.offline.design import Design
from monitor.offline.inference import decide
from monitor.offline.result import Result
from monitor.offline.series import check_choice
from monitor.records.law import ALTERNATIVES


class Kind(NamedTuple):
    """What a test looks for, and its alternatives with the default first."""

    subject: str
    alternatives: tuple[str, ...]


TREND = Kind("trend", ALTERNATIVES)
SPREAD = Kind("spread", TREND.alternatives)
# These cannot tell a rise from a fall: both make neighbours alike.
PERSISTENCE = Kind("persistence", ("two-sided", "persistence", "alternation"))
PERSISTENCE_ONLY = Kind("persistence", ("persistence",))
STEP = Kind("step", ("two-sided",))
FIT = Kind("fit", ("misfit",))

# Arguments that several tests have. A docstring lists only those that are its own.
_COMMON_ARGUMENTS = {
    "x": "The readings in time order: a list, an array, or a pandas or polars series.",
    "times": "A time of any type for each reading. By default the index of a pandas series.",
    "lags": "Correct for only the first few lags. By default all count.",
    "alternative": "{alternatives}.",
    "method": 'Where the p-value comes from: "auto", "exact", "permutation", "simulation", "bootstrap"\n'
    '        or "asymptotic", as far as the test has them.',
    "n_resamples": "How many series to resample or simulate. By default 9,999, fewer for a long series.",
    "rng": "A seed, a numpy Generator, or None for fresh entropy.",
}
_RETURNS = """Returns:
    A `Result`.{details}

Raises:
    ValueError: The series is too short, constant or not finite, or an argument is out of range."""
_CHANGE_DETAILS = """ Its `details` hold `change_point`, the last reading (from 1) before the change, that
    reading's `change_time`, and the means `before` and `after`."""


def _docstring(own: str, parameters: Iterable[str], kind: Kind) -> str:
    """A test's own text, with every argument under "Args:" in the order of the signature."""
    text, _, example = cleandoc(own).partition("\n\n>>> ")
    text, _, listed = text.partition("\n\nArgs:")
    described = _COMMON_ARGUMENTS | dict(re.findall(r"\n    (\w+): (.*(?:\n        .*)*)", listed))
    arguments = "".join(f"\n    {name}: {described[name]}" for name in parameters if name in described)
    alternatives = ", ".join(f'"{alternative}"' for alternative in kind.alternatives)
    returns = _RETURNS.format(details=_CHANGE_DETAILS if kind is STEP else "")
    return (
        f"{text}\n\nArgs:{arguments.replace('{alternatives}', alternatives)}\n\n{returns}\n\n>>> {example}\n"
    )


def hypothesis_test(kind: Kind) -> Callable[[Callable[..., Design]], Callable[..., Result]]:
    """Add the shared keyword arguments. The function `a_b_test` becomes the test named `a-b`."""

    def make_test(describe: Callable[..., Design]) -> Callable[..., Result]:
        name = describe.__name__.removesuffix("_test").replace("_", "-")

        def test(
            *arguments: Any,
            alternative: str = kind.alternatives[0],
            method: str = "auto",
            n_resamples: int | None = None,
            rng: Any = 0,
            **options: Any,
        ) -> Result:
            check_choice(f"the alternative of {name}", alternative, kind.alternatives)
            return decide(name, describe(*arguments, **options), alternative, method, n_resamples, rng)

        shared = [p for p in signature(test).parameters.values() if p.kind is Parameter.KEYWORD_ONLY]
        own = signature(describe)
        whole = own.replace(parameters=[*own.parameters.values(), *shared], return_annotation=Result)
        update_wrapper(test, describe)
        test.__doc__ = _docstring(describe.__doc__ or "", whole.parameters, kind)
        test.__dict__.update(__signature__=whole, test_name=name, kind=kind)
        return test

    return make_test
