import asyncio
import logging
import threading
from contextlib import suppress

import pytest

from monitor.config import Settings
from monitor.service import outbox, webhook
from monitor.service.keeper import Keeper
from monitor.store import StateFolder, Store
from tests.deploy.receiver import Receiver
from tests.support.feeds import ramp, readings
from tests.support.processes import free_port
from tests.support.service import Monitor

SECRET = "s3cr3t"


def test_alarms_outlast_a_hung_receiver_and_a_kill_while_readings_go_on(broker, tmp_path):
    awake = threading.Event()
    with Receiver(lambda post: (awake.wait(60) and 204, {})) as receiver:
        url = receiver.url.replace("//", f"//ada:{SECRET}@") + f"/hook?key={SECRET}"
        with Monitor(tmp_path, broker.url, config=f'webhook_url = "{url}"') as monitor:
            broker.publish(ramp("a"))
            monitor.wait_for(lambda: receiver.posts, "the first try")
            broker.publish(ramp("b"))
            monitor.wait_for_readings("b", 80)
            assert monitor.metric("outbox", channel="webhook") == 2
            monitor.kill()
            receiver.posts.clear()
            awake.set()
            monitor.start()
            monitor.wait_for(lambda: monitor.metric("outbox", channel="webhook") == 0, "delivery")
            assert [post.body for post in receiver.posts] == monitor.alarms()
            assert monitor.metric("webhook_rejected_total") == 0
            assert SECRET not in monitor.log + monitor.request("/page/input")[1]
    post = receiver.posts[0]
    assert post.path == f"/hook?key={SECRET}"
    assert post.headers["Content-Type"] == "application/json"
    assert post.headers["Idempotency-Key"] == post.body["id"]
    assert post.headers["Authorization"] == "Basic YWRhOnMzY3IzdA=="


@pytest.fixture
def deliver(tmp_path, monkeypatch, caplog):
    """Send the alarms of the streams a and b until none waits, or until the log says `until`."""
    monkeypatch.setattr(outbox, "_FIRST_WAIT", 0.005)
    caplog.set_level(logging.DEBUG)

    async def run(store, url, until):
        hook = webhook.Webhook(Keeper(store), f"{url}/{SECRET}")
        task = asyncio.create_task(hook.run())
        async with asyncio.timeout(60):
            while (
                store.alarms.waiting("webhook") and not task.done() and not (until and until in caplog.text)
            ):
                await asyncio.sleep(0.005)
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task
        assert SECRET not in caplog.text
        return hook.given_up, store.alarms.waiting("webhook")

    with StateFolder(tmp_path) as folder:
        store = Store(folder, Settings(webhook_url="http://127.0.0.1:1/unused"))
        entry, rising = store.entry(0.0), [float(value) for _, value in ramp("")]
        entry.readings = readings("a#x", rising) + readings("b#x", rising)
        store.step(entry)
        store.commit()
        yield lambda url, until=None: asyncio.run(run(store, url, until))
        store.close()


def streams(receiver):
    return "".join(post.body["stream"][0] for post in receiver.posts)


@pytest.mark.parametrize("status", [401, 404, 409, 429, 500, 503])
def test_a_failing_receiver_loses_nothing_and_gets_the_alarms_in_order(deliver, status):
    with Receiver(lambda post: (status if len(receiver.posts) <= 5 else 200, {})) as receiver:
        assert deliver(receiver.url) == (0, 0)
    assert streams(receiver) == "aaaaaab"


def test_an_alarm_that_is_rejected_for_ever_does_not_hold_up_the_next(deliver, caplog):
    with Receiver(lambda post: (422 if post.body["stream"] == "a#x" else 200, {})) as receiver:
        assert deliver(receiver.url) == (1, 0)
    assert streams(receiver) == "aaab"
    assert f"rejecting alarm {receiver.posts[0].body['id']} with status 422" in caplog.text


def test_a_redirect_is_not_followed(deliver):
    with Receiver() as elsewhere, Receiver(lambda post: (307, {"Location": elsewhere.url})) as receiver:
        assert deliver(receiver.url, until="a redirect") == (0, 2)
    assert elsewhere.posts == []


def test_it_waits_as_long_as_the_receiver_asks(deliver):
    with Receiver(lambda post: (200 if receiver.posts[1:] else 429, {"Retry-After": "1"})) as receiver:
        deliver(receiver.url)
    assert receiver.posts[1].at - receiver.posts[0].at >= 1


def test_a_silent_receiver_times_out(deliver, monkeypatch):
    monkeypatch.setattr(webhook, "_TIMEOUT_SECONDS", 0.1)
    with Receiver(lambda post: threading.Event().wait(5)) as receiver:
        assert deliver(receiver.url, until="no answer within") == (0, 2)


def test_a_closed_port_is_explained_without_the_url(deliver, caplog):
    assert deliver(f"http://127.0.0.1:{free_port()}", until="connection refused") == (0, 2)
    assert "127.0.0.1" not in caplog.text


def test_tls_to_a_plain_port_is_explained(deliver):
    with Receiver() as receiver:
        assert deliver(receiver.url.replace("http", "https"), until="TLS failed") == (0, 2)
