"""The live path without a broker: messages through the decoder and the engine."""

import json
from collections import defaultdict

from monitor.config import Rule, Rules
from monitor.engine import TRACE_COLUMNS, AlarmEvent, Engine
from monitor.ingest.payloads import Decoder


class Live:
    def __init__(self, messages=(), rules=(), **decoder):
        self.rules = Rules([Rule(**rule) for rule in rules])
        self.decoder, self.engine = Decoder(self.rules, **decoder), Engine(self.rules, trace=True)
        self.fired, self.now = defaultdict(set), 1_770_000_000.0
        self.send(messages)

    def send(self, messages):
        """Each is a topic and a payload, or only a payload."""
        for message in messages:
            topic, payload = message if isinstance(message, tuple) else ("t", message)
            if not isinstance(payload, bytes):
                payload = (payload if isinstance(payload, str) else json.dumps(payload)).encode()
            self.now += 60
            self.decoded = decoded = self.decoder.decode(topic, payload)
            for event in self.engine.update(decoded.readings, self.now):
                if isinstance(event, AlarmEvent) and event.status == "firing":
                    self.fired[event.stream].add(event.kind)
            self.engine.count_gaps(decoded.gaps)
            for name, most in decoded.withdrawn.items():
                if name in self.engine.streams and self.engine.streams[name].lists.n <= most:
                    self.engine.drop(name)
        return self

    @property
    def values(self):
        column, width = TRACE_COLUMNS.index("value"), len(TRACE_COLUMNS)
        return {name: list(it.trace[column::width]) for name, it in self.engine.streams.items() if it.lists.n}

    @property
    def counts(self):
        return {name: len(values) for name, values in self.values.items()}

    @property
    def roles(self):
        return {name: stream.role.name for name, stream in self.engine.streams.items()}
