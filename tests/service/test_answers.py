import numpy as np
import pytest

from monitor.config import Rule, Settings
from monitor.engine import summarise
from monitor.errors import InputError
from monitor.service import control
from monitor.service.commands import Accept, Ack, Configure, Mute, Reset, Unmute
from monitor.service.strike import Strike
from tests.support.feeds import noise, readings
from tests.support.stores import NOW, alarms_in, feed, open_store, perform

FAILING = np.r_[noise(600) / 3 - 18, noise(900, 1) / 3 - 9]


def summary(store, now=NOW):
    return summarise(store.engine.streams["freezer"], now=now)


def until_firing(store):
    """How many readings that took."""
    for count, reading in enumerate(readings("freezer", FAILING), 1):
        feed(store, [reading], commit=False)
        if store.engine.streams["freezer"].alarm:
            store.commit()
            return count
    raise AssertionError("it never fired")


def test_a_mute_marks_alarms_survives_a_restart_and_runs_out(tmp_path):
    store = open_store(tmp_path)
    feed(store, readings("freezer", [-18], -1))
    perform(store, Mute(patterns=["free*"], span="2h"))
    store.close()
    store = open_store(tmp_path)
    until_firing(store)
    assert alarms_in(store)[0].muted
    assert (summary(store).muted_until is None, summary(store, NOW + 9000).muted_until) == (False, None)

    assert perform(store, Unmute(streams=["freezer"])).changed == ["freezer"]
    assert summary(store).muted_until is None
    assert perform(store, Unmute(streams=["freezer"])).notes == ["freezer has no mute."]


@pytest.mark.parametrize("span", ["", "soon", 0, -5, "999y"])
def test_a_mute_needs_a_duration(span):
    with pytest.raises(InputError, match="such as 30m"):
        Mute(streams=["a"], span=span)


def test_an_acknowledgement_lasts_as_long_as_its_alarm(tmp_path):
    store = open_store(tmp_path)
    count = until_firing(store)
    perform(store, Ack(incidents=[store.incidents.open()[0].id]))
    store.close()
    store = open_store(tmp_path)
    assert (summary(store).state, summary(store).acknowledged) == ("firing", True)
    feed(store, readings("freezer", FAILING[count:], count))
    assert (summary(store).state, summary(store).acknowledged) == ("ok", False)


def test_accepting_resolves_the_alarm_and_takes_the_present_as_normal(tmp_path):
    store = open_store(tmp_path)
    feed(store, readings("freezer", FAILING[:630]))
    perform(store, Accept(streams=["freezer"]))
    store.close()
    store = open_store(tmp_path)
    feed(store, readings("freezer", FAILING[630:], 630))
    fired, ended = alarms_in(store)
    assert (ended.episode, ended.outcome, summary(store).settled) == (fired.id, "cleared", None)


@pytest.mark.parametrize("ending", ["accepted", "it recovers", "it recovers, with no alarm for a fall"])
def test_a_settled_stream_stays_marked_until(tmp_path, ending):
    settings = {"direction": "rising"} if "no alarm" in ending else {}
    store = open_store(tmp_path, **settings)
    feed(store, readings("freezer", FAILING))
    store.checkpoint()
    store.close()
    store = open_store(tmp_path, **settings)
    assert (summary(store).state, summary(store).settled.outcome) == ("ok", "settled")

    if ending == "accepted":
        perform(store, Accept(streams=["freezer"]))
    else:
        feed(store, readings("freezer", noise(900, 2) / 3 - 18, 1500))
    assert (summary(store).state, summary(store).settled) == ("ok", None)


def test_the_pages_settings_win_over_the_files_and_outlast_a_reset(tmp_path):
    rules = (Rule(unit="K", valid_range=(-100.0, 100.0)),)
    store = open_store(tmp_path, rules=rules)
    feed(store, readings("freezer", [-18, -19, 85, -17]))
    perform(store, Configure(streams=["freezer"], changes={"name": " Big one ", "valid_range": [None, 0]}))
    store.close()
    store = open_store(tmp_path, rules=rules)
    assert (summary(store).name, summary(store).unit, summary(store).n) == ("Big one", "K", 3)

    perform(store, Configure(streams=["freezer"], changes={"valid_range": None, "role": "diagnostic"}))
    assert (summary(store).top[0].value, summary(store).role) == (85, "diagnostic")
    perform(store, Reset(streams=["freezer"]))
    feed(store, readings("freezer", [-18]))
    assert (summary(store).name, summary(store).n) == ("Big one", 1)


@pytest.mark.parametrize(
    ("changes", "error"),
    [
        ({"k": 3}, "takes any of name, unit"),
        ({"role": "boss"}, "`role`"),
        ({"min_change": "much"}, "`min_change`"),
        ({"valid_range": [5, 1]}, "`valid_range`"),
        ({"name": "two\nlines"}, "`name`"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, changes, error):
    store = open_store(tmp_path)
    feed(store, readings("freezer", [-18]))
    with pytest.raises(InputError, match=error):
        perform(store, Configure(streams=["freezer"], changes=changes))
    assert store.profile.overrides == {}


def test_a_command_without_the_config_file_keeps_its_rules_and_channels(tmp_path):
    store = open_store(tmp_path, k=3, webhook_url="http://127.0.0.1:9/never-called")
    until_firing(store)
    store.close()
    control.perform(Settings(state=str(tmp_path)), Accept(streams=["freezer"]))
    store = open_store(tmp_path, notes := {}, k=3, webhook_url="http://127.0.0.1:9/never-called")
    assert (notes, [alarm.status for _, alarm in store.alarms.undelivered("webhook")]) == (
        {},
        ["firing", "resolved"],
    )


def test_an_accepted_drift_does_not_come_back_when_the_stream_is_rebuilt(tmp_path):
    values = noise(800) + np.clip(np.arange(800) - 600, 0, 60) / 20
    store = open_store(tmp_path)
    feed(store, readings("freezer", values[:660]))
    perform(store, Accept(streams=["freezer"]))
    perform(store, Strike(streams=["freezer"], index=5))
    feed(store, readings("freezer", values[660:], 660))
    assert [(alarm.pattern, alarm.outcome) for alarm in alarms_in(store)][1:] == [("drift", "cleared")]
