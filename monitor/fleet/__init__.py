"""What spans streams: peers, rates and incidents. Like the engine, it has no I/O and no clock."""

from monitor.fleet.deriver import Deriver, GroupView, MemberView
from monitor.fleet.incidents import Incidents
from monitor.fleet.replay import FleetReplay
from monitor.fleet.suggestions import Suggestion, suggest_groups

__all__ = ["Deriver", "FleetReplay", "GroupView", "Incidents", "MemberView", "Suggestion", "suggest_groups"]
