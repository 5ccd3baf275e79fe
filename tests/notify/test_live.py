"""Notifications and silence in the running service, through outages and crashes."""

import json
import signal
import socket
import time

from tests.deploy.receiver import Receiver
from tests.support.feeds import stepping
from tests.support.service import Monitor

TIMED = [
    ("tank", {"time": 1_750_000_000 + 600 * i, "level": x}) for i, x in enumerate(stepping(2110, 1, 2100, 20))
]


def titles(receiver):
    return [post.body["title"] for post in receiver.posts]


def test_a_message_outlasts_a_failing_service_and_a_crash_while_a_hung_one_holds_up_nothing(broker, tmp_path):
    with (
        Receiver() as good,
        Receiver(lambda post: (503, {})) as failing,
        Receiver() as webhook,
        socket.create_server(("127.0.0.1", 0)) as hung,
    ):
        urls = [f"http://127.0.0.1:{hung.getsockname()[1]}/s3cret?rto=600", f"{failing.url}/s3cret", good.url]
        config = f'webhook_url = "{webhook.url}"\nsilent_after = false\n'
        config += "".join(f'[[notify]]\nurl = "{url.replace("http", "json")}"\n' for url in urls)
        with Monitor(tmp_path, broker.url, config=config) as monitor:
            broker.publish(TIMED)
            monitor.wait_for(lambda: good.posts and failing.posts and webhook.posts, "the messages")
            monitor.wait_for(lambda: monitor.metric("outbox", channel="notify-3") == 0, "the note of it")
            assert monitor.metric("outbox", channel="notify-2") > 0
            monitor.kill()
            failing.posts.clear()
            failing.answer = lambda post: (200, {})
            monitor.start()
            monitor.wait_for(lambda: failing.posts, "the message that waited")
            assert monitor.stop() == 0
    assert titles(good) == titles(failing) == ["tank#level is rising"]
    assert good.posts[0].body["message"].endswith(f"{monitor.url}/#stream=tank%23level")
    assert good.posts[0].body["attachments"][0]["mimetype"] == "image/png"
    assert {post.body["type"] for post in webhook.posts} == {"alarm"}
    assert "it answered 503" in monitor.log and "s3cret" not in monitor.log


def test_a_silence_is_raised_once_across_a_crash_and_a_hung_broker_accuses_no_one(broker, tmp_path):
    with Receiver() as phone:
        config = 'silent_after = "2s"\nhome_assistant = true\n'
        config += f'[[notify]]\nurl = "{phone.url.replace("http", "json")}"\n'
        with Monitor(tmp_path, broker.url, config=config) as monitor:
            sensors = broker.subscribe("record-monitor/home-assistant/#")
            heard = broker.subscribe("record-monitor/silence/#")
            broker.publish([("room", {"t": 1, "h": 2})])
            broker.process.send_signal(signal.SIGSTOP)
            try:
                time.sleep(3.5)
                assert monitor.metric("silent_devices") == 0
            finally:
                broker.process.send_signal(signal.SIGCONT)
            monitor.wait_for(lambda: phone.posts, "the silence")
            monitor.wait_for(lambda: monitor.metric("outbox", channel="notify-1") == 0, "the note of it")
            monitor.kill()
            monitor.config.write_text(config.replace("2s", "1h"))
            monitor.start()
            assert [summary["silent"] for summary in monitor.streams().values()] == [True, True]
            assert monitor.metric("silent", stream="room#t") == 1
            broker.publish([("room", {"t": 1, "h": 2})])
            monitor.wait_for(lambda: len(phone.posts) == 2, "the return")
            assert (monitor.metric("silent", stream="room#t"), monitor.alarms()) == (0, [])
    states = [json.loads(message.payload) for message in sensors]
    assert {(state["state"], state["silent"]) for state in states} == {("OFF", False), ("ON", True)}
    fired, ended = (json.loads(message.payload) for message in heard)
    assert {message.topic for message in heard} == {"record-monitor/silence/room"}
    assert (fired["type"], fired["status"], fired["streams"]) == ("silence", "firing", ["room#h", "room#t"])
    assert (ended["status"], ended["episode"]) == ("resolved", fired["id"])
    assert [title[:12] for title in titles(phone)] == ["room is sile", "room is back"]
