"""`record-monitor run`."""

import signal
import sys
from functools import partial

from monitor.cli import options
from monitor.cli.output import start_logging
from monitor.config import load_settings


def exit_on_sigterm() -> None:
    """Covers start-up, until the event loop takes the signal over."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))


def command(
    broker: options.Broker = None,
    topic: options.Topics = None,
    more_topics: options.MoreTopics = None,
    state: options.State = None,
    listen: options.Listen = None,
    k: options.K = None,
    config: options.Config = None,
    false_alarm_every: options.FalseAlarmEvery = None,
    protocol: options.Protocol = None,
    username: options.Username = None,
    password_file: options.PasswordFile = None,
    ca_file: options.CaFile = None,
    cert_file: options.CertFile = None,
    key_file: options.KeyFile = None,
    token_file: options.TokenFile = None,
    allow_no_token: options.AllowNoToken = False,
) -> None:
    """Watch a broker: publish alarms, and serve the page, the API and metrics."""
    exit_on_sigterm()
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    read_settings = partial(
        load_settings,
        config,
        broker=broker,
        topics=options.all_topics(topic, more_topics),
        state=state,
        listen=listen,
        k=k,
        false_alarm_every=false_alarm_every,
        protocol=protocol,
        username=username,
        password_file=password_file,
        ca_file=ca_file,
        cert_file=cert_file,
        key_file=key_file,
        token_file=token_file,
        allow_no_token=allow_no_token or None,
    )
    settings = read_settings()
    start_logging()

    from monitor.service import lifecycle

    lifecycle.run(settings, reread=read_settings)
