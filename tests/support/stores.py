"""A store in this process, as the service would drive it."""

import time

import msgspec

from monitor.config import Settings
from monitor.engine import AlarmEvent, Engine, summarise
from monitor.service.commands import Result
from monitor.store import StateFolder, Store
from monitor.store.settings import adopt_rules, retune

NOW = time.time()


def open_store(path, notes=None, **settings):
    """`notes` receives what the settings did to each stream."""
    settings = Settings(**settings)
    path.mkdir(exist_ok=True)
    store = Store(StateFolder(path), settings)
    store.alarms.adopt_channels()
    adopt_rules(store, settings.stream_rules())
    ({} if notes is None else notes).update(filter(None, retune(store, list(store.engine.streams))))
    return store


def feed(store, batch, receipts=(), now=NOW, commit=True):
    step = store.entry(now)
    step.readings, step.receipts = batch, list(receipts)
    store.step(step)
    if commit:
        store.commit()


def perform(store, command):
    result = Result()
    list(command.steps(store, result))
    store.commit()
    return result


def alarms_in(store):
    """Oldest first."""
    return store.alarms.page(10_000)[0][::-1]


def learned(engine, name):
    """What a stream's readings alone decide."""
    summary = msgspec.structs.asdict(summarise(engine.streams[name]))
    keys = ("n", "k", "t", "upper_records", "lower_records", "top", "bottom", "last_value", "role", "holders")
    detector = engine.streams[name].detector
    return {key: summary[key] for key in keys} | {"evidence": detector and detector.evidence_ratio}


def unbroken(batch, **settings):
    """An engine that has taken the readings in one run, and its alarms."""
    engine = Engine(Settings(**settings).stream_rules())
    return engine, [event for event in engine.update(batch, NOW) if isinstance(event, AlarmEvent)]


def lose_history(path, **settings):
    """Reopen it with none of its readings stored."""
    store = open_store(path, history_age="1ms", **settings)
    store.checkpoint()
    time.sleep(0.002)
    store.checkpoint()
    store.close()
    return open_store(path, **settings)
