"""What Home Assistant would find on the broker."""

import json
import re

from tests.support.cli import run_cli
from tests.support.feeds import ramp, stepping
from tests.support.service import Monitor

CONFIG = """
home_assistant_prefix = "ha"
silent_after = false
[[rules]]
topic = "{}"
home_assistant = true
"""
ODD = 'chosen/Küche "1" {{ x }}'


class Listener:
    """Subscribes late, as Home Assistant does after a restart, so it depends on what is retained."""

    def __init__(self, broker):
        self.messages = broker.subscribe("#")

    def latest(self):
        return {message.topic: message.payload for message in list(self.messages)}

    def configs(self):
        return {
            t: json.loads(payload) for t, payload in self.latest().items() if t.startswith("ha/") and payload
        }

    def states(self):
        latest = self.latest()
        return {
            config["name"]: json.loads(latest.get(config["state_topic"]) or "{}").get("state")
            for config in self.configs().values()
        }


def test_chosen_streams_become_problem_sensors_that_survive_a_broker_which_forgets(broker, tmp_path):
    with Monitor(tmp_path, broker.url, config=CONFIG.format("chosen/#")) as monitor:
        home = Listener(broker)
        broker.publish([(ODD, "9"), ("chosen/calm", "1"), *ramp("other")])
        monitor.wait_for(lambda: home.states() == {ODD: "OFF", "chosen/calm": "OFF"}, "the sensors")
        broker.publish(ramp(ODD))
        firing = {ODD: "ON", "chosen/calm": "OFF"}
        monitor.wait_for(lambda: home.states() == firing, "the alarm")

        configs, latest = home.configs(), home.latest()
        assert len({config["unique_id"] for config in configs.values()}) == 2
        for topic, config in configs.items():
            assert re.fullmatch(r"ha/binary_sensor/[a-zA-Z0-9_-]+/[a-zA-Z0-9_-]+/config", topic)
            assert config["device_class"] == "problem"
            assert config["value_template"] == "{{ value_json.state }}"
            assert config["device"]["identifiers"]
            assert latest[config["availability_topic"]] == b"online"
        attributes = {c["name"]: json.loads(latest[c["json_attributes_topic"]]) for c in configs.values()}
        assert [attributes[ODD]["message"]] == [a["message"] for a in monitor.alarms() if a["stream"] == ODD]

        broker.stop(kill=True)
        broker.start()
        monitor.wait_for(lambda: monitor.status("/readyz") == 200, "the reconnection")
        home = Listener(broker)
        monitor.wait_for(lambda: home.states() == firing, "the sensors again")
        assert home.configs() == configs

        post = {"method": "POST", "headers": {"Content-Type": "application/json"}}
        for command, more, state in (("mute", {"for": "1h"}, "OFF"), ("unmute", {}, "ON")):
            status, text = monitor.request(
                f"/api/{command}", body=json.dumps({"streams": [ODD], **more}), **post
            )
            assert status == 200, text
            monitor.wait_for(lambda state=state: home.states()[ODD] == state, command)
            assert monitor.metric("muted", stream=ODD) == (state == "OFF")

        broker.publish((ODD, 79 + noise) for noise in stepping(600, size=0))
        monitor.wait_for(lambda: home.states()[ODD] == "OFF", "the alarm to resolve")
        assert monitor.get("/api/skipped")["topics"] == []  # It does not read its own messages.


def test_a_reset_or_a_changed_rule_withdraws_the_sensor(broker, tmp_path):
    with Monitor(tmp_path, broker.url, config=CONFIG.format("#")) as monitor:
        home = Listener(broker)
        broker.publish([*ramp("a"), *ramp("b"), *ramp("c")])
        monitor.wait_for(lambda: home.states() == dict.fromkeys("abc", "ON"), "the sensors")
        (topic,) = (config["state_topic"] for config in home.configs().values() if config["name"] == "a")

        assert run_cli("reset", "a", "--state", monitor.state).returncode == 0
        monitor.wait_for(lambda: home.latest()[topic] == b"", "the withdrawal")
        assert home.states() == dict.fromkeys("bc", "ON")
        assert json.loads([m.payload for m in home.messages if m.topic == topic][-2])["state"] == "OFF"

        monitor.kill()
        monitor.config.write_text(CONFIG.format("c"))
        monitor.start()
        monitor.wait_for(lambda: home.states() == {"c": "ON"}, "b to go")
        late = Listener(broker)
        monitor.wait_for(lambda: late.states() == {"c": "ON"}, "what is retained")
