"""MQTT payloads, turned into readings.

A format (`documents`, `senml`, `lines`, `sparkplug`) cuts a payload into rows. Rows of one shape share a
`layout`, which says what each field is for. The `reader` follows it, and `identity` says whose row it is.
"""

from monitor.ingest.payloads.decoder import Decoder
from monitor.ingest.payloads.memory import Memory, Notice
from monitor.ingest.payloads.outcome import REASONS, Decoded

__all__ = ["REASONS", "Decoded", "Decoder", "Memory", "Notice"]
