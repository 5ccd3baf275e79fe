"""How many notifications reach a person: in the simulated home, and on healthy real series.

Run it with `python -m benchmarks.notifications`.
"""

import argparse
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import field_data, home
from benchmarks.recipient import Recipient
from monitor.config import Settings
from monitor.ingest.payloads import Decoder
from monitor.model import Reading, Series
from monitor.service.notify.sender import Message
from monitor.service.silence.cadence import Cadence

_LOOK_SECONDS, _DAY = 300, 86_400


class Month(NamedTuple):
    streams: int
    delays: dict[str, float | None]  # from each fault to its notification, in seconds
    others: list[Message]  # of a new problem


def month_at_home(seed: int, folder: Path) -> Month:
    messages, faults = home.simulate(seed)
    decoder = Decoder(Settings().stream_rules(), Settings().payload_limits())
    with Recipient(folder, home.START) as recipient:
        for arrival, topic, payload in messages:
            while arrival > recipient.now + _LOOK_SECONDS:
                recipient.look(recipient.now + _LOOK_SECONDS)
            recipient.take(decoder.decode(topic, payload).readings, arrival)
    delays: dict[str, float | None] = dict.fromkeys(faults)
    others = []
    for now, streams, message in recipient.new_problems():
        told = [f for f, began in faults.items() if now > began and any(s.startswith(f) for s in streams)]
        first = [fault for fault in told if delays[fault] is None]
        delays.update({fault: now - faults[fault] for fault in first})
        others += [] if first else [message]  # A fault that is told as new a second time counts too.
    return Month(len(recipient.store.engine.streams), delays, others)


def on_real_series(series: field_data.Series) -> tuple[int, int]:
    """Notifications of a new alarm, and of a new silence, with each reading arriving at its own time."""
    source = Series(series.name, *series.name.split(" ", 1))
    with tempfile.TemporaryDirectory() as folder, Recipient(Path(folder), series.times[0]) as recipient:
        for value, time in zip(series.values.tolist(), series.times.tolist(), strict=True):
            if time - recipient.now > 10:
                recipient.look(time - 5)
                recipient.look(time - 1)
            recipient.take([Reading(source, value, time)], max(time, recipient.now))
            recipient.look(max(time, recipient.now))
    titles = [message.title for _, _, message in recipient.new_problems()]
    silences = sum("silent" in title for title in titles)
    return len(titles) - silences, silences


def accusations_on_change(series: field_data.Series) -> int:
    """Silences of a sensor that would report only a move of a quarter of its sd, outages left out."""
    gaps = np.diff(series.times, prepend=series.times[0])
    times, step = np.cumsum(np.minimum(gaps, np.median(gaps))), series.values.std() / 4
    cadence, accused, sent, last = Cadence(), 0, 0.0, series.values[0]
    for value, time in zip(series.values.tolist(), times.tolist(), strict=True):
        if abs(value - last) >= step and time > sent:
            accused += time - sent > cadence.wait
            cadence.add(time - sent)
            sent, last = time, value
    return accused


def _homes(seeds: range) -> None:
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            month = month_at_home(seed, Path(folder))
        hours = (
            f"{name} {'MISSED' if d is None else f'{d / 3600:.1f} h'}" for name, d in month.delays.items()
        )
        print(f"home {seed}: {len(month.others)} others; {', '.join(hours)}", flush=True)
        for message in month.others:
            print(f"    {message.body.splitlines()[0]}")


def _real(group: str) -> None:
    totals = np.zeros(4)
    for series in field_data.healthy(group):
        row = (np.ptp(series.times) / _DAY, *on_real_series(series), accusations_on_change(series))
        totals += row
        print("{:32} {:5.0f} days {:3} alarms {:3} silences {:3} if on change".format(series.name, *row))
    days, alarms, silences, on_change = totals
    print(
        f"{group}: {days:.0f} days, {alarms:.0f} alarms, {silences:.0f} silences, {on_change:.0f} on change"
    )
    print(f"for 40 streams over 30 days: {(alarms + silences) / days * 40 * 30:.1f} notifications")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs=2, default=(0, 10), metavar=("FROM", "TO"))
    parser.add_argument("--groups", nargs="*", default=["benchmark"], choices=list(field_data.GROUPS))
    arguments = parser.parse_args()
    _homes(range(*arguments.seeds))
    for name in arguments.groups if field_data.FOLDER.is_dir() else ():
        _real(name)
