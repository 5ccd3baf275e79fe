"""What was left out and why: a counter for each reason, and the topics that gave nothing."""

import logging
from collections import Counter, OrderedDict
from math import inf
from time import monotonic

from msgspec import Struct
from prometheus_client import Metric

from monitor.service.metrics import metric

log = logging.getLogger(__name__)

_MOST_TOPICS = 500
_LONGEST_TOPIC = 512
_LOG_EVERY = 600.0


class SilentTopic(Struct, gc=False):
    topic: str
    reason: str
    detail: str
    messages: int
    last_seen: float


class Skips:
    def __init__(self, counts: Counter[str]) -> None:
        self.counts = counts
        self.topics: OrderedDict[str, SilentTopic] = OrderedDict()  # the most recent last
        self._logged_at: dict[str, float] = {}

    def metric(self) -> Metric:
        return metric("skipped_total", "Messages and readings left out.", dict(self.counts), "reason")

    def skip(self, topic: str, reason: str, detail: str, now: float) -> None:
        self.counts[reason] += 1
        self.explain(topic, reason, detail, now)

    def explain(self, topic: str, reason: str, detail: str, now: float) -> None:
        """For a skip that is counted already."""
        topic = topic[:_LONGEST_TOPIC]
        earlier = self.topics.pop(topic, None)
        self.topics[topic] = SilentTopic(topic, reason, detail, earlier.messages + 1 if earlier else 1, now)
        if len(self.topics) > _MOST_TOPICS:
            self.topics.popitem(last=False)
        if self.due(reason):
            log.info("skipped a message on %s (%s): %s", topic, reason, detail)

    def skip_lines(self, topic: str, count: int) -> None:
        """The rest of the message gave readings, so its topic is not a silent one."""
        self.counts["malformed"] += count
        if self.due("malformed"):
            log.info("skipped broken line protocol on %s; `decode` names the lines", topic[:_LONGEST_TOPIC])

    def due(self, reason: str) -> bool:
        """Whether it is time for another line in the log."""
        if monotonic() - self._logged_at.get(reason, -inf) <= _LOG_EVERY:
            return False
        self._logged_at[reason] = monotonic()
        return True
