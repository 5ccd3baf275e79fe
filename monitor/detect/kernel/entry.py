"""The kernel's entry point. One serves single readings and batches, which halves the compile time."""

from collections.abc import Callable
from hashlib import sha256
from pathlib import Path

import numba
import numpy as np
from numba import types

from monitor.detect.kernel.clock import set_budget
from monitor.detect.kernel.ladder import evidence_ratio
from monitor.detect.kernel.memory import head_of, memory_of, tuning_of
from monitor.detect.kernel.reading import take
from monitor.detect.layout import NEEDS_ROOM

_ARRAY = types.float64[::1]
_READ_ONLY = types.Array(types.float64, 1, "C", readonly=True)
_DISPATCHERS: list[object] = []


def _run(
    state: np.ndarray, x: float, time: float, xs: np.ndarray, times: np.ndarray, ratios: np.ndarray
) -> int:
    """Take the readings `xs` until Python is needed, or `x` if `xs` is empty.

    `times` and `ratios` are as long as `xs`, or empty. Returns 4 * readings taken + event.
    """
    memory, taken = memory_of(state), 0
    set_budget(head_of(memory), tuning_of(memory))
    for position in range(max(len(xs), 1)):
        event = take(memory, xs[position] if len(xs) else x, times[position] if len(times) else time)
        if event == NEEDS_ROOM:
            break
        taken += 1
        if len(ratios):
            ratios[position] = evidence_ratio(memory)
        if event:
            break
    head_of(memory).ratio = evidence_ratio(memory)
    return 4 * taken + event


def _sources_digest() -> str:
    detect = Path(__file__).parents[1]
    sources = [*sorted(detect.glob("kernel/*.py")), detect / "layout.py", detect / "settings.py"]
    sources += [detect.with_name("records") / name for name in ("bulk.py", "ties.py")]
    return sha256(b"".join(source.read_bytes() for source in sources if source.exists())).hexdigest()[:16]


def _compile(cache: bool) -> Callable[..., int]:
    dispatcher = numba.njit(cache=cache, no_cfunc_wrapper=True, error_model="numpy")(_run)
    _DISPATCHERS.append(dispatcher)  # It owns the code.
    # The bare entry point takes half the time of the dispatcher's, as it trusts the arguments' types.
    return dispatcher.compile((_ARRAY, types.float64, types.float64, _READ_ONLY, _READ_ONLY, _ARRAY))


# Numba notices changes only in a cached function's own file. It names the cache after the function,
# so with this name an edit or an upgrade of any part of the kernel gets a cache of its own.
_run.__qualname__ = f"run_{_sources_digest()}"
try:
    run = _compile(cache=True)
except Exception:  # No folder to write to, a full disk or a broken cache file: none need stop us.
    run = _compile(cache=False)
