from copy import copy
from types import SimpleNamespace

import numpy as np
import pytest

from monitor.engine.shift import after_episode


def ended(before, after, outcome="settled", pattern="drift", provisional=False):
    return SimpleNamespace(**locals(), kind="rising" if after > before else "falling")


def test_a_young_streams_drift_leaves_no_mark_but_its_jump_does():
    assert after_episode(None, ended(10, 20, provisional=True), 0) is None
    assert after_episode(None, ended(10, 20, pattern="jump", provisional=True), 0).marked


def test_a_way_back_in_two_steps_lifts_the_mark_only_at_home():
    shift = after_episode(None, ended(-18, -9), 0)
    assert after_episode(shift, ended(-9, -9, "recovered"), 0) is shift
    halfway = after_episode(shift, ended(-9, -13), 0)
    assert (halfway.marked, halfway.home) == (True, -18)
    assert after_episode(halfway, ended(-13, -17.8), 0) is None


@pytest.mark.parametrize("seed", range(20))
def test_blocks_lift_the_mark_where_single_readings_do(seed):
    luck = np.random.default_rng(seed)
    values = luck.normal(np.linspace(1, 0, 400), 0.5)
    single = after_episode(None, ended(0, 1), 0)
    blocks = copy(single)
    for part in np.split(values, np.unique(luck.integers(1, 400, 6))):
        blocks.follow_many(part)
        for value in part.tolist():
            single.follow(value)
        assert blocks.marked == single.marked
    assert not single.marked
