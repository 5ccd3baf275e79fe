"""Which of a replay's incidents its readable output has room for."""

from monitor.cli.replay_episodes import most_telling
from monitor.engine import IncidentEvent


def test_those_still_firing_come_before_the_largest_and_those_before_the_latest():
    def incident(name, status="resolved", streams=1):
        return IncidentEvent(name, status, None, None, None, [], ["s"] * streams, "")

    incidents = [incident("open", "firing"), incident("large", streams=9), *(incident(n) for n in range(100))]
    assert [it.id for it in most_telling(incidents)] == ["open", "large", *range(82, 100)]
