"""The streams whose first readings made each version's pickle."""

from datetime import timedelta

import numpy as np

from benchmarks.detection_noises import autoregressive, sine

SAVED_AT = 3003
CASES = {
    "wandering": {},
    "firing": {},
    "stuck": {},
    "period": {"period": timedelta(days=1)},
    "counted period": {"period": 288},
    "step": {"step": 3},
    "z": {"method": "z"},
}


def readings(case):
    rng, index = np.random.default_rng(4), np.arange(SAVED_AT + 2000)
    values = autoregressive(0.99)(rng, len(index)) if case == "wandering" else rng.normal(size=len(index))
    values += sine(288, len(index), 10) * ("period" in case) - 6 * (index >= 2980) * (case == "firing")
    if case == "stuck":
        values[2900:3100] = 0.25
    return values, 300.0 * index
