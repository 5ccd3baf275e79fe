"""Mosquitto, the monitor, Prometheus and Alertmanager together, with the shipped configs."""

import json
import re
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit

import pytest

from tests.deploy.receiver import Receiver
from tests.deploy.stack import DEPLOY, alertmanager, ask, check, mosquitto, prometheus
from tests.support.feeds import ramp, stepping
from tests.support.processes import wait_for
from tests.support.service import Monitor

DASHBOARD = json.loads((DEPLOY / "grafana/dashboards/record-monitor.json").read_text())
QUERIES = [target["expr"] for panel in DASHBOARD["panels"] for target in panel["targets"]]
DRIFTING = 'plant/tank "1" & co#level'


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    """Once a drift has reached the receiver."""
    folder = tmp_path_factory.mktemp("stack")
    with (
        Receiver() as receiver,
        mosquitto(folder) as broker,
        Monitor(folder, broker.url, config=(DEPLOY / "config.toml").read_text()) as monitor,
        alertmanager(folder, receiver.url) as alerts,
        prometheus(folder, monitor.port, alerts) as metrics,
    ):
        broker.publish([*ramp("young"), ("calm", "1"), ("door", "open")])
        broker.publish(
            (DRIFTING.partition("#")[0], {"level": value})
            for value in stepping(2110, seed=1, every=2100, size=20)
        )
        wait_for(lambda: receiver.posts, "a notification")
        yield SimpleNamespace(monitor=monitor, posts=receiver.posts, alerts=alerts, metrics=metrics)


def query(stack, expression):
    return ask(stack.metrics, "/api/v1/query", query=expression)["data"]["result"]


def filled(expression):
    """As Grafana would fill in its variables."""
    return (
        expression.replace("$instance", "localhost:9817")
        .replace("$stream", DRIFTING.replace('"', '\\"'))
        .replace("$__rate_interval", "1m")
    )


def test_a_drift_reaches_the_receiver_with_a_link_to_its_view(stack):
    (alert,) = stack.posts[0].body["alerts"]
    assert alert["labels"]["alertname"] == "RecordMonitorTrend"
    assert alert["annotations"]["summary"] == f"{DRIFTING} is rising"
    assert parse_qs(urlsplit(alert["annotations"]["page"]).fragment) == {"stream": [DRIFTING]}


def test_a_provisional_alarm_wakes_no_one(stack):
    def receivers():
        alerts = ask(stack.alerts, "/api/v2/alerts", filter='stream="young"')
        return [receiver["name"] for alert in alerts for receiver in alert["receivers"]]

    assert wait_for(receivers, "the provisional alert") == ["nobody"]
    assert len(stack.posts) == 1


def test_the_metrics_pass_promtool(stack):
    assert (
        check("promtool", "prometheus", "check", "metrics", stdin=stack.monitor.request("/metrics")[1]) == ""
    )


def test_the_rules_use_only_metrics_and_reasons_that_exist(stack):
    rules = (DEPLOY / "prometheus/rules.yml").read_text()
    for name in set(re.findall(r"record_monitor_\w+", rules)):
        assert query(stack, name), name
    for reason in "|".join(re.findall(r'reason=~?"(.*?)"', rules)).split("|"):
        assert query(stack, f'record_monitor_skipped_total{{reason="{reason}"}}'), reason


@pytest.mark.parametrize("expression", QUERIES)
def test_each_dashboard_query_returns_data(stack, expression):
    wait_for(lambda: query(stack, "rate(record_monitor_readings_total[1m])"), "two scrapes")
    assert query(stack, filled(expression))


def test_each_dashboard_variable_offers_what_the_queries_were_given(stack):
    offered = {}
    for variable in DASHBOARD["templating"]["list"]:
        if variable["type"] == "query":
            selector, label = re.fullmatch(r"label_values\((.*), (\w+)\)", filled(variable["query"])).groups()
            offered[variable["name"]] = {series["metric"][label] for series in query(stack, selector)}
    assert offered == {"instance": {"localhost:9817"}, "stream": {DRIFTING, "young", "calm"}}


def test_the_broker_keeps_thousands_of_messages_across_its_restart_for_an_absent_monitor(tmp_path):
    with mosquitto(tmp_path) as broker, Monitor(tmp_path, broker.url) as monitor:
        monitor.stop()
        broker.publish(ramp("qos1", 3000))
        broker.publish(ramp("qos0", 100), qos=0)
        broker.stop()
        broker.start()
        monitor.start()
        assert monitor.wait_for_readings("qos1", 3000)["n"] == 3000
        assert monitor.wait_for_readings("qos0", 100)["n"] == 100
