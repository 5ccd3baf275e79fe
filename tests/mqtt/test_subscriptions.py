import glob
import json

import pytest
from msgspec.structs import replace

from monitor.mqtt.parser import RETAIN, Message
from monitor.mqtt.subscriptions import Subscriptions, subscription_id
from tests.mqtt.client import Client
from tests.support.mosquitto import Mosquitto
from tests.support.processes import wait_for
from tests.support.proxy import Proxy, message

both_protocols = pytest.mark.parametrize("protocol", ["5", "3.1.1"])


def refusing(folder, *filters):
    plugins = glob.glob("/usr/lib*/**/mosquitto_dynamic_security.so") + glob.glob(
        "/usr/lib*/mosquitto_dyn*.so"
    )
    if not plugins:
        pytest.skip("the dynamic security plugin is absent: install the package mosquitto")
    denials = [{"acltype": "subscribeLiteral", "topic": f, "allow": False} for f in filters]
    allowed = dict.fromkeys(("publishClientSend", "publishClientReceive", "subscribe", "unsubscribe"), True)
    access = {
        "defaultACLAccess": allowed,
        "roles": [{"rolename": "r", "acls": denials}],
        "groups": [{"groupname": "anyone", "roles": [{"rolename": "r"}]}],
        "anonymousGroup": "anyone",
    }
    (folder / "access.json").write_text(json.dumps(access))
    config = f"allow_anonymous true\nplugin {plugins[0]}\nplugin_opt_config_file {folder}/access.json"
    return Mosquitto(folder, config)


@both_protocols
@pytest.mark.parametrize(
    ("wanted", "refused"),
    [(("+/+/temp", "plant/#"), ["+/+/temp"]), (("#", "plant/#"), ["#", "+/#"])],
    ids=["overlapping", "wider"],
)
def test_a_refused_filter_takes_nothing_from_the_others(tmp_path, protocol, wanted, refused):
    with refusing(tmp_path, *refused) as broker:
        status = broker.subscribe("record-monitor/status")
        with Client(broker.url, topics=wanted, protocol=protocol) as client:
            wait_for(
                lambda: status and "refused the subscription" in client.link.problem, "online", poll=0.005
            )
            broker.publish([("plant/a/temp", "1")])
            assert (status[0].payload, client.topics("plant/a/temp")) == (b"online", ["plant/a/temp"])
            assert f"to {wanted[0]} (" in client.link.problem
        broker.publish([("plant/queued/temp", "1")])
        with client:
            assert client.topics("plant/queued/temp") == ["plant/a/temp", "plant/queued/temp"]


@both_protocols
def test_everything_is_asked_for_in_other_words_when_the_hash_is_refused(tmp_path, protocol):
    with refusing(tmp_path, "#") as broker, Client(broker.url, protocol=protocol) as client:
        assert client.ready().link.filters == ["+/#"]
        broker.publish([("one", "1"), ("two/levels", "1")])
        assert client.topics("two/levels") == ["one", "two/levels"]


def test_a_new_filter_takes_no_queued_message_for_a_second_copy(broker):
    with Client(broker.url, topics=("a/b/+", "x")) as client:
        client.ready()
    broker.publish([("a/b/c", "queued")])
    client.settings = replace(client.settings, topics=("a/+/c", "x", "a/b/+"))
    with client:
        client.ready()
        broker.publish([("a/b/c", "live"), ("x", "1")])
        assert client.topics("x") == ["a/b/c", "a/b/c", "x"]


@pytest.mark.parametrize("numbers", [[1, 2], [subscription_id("a/+/c"), subscription_id("a/b/+")]])
def test_one_of_two_copies_is_kept_under_the_numbers_of_any_version(numbers):
    subscriptions = Subscriptions(["a/+/c", "a/b/+"], held=["a/+/c", "a/b/+"])
    copies = [Message("a/b/c", b"1", 1, 0, ids) for ids in ([numbers[0]], [numbers[1]], numbers, None)]
    assert list(map(subscriptions.is_second_copy, copies)) == [False, True, False, False]


def test_queued_messages_that_keep_their_retain_flag_are_not_taken_for_the_past(broker):
    """The proxy does as aedes does. Only the broker's answer to the subscription is the past."""
    with Proxy(broker.port) as proxy:
        with Client(proxy.url, topics=("t",), protocol="3.1.1") as client:
            client.ready()
        broker.publish([("t", "1"), ("t", "2")], retain=True)
        proxy.change_down = lambda packet: bytes([packet[0] | RETAIN * message(packet)]) + packet[1:]
        with client:
            wait_for(lambda: len(client.messages) == 3, "the messages", poll=0.005)
    assert [(m.payload, m.flags & RETAIN) for m in client.messages] == [(b"1", 0), (b"2", 0), (b"2", 1)]
