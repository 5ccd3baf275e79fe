"""Seeded readings for the tests."""

import numpy as np

from monitor.model import Reading, Series

START = 1_750_000_000


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(size=count).round(3)


def stepping(count, seed=0, every=400, size=4.0):
    """Noise, rounded so that it ties, around a level that goes up and down."""
    level = np.arange(count) // every % 2 * size
    return np.round(np.random.default_rng(seed).normal(size=count) + level, 1).tolist()


def readings(name, values, first=0, interval=600):
    series = Series(name, *name.split("#"))
    return [Reading(series, float(x), float(START + interval * i)) for i, x in enumerate(values, first)]


def ramp(topic, count=80):
    """Bare values that fire `rising`. They fall first, as no running total would."""
    return [(topic, str(value)) for value in (2, *range(1, count))]
