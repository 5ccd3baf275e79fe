"""What a change of options means for a stream."""

from monitor.config import StreamOptions
from monitor.engine.tuning import span_of


def restarts(old: StreamOptions, new: StreamOptions) -> list[str]:
    """The changed options under which a stream's state would no longer mean the same."""
    same_span = ("false_alarm_every", "period", "step", "warmup")
    same_value = ("k", "direction", "method", "alpha", "seed", "valid_range", "total")
    return [key for key in same_value if getattr(old, key) != getattr(new, key)] + [
        key for key in same_span if span_of(getattr(old, key)) != span_of(getattr(new, key))
    ]
