"""Top-k and bottom-k lists, the k-record statistic T and its null law.

Importing this package loads neither numpy nor numba.
"""

from monitor.records.entry import Entry
from monitor.records.extremes import SPARE_PLACES
from monitor.records.lists import RecordLists
from monitor.records.ties import DEFAULT_SEED
from monitor.records.tracker import RecordTracker

__all__ = ["DEFAULT_SEED", "SPARE_PLACES", "Entry", "RecordLists", "RecordTracker"]
