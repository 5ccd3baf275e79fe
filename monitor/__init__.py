"""Drift alarms for live measurements, from k-record statistics.

The names in ``__all__`` are the public interface. Every submodule but ``offline`` is private.

>>> import monitor
>>> tracker = monitor.RecordTracker(k=2)
>>> tracker.update_many([3, 1, 7.5, 4])
>>> tracker.top
[7.5, 4.0]
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from monitor import offline
    from monitor.detect import Alarm, TrendDetector
    from monitor.records import RecordTracker

__all__ = ["Alarm", "RecordTracker", "TrendDetector", "offline"]

_HOMES = {"Alarm": "detect", "TrendDetector": "detect", "RecordTracker": "records"}


def __getattr__(name: str) -> Any:
    # Loaded on first use: numpy and numba would make `--help` slow.
    if name == "offline":
        return import_module("monitor.offline")
    if name in _HOMES:
        return getattr(import_module(f"monitor.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'monitor' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
