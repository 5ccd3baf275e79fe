"""What each version stored. Never write these files again: add a migration."""

import pickle
from pathlib import Path

import numpy as np
import pytest

from monitor.detect import Detector, DetectorSettings
from tests.detect.helpers import eventful
from tests.detect.released_cases import CASES, SAVED_AT, readings

HERE = Path(__file__).parent
# By version and case: the detector and its alarms.
SAVED = {version: pickle.loads((HERE / f"version{version}.pickle").read_bytes()) for version in (1, 2)}


def test_a_state_in_mid_episode_opens_and_continues():
    # It was saved after eventful()[:720].
    detector = Detector.load(DetectorSettings(period_readings=12), (HERE / "version1.state").read_bytes())
    assert detector.firing == "rising"
    resolved = detector.update_many(eventful()[720:])[0]
    assert (resolved.status, resolved.onset_index) == ("resolved", 701) and 740 < resolved.index < 760


@pytest.mark.parametrize("version", SAVED)
@pytest.mark.parametrize("case", CASES)
def test_a_pickled_detector_stays_quiet_and_then_finds_a_jump(case, version):
    values, times = readings(case)
    detector, earlier = pickle.loads(pickle.dumps(SAVED[version][case]))
    open_kind = earlier[-1].kind if earlier and earlier[-1].status == "firing" else None
    assert detector.firing == open_kind
    alarms = detector.update_many(values[SAVED_AT:] + 30 * (np.arange(2000) >= 1500), times[SAVED_AT:])
    if open_kind:
        ended = alarms.pop(0)
        assert (ended.status, ended.episode_index, ended.before) == (
            "resolved",
            earlier[-1].index,
            earlier[-1].before,
        )
    assert alarms[0].kind == "rising" and SAVED_AT + 1500 < alarms[0].index < SAVED_AT + (
        1600 if case == "z" else 1510
    )
    assert not alarms[0].provisional


def test_a_pickled_alarm_gains_the_new_fields():
    (alarm,) = SAVED[1]["firing"][1][-1:]
    assert (alarm.kind, alarm.status, alarm.pattern, alarm.outcome) == ("falling", "firing", "drift", None)
    assert hash(alarm) == hash(pickle.loads(pickle.dumps(alarm)))
