import sqlite3
from contextlib import closing

import pytest

from monitor.cluster.ledger import Ledger
from monitor.errors import InputError
from monitor.store.receipts import receipt_for


def test_what_kafka_has_not_confirmed_is_there_after_a_crash_and_gone_after_a_stop(tmp_path):
    path, batches, receipt = tmp_path / "ledger.db", [[("tank", b"record")]], receipt_for(1, "tank", b"1")
    first = Ledger(path)
    far_ahead = first.next_batch() * 2
    first.memory.set("alias", 7)
    first.add(far_ahead, batches, [receipt])

    with closing(Ledger(path)) as second:
        assert (second.bridge, second.unconfirmed) == (first.bridge, batches)
        assert second.next_batch() == far_ahead + 1
        assert receipt in second.receipts.valid()
        assert second.memory.get("alias") == 7
        second.confirm()
    with closing(Ledger(path)) as third:
        assert third.unconfirmed == []
        third.begin(session_present=False, filters=["#"])
    with closing(Ledger(path)) as fourth:
        assert receipt not in fourth.receipts.valid()
        assert fourth.filters == ("#",)


def test_receipts_are_trimmed_but_the_latest_stay(tmp_path):
    path = tmp_path / "ledger.db"
    with closing(Ledger(path)) as ledger:
        for start in range(0, 500_000, 10_000):
            receipts = [receipt_for(i % 65_535 + 1, "t", b"%d" % i) for i in range(start, start + 10_000)]
            ledger.add(start, [[]], receipts)
    with closing(Ledger(path)) as again:
        assert again.receipts.valid() == ledger.receipts.valid()
    assert path.stat().st_size < 1_500_000


@pytest.mark.parametrize(
    ("change", "cause"),
    [("PRAGMA user_version = 2", "newer version"), ("UPDATE state SET value = x'0102030405'", "checksum")],
)
def test_a_newer_or_damaged_file_is_refused_untouched(tmp_path, change, cause):
    path = tmp_path / "ledger.db"
    Ledger(path).close()
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute(change)
    before = path.read_bytes()

    with pytest.raises(InputError, match=cause):
        Ledger(path)
    assert path.read_bytes() == before
