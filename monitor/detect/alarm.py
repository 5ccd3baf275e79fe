"""What a detector reports."""

from dataclasses import dataclass, fields
from typing import Any

KINDS = ("rising", "falling", "widening", "narrowing")


@dataclass(frozen=True)
class Alarm:
    """The start or the end of an episode.

    >>> from monitor import TrendDetector
    >>> fired, resolved = TrendDetector().update_many([-18.0] * 500 + [-9.0] * 100)
    >>> fired.kind, fired.pattern, fired.index, fired.before, fired.after
    ('rising', 'jump', 501, -18.0, -9.0)
    >>> resolved.status, resolved.outcome
    ('resolved', 'settled')

    Parameters
    ----------
    index:
        The reading that gave this alarm, from 1.
    kind:
        "rising" or "falling" for the level, "widening" or "narrowing" for the noise.
    status:
        "firing" or "resolved".
    onset_index:
        The reading at which the change began.
    time:
        The time of reading `index` in epoch seconds, or None.
    onset_time:
        That of the onset.
    before:
        The level before the onset, less any cycle. For the noise, its standard deviation.
    after:
        The same since the onset. When an episode resolves, it is the latest.
    provisional:
        Whether the episode fired before the stream had shown its habits.
    episode_index:
        The `index` at which the episode fired.
    pattern:
        "drift", "jump", "spike", "noise" or "stuck". A spike fires as a jump, and is known when it ends.
    outcome:
        On "resolved": "recovered", "settled" at a new level, or "superseded" by another episode.
    size:
        The move as a multiple of the stream's noise, to compare streams by. None if it has no noise.
    deseasonalized:
        Whether a cycle has been subtracted from `before` and `after`.
    """

    index: int
    kind: str
    status: str
    onset_index: int
    time: float | None
    onset_time: float | None
    before: float | None
    after: float | None
    provisional: bool
    episode_index: int
    pattern: str = "drift"
    outcome: str | None = None
    size: float | None = None
    deseasonalized: bool = False

    def __setstate__(self, saved: dict[str, Any] | list[Any]) -> None:
        # Format 1 pickled a list of the fields that it had.
        names = (field.name for field in fields(self))
        vars(self).update(saved if isinstance(saved, dict) else zip(names, saved, strict=False))
