from contextlib import closing

from monitor.config import Notify, Settings
from monitor.engine import SilenceEvent
from monitor.store import StateFolder, Store
from monitor.store.alarms import type_of
from monitor.store.journal import Step
from tests.support.feeds import START, readings, stepping

EVERYTHING = Settings(webhook_url="http://localhost/", notify=(Notify(url="json://localhost"),))


def waiting(store):
    log = store.alarms
    return {name: {type_of(e) for _, e in log.undelivered(name)} for name in ("mqtt", "webhook", "notify-1")}


def raise_events(store):
    silence = SilenceEvent("1", "a", ["a#x"], "firing", None, "a is silent.", "1", None)
    store.step(Step(START, 0, readings("a#x", stepping(440, size=20)), raised=[silence]))
    store.commit()


def test_the_webhook_and_the_history_of_alarms_carry_nothing_but_alarms(tmp_path):
    with StateFolder(tmp_path) as folder, closing(Store(folder, EVERYTHING)) as store:
        raise_events(store)
        problems = {"alarm", "silence", "incident"}
        assert waiting(store) == {"mqtt": problems, "webhook": {"alarm"}, "notify-1": problems}
        assert store.alarms.page(100)[1] == store.alarms.waiting("webhook")


def test_a_command_without_the_config_queues_for_the_service_s_channels_until_one_is_removed(tmp_path):
    with StateFolder(tmp_path) as folder:
        with closing(Store(folder, EVERYTHING)) as store:
            store.alarms.adopt_channels()
        with closing(Store(folder, Settings())) as store:
            raise_events(store)
            assert all(waiting(store).values())
            store.alarms.adopt_channels()
            assert (waiting(store)["notify-1"], waiting(store)["webhook"]) == (set(), {"alarm"})
