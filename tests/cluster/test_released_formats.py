"""Version 0.1 wrote format-1: a changelog and a bridge's ledger. Never regenerate it."""

import shutil
from contextlib import closing
from pathlib import Path

import msgspec

from monitor.cluster import records
from monitor.cluster.ledger import Ledger
from monitor.store.receipts import receipt_for
from tests.cluster.test_partition import Worker, topic

RELEASED = Path(__file__).with_name("format-1")


def lists(worker):
    return {name: (s.lists.n, s.lists.t, s.lists.highest.entries()) for name, s in worker.streams.items()}


def test_a_worker_carries_on_from_the_snapshots_and_the_journal():
    changelog, log = (
        dict(msgspec.msgpack.decode((RELEASED / "changelog.msgpack").read_bytes())),
        topic(2, 330),
    )
    worker = Worker(changelog)
    assert lists(worker) == lists(Worker({}).take(log, 0, 600))

    worker.take(log, 590).commit()
    assert lists(Worker(changelog)) == lists(Worker({}).take(log))


def test_a_bridge_keeps_its_session_receipts_and_unconfirmed_batch(tmp_path):
    with closing(Ledger(Path(shutil.copy(RELEASED / "ledger.db", tmp_path)))) as ledger:
        ((unconfirmed,),) = ledger.unconfirmed
        assert records.decode(*unconfirmed) == topic(2, 330)[0][1]
        assert (ledger.filters, ledger.receipts.valid()) == (("#",), [receipt_for(1, "s/0", b"1")])
        assert ledger.upgraded
