import pickle
import shutil
import struct
import subprocess
import sys
from pathlib import Path
from zlib import crc32

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import monitor
from monitor import TrendDetector
from monitor.detect import Detector, DetectorSettings, layout, storage, warm_up
from monitor.detect.state import word_of
from monitor.model.change import Change
from tests.detect.helpers import eventful, noise

SETTINGS = [
    DetectorSettings(),
    DetectorSettings(false_alarm_seconds=1e5, warmup_seconds=900, seed=-1),
    DetectorSettings(period_readings=12),
    DetectorSettings(false_alarm_readings=200, min_change=Change(0.5, 0.01)),
    DetectorSettings(period_seconds=5000, step_seconds=130),
    DetectorSettings(step_readings=3, kinds=frozenset({"falling", "widening"})),
    DetectorSettings(method="z", alpha=0.05, period_readings=5),
]


def times_for(values, seed=0):
    times = np.random.default_rng(seed).choice([60, 60, 60, 60, 0, -90, 4000], len(values)).cumsum() * 1.0
    times[::97] = np.nan
    return times


@settings(max_examples=40)
@given(
    settings=st.sampled_from(SETTINGS),
    seed=st.integers(0, 1000),
    cuts=st.lists(st.integers(0, 80) | st.integers(0, 2340), max_size=8),
)
def test_batches_and_restarts_change_nothing(settings, seed, cuts):
    values = eventful(seed)
    times = times_for(values, seed)
    single, expected, ratios = Detector(settings), [], []
    for value, time in zip(values.tolist(), times.tolist(), strict=True):
        if alarm := single.update(value, time):
            expected.append(alarm)
        ratios.append(single.evidence_ratio)
        assert 0 <= ratios[-1] < np.inf and (ratios[-1] >= 1) == bool(single.firing)
    batched, alarms, evidence = Detector(settings), [], np.empty(len(values))
    for part in zip(*(np.split(array, sorted(cuts)) for array in (values, times, evidence)), strict=True):
        alarms += batched.update_many(*part)
        batched = Detector.load(settings, batched.dump())
    assert alarms == expected and evidence.tolist() == ratios and batched.dump() == single.dump()


@settings(max_examples=60)
@given(
    settings=st.sampled_from(SETTINGS),
    runs=st.lists(
        st.tuples(st.floats(allow_nan=False, allow_infinity=False), st.floats(), st.integers(1, 60))
    ),
)
def test_any_readings_give_well_formed_episodes(settings, runs):
    values, times = (np.repeat([run[part] for run in runs], [run[2] for run in runs] or 0) for part in (0, 1))
    evidence = np.empty(len(values))
    alarms = Detector(settings).update_many(values, times, evidence)
    assert np.isfinite(evidence).all()
    for place, alarm in enumerate(alarms):
        assert alarm.status == ("firing", "resolved")[place % 2]
        assert (alarm.outcome in ("recovered", "settled", "superseded")) == (alarm.status == "resolved")
        assert 1 <= alarm.onset_index <= alarm.episode_index == alarms[place - place % 2].index <= alarm.index
        assert all(
            x is None or np.isfinite(x) for x in (alarm.before, alarm.after, alarm.time, alarm.onset_time)
        )


@pytest.mark.parametrize("cut", [0, 10, 720, 1300])
def test_a_pickled_copy_continues_identically(cut):
    values, detector = eventful(), TrendDetector(period=12)
    detector.update_many(values[:cut])
    copy = pickle.loads(pickle.dumps(detector))
    alarms = detector.update_many(values[cut:])
    assert copy.update_many(values[cut:]) == alarms == pickle.loads(pickle.dumps(alarms)) != []


def test_the_state_starts_small_and_stops_growing():
    detector, times = TrendDetector(), 300.0 * np.arange(1_200_000)
    weekly = noise(1_200_000) + 5 * (times % 604_800 < 400_000)
    detector.update_many(weekly[:1_100_000], times[:1_100_000])
    full = len(pickle.dumps(detector))
    assert int(detector._detector._state.view(np.int64)[word_of("stage")]) == layout.LAST_STAGE
    detector.update_many(weekly[1_100_000:], times[1_100_000:])
    assert detector._detector.period == 604_800 and max(len(pickle.dumps(detector)), full) <= 47_000
    assert len(Detector(DetectorSettings()).dump()) < 10_000


def dumped():
    detector = Detector(SETTINGS[0])
    detector.update_many(noise(200))
    return detector.dump()


def resealed(data, offset, replacement):
    body = data[:offset] + replacement + data[offset + len(replacement) : -4]
    return body + struct.pack("<I", crc32(body))


def test_damage_is_refused():
    data = dumped()
    flipped = [data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :] for at in range(0, len(data), 131)]
    for damaged in (b"", data[:10], data[:-8], data + b"0", *flipped):
        with pytest.raises(ValueError, match="state"):
            Detector.load(SETTINGS[0], damaged)


@pytest.mark.parametrize(
    ("word", "value"),
    [
        (word_of("stage"), 5),
        (word_of("stage"), 99),
        (word_of("fed"), 256),
        (word_of("fed"), -1),
        (word_of("fed"), 20),
        (word_of("call_kind"), 4),
        (word_of("slots"), 1),
        (word_of("window", layout.RUNG, layout.OFFSETS[4, 0, 0]), 201),
    ],
)
def test_a_wrong_size_is_refused_even_under_a_right_checksum(word, value):
    data = resealed(dumped(), 12 + 8 * (word - layout.TUNING_WORDS), struct.pack("<q", value))
    with pytest.raises(ValueError, match="damaged"):
        Detector.load(SETTINGS[0], data)


def test_state_from_other_settings_or_a_later_release_is_refused():
    with pytest.raises(ValueError, match="period"):
        Detector.load(DetectorSettings(period_readings=12), dumped())
    with pytest.raises(ValueError, match="damaged"):
        Detector.load(DetectorSettings(method="z"), dumped())
    with pytest.raises(ValueError, match="later release"):
        Detector.load(SETTINGS[0], resealed(dumped(), 4, struct.pack("<H", storage.VERSION + 1)))


def test_a_cached_kernel_loads_in_silence_and_an_edited_one_is_not_reused(tmp_path):
    # Leaving at the notice spares the test a whole compilation.
    script = "import os; from monitor.detect import warm_up; warm_up(lambda: os._exit(7))"
    package = Path(monitor.__file__).parent
    warm_up()
    assert subprocess.run([sys.executable, "-c", script], cwd=package.parent).returncode == 0
    shutil.copytree(package, tmp_path / "monitor")  # with the cache, and the times of the files
    with open(tmp_path / "monitor/detect/kernel/guard.py", "a") as source:
        source.write("# edited\n")
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == 7
