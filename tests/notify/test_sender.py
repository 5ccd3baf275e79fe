"""Apprise against real servers on loopback."""

import base64
import email
import email.policy
import io
import logging
import struct
import zlib

import numpy as np
import pytest
from aiosmtpd.controller import Controller

from monitor.config import Notify
from monitor.errors import InputError
from monitor.service.notify.chart import draw
from monitor.service.notify.sender import Message, Sender, Undelivered
from tests.deploy.receiver import Receiver
from tests.support.cli import run_cli
from tests.support.processes import free_port

ODD = "<b>Küche</b> & [x](y) @everyone {z} \\n"
CHART = draw(np.arange(50.0), np.arange(50.0), 25, ("2026-01-01", "2026-02-19"), False)
MESSAGE = Message(f"{ODD} is rising", f"{ODD} went up.", "warning", CHART)


def sender(url):
    return Sender(Notify(url=url), 1)


def pixels(png):
    width, height = struct.unpack(">II", png[16:24])
    return (
        np.frombuffer(zlib.decompress(png[41:-16]), np.uint8).reshape(height, -1)[:, 1:].reshape(-1, width, 3)
    )


class Mailbox(list):
    async def handle_DATA(self, server, session, envelope):
        self.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


@pytest.mark.parametrize(("form", "shown"), [("text", "<b>Küche</b>"), ("html", "&lt;b&gt;Küche&lt;/b&gt;")])
def test_mail_carries_the_chart_and_keeps_text_as_text(form, shown):
    server = Controller(mailbox := Mailbox(), hostname="127.0.0.1", port=free_port())
    server.start()
    try:
        url = f"mailto://127.0.0.1:{server.port}?from=monitor@example.org&to=me@example.org&format={form}"
        assert sender(url).send(MESSAGE)
    finally:
        server.stop()
    (mail,) = mailbox
    assert mail["Subject"] == MESSAGE.title
    assert shown in mail.get_body(("html", "plain")).get_content()
    assert [part.get_content() for part in mail.walk() if part.get_content_type() == "image/png"] == [CHART]


def test_an_ntfy_server_that_takes_no_attachments_gets_the_text():
    with Receiver(lambda post: (400 if post.body == CHART else 200, {})) as server:
        assert not sender(server.url.replace("http", "ntfy") + "/home?mode=private").send(MESSAGE)
    assert server.posts[0].body == CHART
    assert (server.posts[1].body["title"], server.posts[1].body["message"]) == MESSAGE[:2]


def test_a_name_mentions_no_one_in_a_chat():
    with Receiver() as server:
        sender(server.url.replace("http", "mmost") + "/3ccdd113474722377935511fc85d3dd4").send(MESSAGE)
    text = server.posts[0].body["text"]
    assert "Küche" in text and "@everyone" not in text and "](" not in text


def test_a_failure_gives_its_cause_and_never_the_url(monkeypatch):
    monkeypatch.setattr(logging.root, "handlers", [logging.StreamHandler(log := io.StringIO())])
    with Receiver(lambda post: (503, {})) as server, pytest.raises(Undelivered, match=r"^it answered 503$"):
        sender(server.url.replace("http", "json") + "/s3cret").send(MESSAGE)
    for url in ("json://me:s3cret@127.0.0.1:{}/s3cret", "mailto://me:s3cret@127.0.0.1:{}?from=a@example.org"):
        with pytest.raises(Undelivered, match=r"^the connection was refused$"):
            sender(url.format(free_port())).send(MESSAGE)
    with pytest.raises(InputError, match="notify 1") as refusal:
        sender("nonesuch://s3cret")
    assert "s3cret" not in log.getvalue() + str(refusal.value)


def test_the_command_tries_every_entry_and_says_what_happened(tmp_path):
    with Receiver() as server:
        (tmp_path / "url").write_text(server.url.replace("http", "json") + "/s3cret\n")
        (config := tmp_path / "config.toml").write_text(
            'public_url = "https://monitor.example.org/home"\n'
            f'[[notify]]\nurl = "json://127.0.0.1:{free_port()}/s3cret"\n'
            '[[notify]]\nurl = "nonesuch://s3cret"\n[[notify]]\nurl_file = "url"\n'
        )
        done = run_cli("notify", "--config", config)
    lines = done.stdout.splitlines()
    assert (done.returncode, len(lines), "s3cret" in done.stdout + done.stderr) == (1, 3, False)
    assert lines[0] == "notify 1 (JSON): failed: the connection was refused"
    assert lines[2] == "notify 3 (JSON): sent, with a chart"
    (post,) = server.posts
    assert post.body["message"].endswith("https://monitor.example.org/home/")
    assert pixels(base64.b64decode(post.body["attachments"][0]["base64"])).shape == (280, 640, 3)


def test_the_chart_draws_the_readings_where_they_belong():
    picture = pixels(CHART).astype(int)
    rows, columns = np.nonzero(picture[..., 2] - picture[..., 0] > 100)
    assert np.corrcoef(rows, columns)[0, 1] < -0.999


@pytest.mark.parametrize("values", [[5, 5], [-1.7e308, 1.7e308], [1, 1 + 1e-15], [0, 5e-324], [119.3, 121]])
@pytest.mark.parametrize("race_time", [False, True])
def test_the_chart_takes_any_finite_values(values, race_time):
    picture = pixels(draw(np.arange(2.0), np.array(values, float), None, ("", ""), race_time)).astype(int)
    assert (picture[..., 2] - picture[..., 0] > 100).any()
