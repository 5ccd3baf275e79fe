"""What the service and a replay share: events, put in the order in which they could be known."""

from math import inf

from monitor.fleet.incidents import Incidents
from monitor.fleet.members import Ending, Member


class Backlog:
    """Starts and ends that incidents have yet to hear of. How they were batched must not show."""

    def __init__(self) -> None:
        self._steps: list[tuple[float, Member | Ending]] = []
        self._latest: dict[str, float] = {}

    def __bool__(self) -> bool:
        return bool(self._steps)

    def add(self, source: str, step: Member | Ending) -> None:
        """The steps of one source keep their order, even if its clock goes back."""
        clock = step.clock if isinstance(step, Ending) else step.fired
        self._latest[source] = max(self._latest.get(source, -inf), clock)
        self._steps.append((self._latest[source], step))

    def apply(self, incidents: Incidents) -> None:
        for _, step in sorted(self._steps, key=lambda timed: timed[0]):
            if isinstance(step, Ending):
                incidents.end(step)
            else:
                incidents.add(step)
        self._steps.clear()
        self._latest.clear()
