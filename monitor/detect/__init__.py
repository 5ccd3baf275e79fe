"""The alarm rule: bets on ranks for small lasting moves, records on views for large ones, and episodes.

Importing this package does not load numba; the first detector does.
"""

from monitor.detect.alarm import Alarm
from monitor.detect.detector import Detector, warm_up
from monitor.detect.periodogram import suggest_period
from monitor.detect.settings import DetectorSettings
from monitor.detect.trend import TrendDetector

__all__ = ["Alarm", "Detector", "DetectorSettings", "TrendDetector", "suggest_period", "warm_up"]
