"""Each broker's habits as `make test-brokers` finds them, against crashes at any moment."""

import random
from collections import Counter

import pytest

from monitor.config.windows import RECEIPTS_KEPT
from monitor.store.receipts import ACKNOWLEDGING, TIMED, Receipts, Redeliveries, receipt_for


class Session:
    """The broker's side: messages as [number, packet id, whether sent before]."""

    def __init__(self, habits, luck):
        self.habits, self.luck = habits, luck
        self.queue, self.last_id = [], 0

    def connect(self):
        if self.habits == "rabbitmq":
            self.last_id = 0
            self.queue = [[number, None, sent] for number, _, sent in self.queue]
        elif self.habits == "aedes":
            self.last_id = self.luck.randrange(2000)  # Far more often in the way of old ids than in truth.

    def send(self, message):
        if message[1] is None:
            self.last_id = message[1] = self.last_id % 65_535 + 1
        flagged, message[2] = message[2] and self.habits != "aedes", True
        return message[1], flagged


def counts(habits, timed, seed, lose_acknowledgements):
    """How often each of 300 messages is counted. Without a time they are all alike."""
    luck, stored, counted = random.Random(seed), Receipts(), Counter()
    session = Session(habits, luck)
    session.queue = [[number, None, False] for number in range(300)]
    while session.queue:
        session.connect()
        redeliveries = Redeliveries(Receipts(stored.valid()), keeps_ids=habits == "mosquitto-5")
        sent = [(message[0], *session.send(message)) for message in session.queue[: luck.randint(20, 40)]]
        taken = sent[: luck.randint(18, 40)]  # The copies are acknowledged before the next crash.
        acknowledged = len(taken) - luck.randint(0, 9) * (len(session.queue) > 40)
        for position, (number, packet_id, flagged) in enumerate(taken, 1):
            receipt = receipt_for(packet_id, "t", b"%d" % (number * timed))
            if not redeliveries.is_copy(receipt, flagged):
                stored.extend([receipt | TIMED * timed])
                counted[number] += 1
            if position == acknowledged:
                stored.extend([ACKNOWLEDGING])
        del session.queue[: acknowledged - luck.randint(0, 1) * lose_acknowledgements]
    return [counted[number] for number in range(300)]


@pytest.mark.parametrize("habits", ["mosquitto-5", "mosquitto-3.1.1", "rabbitmq", "aedes"])
@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize("lose_acknowledgements", [True, False])
def test_no_reading_is_dropped_and_only_one_without_a_time_can_count_twice(
    habits, timed, lose_acknowledgements
):
    for seed in range(30):
        found = counts(habits, timed, seed, lose_acknowledgements)
        if timed or habits.startswith("mosquitto") or not lose_acknowledgements:
            assert found == [1] * 300
        else:
            assert sum(found) >= 300


@pytest.mark.parametrize("timed", [0, TIMED], ids=["no time", "a stuck clock"])
def test_new_messages_under_reused_ids_count_though_they_look_like_copies(timed):
    receipts = [receipt_for(packet_id, "t", b"7") for packet_id in range(1, 9)]
    redeliveries = Redeliveries(Receipts([*(r | timed for r in receipts), ACKNOWLEDGING]), keeps_ids=False)
    assert not any(redeliveries.is_copy(receipt, True) for receipt in receipts)
    assert redeliveries.is_copy(receipts[3], True)  # sent again within the connection


def test_a_receipt_lapses_before_its_packet_id_comes_round():
    receipts = [receipt_for(packet_id, "t", b"same") for packet_id in range(2, RECEIPTS_KEPT + 3)]
    redeliveries = Redeliveries(Receipts(receipts), keeps_ids=True)
    assert redeliveries.is_copy(receipts[1], True)
    assert not redeliveries.is_copy(receipt_for(9, "t", b"other"), True)
    assert not redeliveries.is_copy(receipts[1], True)


def test_a_copy_of_a_message_that_was_added_as_new_is_known_until_its_receipt_lapses():
    redeliveries = Redeliveries(Receipts(), keeps_ids=True)
    receipts = [receipt_for(1 + n % 65_535, "t", b"7") for n in range(3 * RECEIPTS_KEPT)]
    assert redeliveries.needs_flag
    for start in range(0, len(receipts), 100):
        redeliveries.add_new([receipt | TIMED for receipt in receipts[start : start + 100]])
    assert redeliveries.is_copy(receipts[-RECEIPTS_KEPT], flagged=8)
    assert not redeliveries.is_copy(receipts[-RECEIPTS_KEPT - 1], flagged=8)
