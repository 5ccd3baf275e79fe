"""What a change of options means for a stream. None deletes anything."""

from collections.abc import Callable, Iterable, Sequence

from monitor.config import StreamOptions
from monitor.engine import episodes
from monitor.engine.events import AlarmEvent, Event
from monitor.engine.rebuild import out_of_range, rebuild
from monitor.engine.stored import StoredReadings
from monitor.engine.stream import Stream
from monitor.engine.tuning import span_of

_SPANS = ("false_alarm_every", "period", "step", "warmup")
_ALARM_KEYS = frozenset({*_SPANS, "direction", "method", "alpha", "min_change", "breakouts", "total", "role"})
_LIST_KEYS = frozenset({"k", "seed", "valid_range", "missing"})


def changed_keys(old: StreamOptions, new: StreamOptions) -> list[str]:
    def meaning(options: StreamOptions, key: str) -> object:
        value = getattr(options, key)
        return span_of(value) if key in _SPANS else value  # "24h" is "1d".

    return [key for key in old.__struct_fields__ if meaning(old, key) != meaning(new, key)]


def must_relearn(keys: Iterable[str], options: StreamOptions) -> bool:
    return not options.ignore and not (_ALARM_KEYS | _LIST_KEYS).isdisjoint(keys)


def adjust(stream: Stream, options: StreamOptions) -> Sequence[Event]:
    """Take on options under which all that the stream has learned still holds."""
    was_ignored = stream.options.ignore
    stream.set_options(options)
    if options.ignore:
        stream.shift = None
        return episodes.close(stream, "is now ignored")
    events: list[Event] = [*episodes.reconcile(stream, "was retuned")] if was_ignored else []
    stream.take_hints(events)  # A unit may settle its role.
    return events


def relearn(
    stream: Stream, options: StreamOptions, stored: StoredReadings, past: Iterable[AlarmEvent] = ()
) -> list[AlarmEvent]:
    """Take on any options, by way of `rebuild`."""
    stream.set_options(options)
    stream.skipped -= out_of_range(stored)
    events = rebuild(stream, stored, "was retuned, and shows no change under its new settings", past)
    stream.skipped += out_of_range(stored)
    return events


def describe(stream: Stream, options: StreamOptions, stored: Callable[[], StoredReadings]) -> str:
    """What taking on the options does to the stream. Its readings are fetched only if they matter."""
    keys = changed_keys(stream.options, options)
    if options.ignore:
        return "ignored; it keeps its records" + (", and its open alarm is resolved" if stream.alarm else "")
    changes = "new " + ", ".join(f"`{key}`" for key in keys)
    if not must_relearn(keys, options):
        return f"{changes}; its lists, T and alarm carry on"
    readings = stored()
    lost, n = readings.lost_of(stream), stream.lists.n + out_of_range(readings)
    source = f"the {n - lost:,} of its {n:,} readings that are still stored"
    source = source if lost else f"its {n:,} stored reading{'s' * (n != 1)}"
    if _LIST_KEYS.isdisjoint(keys):
        return f"{changes}; its alarm relearns from {source}, and its lists and T are kept"
    if not lost:
        return f"{changes}; its lists, T and alarm are recomputed from {source}"
    return (
        f"{changes}; its lists and alarm are rebuilt from {source} and the records that it kept. "
        "The lists may miss older readings, and T stays as it was counted under the old settings"
    )
