"""The message that `record-monitor notify` sends."""

from time import time

import numpy as np

from monitor.config import Settings
from monitor.model import format_time
from monitor.service.notify.chart import draw
from monitor.service.notify.sender import Message
from monitor.service.words import local_time, page_address


def sample_message(settings: Settings) -> Message:
    """It has all that a real one has, so that the clock, the link and the chart are tested too."""
    places, onset = np.arange(200.0), 150
    values = 21 + np.maximum(places - onset, 0) / 20 + np.random.default_rng(0).normal(0, 0.15, len(places))
    now = local_time(format_time(time()) or "")
    body = f"This is a test, sent on {now}. Any chart is made up.\n{page_address(settings)}"
    return Message("Test from record-monitor", body, "info", draw(places, values, onset, ("", ""), False))
