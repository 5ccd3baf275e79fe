import json

from tests.support.feeds import ramp
from tests.support.mosquitto import Mosquitto
from tests.support.processes import wait_for
from tests.support.service import Monitor


def test_a_refused_alarm_holds_up_no_other_and_is_counted(tmp_path):
    (tmp_path / "acl").write_text("topic readwrite #\ntopic deny record-monitor/alarm/secret\n")
    with (
        Mosquitto(tmp_path, f"allow_anonymous true\nacl_file {tmp_path}/acl") as broker,
        Monitor(tmp_path, broker.url) as monitor,
    ):
        heard = broker.subscribe("record-monitor/alarm/#")
        broker.publish([*ramp("secret"), *ramp("open")])
        monitor.wait_for(lambda: heard, "the second alarm")
        monitor.wait_for(lambda: monitor.metric("outbox", channel="mqtt") == 0, "an empty outbox")

        refused, delivered = monitor.alarms()
        assert [json.loads(message.payload) for message in heard] == [delivered]
        assert monitor.metric("mqtt_rejected_total") == 1
        assert f"going on without alarm {refused['id']}" in monitor.log


def test_without_publish_it_watches_and_sends_nothing(broker, tmp_path):
    heard = broker.subscribe("#")
    with Monitor(tmp_path, broker.url, config="publish = false\nhome_assistant = true") as monitor:
        broker.publish(ramp("tank"))
        assert monitor.wait_for_readings("tank", 80)["state"] == "firing"
        assert monitor.stop() == 0
        monitor.start()
    broker.publish([("end", "1")])
    wait_for(lambda: heard[-1].topic == "end", "the last message")
    assert {message.topic for message in heard} == {"tank", "end"}
