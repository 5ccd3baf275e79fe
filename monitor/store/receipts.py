"""Tell a message that the broker sends again from one that we never stored.

A receipt is one integer: a checksum of topic and payload, the packet id above it, and above that a bit
for a message that carries a time. MQTT has a copy keep its packet id and carry the DUP flag, but
RabbitMQ numbers each connection's packets from 1, and aedes sets no flag. Where what remains cannot
settle it, the message counts: twice is better than not at all.
"""

from collections import Counter
from collections.abc import Iterable
from zlib import crc32

from monitor.config.windows import RECEIPTS_KEPT

TIMED = 1 << 48
ACKNOWLEDGING = 0  # Stored among the receipts before any acknowledgement of those in front of it.
_CHECKSUM = (1 << 32) - 1


def receipt_for(packet_id: int, topic: str, payload: bytes) -> int:
    return packet_id << 32 | crc32(payload, crc32(topic.encode()))


class Receipts:
    """The latest receipts, oldest first."""

    def __init__(self, receipts: Iterable[int] = ()) -> None:
        self._receipts: list[int] = []
        self._unacknowledged: int | None = None  # None where no mark has ever been stored
        self.extend(receipts)

    def extend(self, receipts: Iterable[int]) -> None:
        added = list(receipts)
        if ACKNOWLEDGING in added:
            self._unacknowledged = added[::-1].index(ACKNOWLEDGING)
            added = list(filter(None, added))
        elif self._unacknowledged is not None:
            self._unacknowledged += len(added)
        self._receipts += added
        if len(self._receipts) > 2 * RECEIPTS_KEPT:
            del self._receipts[:-RECEIPTS_KEPT]

    def split(self) -> tuple[list[int], list[int]]:
        """Those that may have been acknowledged, and those after them that surely were not."""
        kept = self._receipts[-RECEIPTS_KEPT:]
        at = max(len(kept) - (self._unacknowledged or 0), 0)
        return kept[:at], kept[at:]

    def valid(self) -> list[int]:
        """What to store, so that a new `Receipts` equals this one."""
        earlier, unacknowledged = self.split()
        return earlier if self._unacknowledged is None else [*earlier, ACKNOWLEDGING, *unacknowledged]


class Redeliveries:
    """The copies among one connection's messages. `keeps_ids`: the broker is known not to renumber them."""

    def __init__(self, stored: Receipts, keeps_ids: bool) -> None:
        earlier, unacknowledged = stored.split()
        receipts = earlier + unacknowledged
        self._keeps_ids = keeps_ids
        self._position = self._stored = len(receipts)
        self._latest: dict[int, tuple[int, int]] = {}  # by packet id: a receipt, and its position
        self._unindexed = receipts.copy()
        self._earlier = {r & ~TIMED for r in receipts}
        self._in_sequence = len({r >> 32 for r in self._earlier}) == len(receipts)
        self._is_first = True
        self._proofs_until = self._stored + RECEIPTS_KEPT // 2 if receipts else -1  # a position
        # Checksums that prove a copy. The broker owes us each unacknowledged message, and a time makes
        # a message unique, unless the device has been seen to repeat it.
        self._proofs = Counter(r & _CHECKSUM for r in unacknowledged)
        seen = Counter(r & _CHECKSUM for r in receipts)
        self._proofs.update(r & _CHECKSUM for r in earlier if r & TIMED and seen[r & _CHECKSUM] == 1)

    @property
    def needs_flag(self) -> bool:
        """Whether from now on only a message with the DUP flag can be a copy."""
        return self._position > self._proofs_until

    def add_new(self, receipts: list[int]) -> None:
        """Messages that are known to be no copies. Copies are rare, so these are indexed only for one."""
        self._position += len(receipts)
        self._unindexed += receipts
        if len(self._unindexed) > 2 * RECEIPTS_KEPT:
            del self._unindexed[:-RECEIPTS_KEPT]

    def is_copy(self, receipt: int, flagged: int) -> bool:
        """For each other message with a packet id, in order. `flagged` is its DUP flag."""
        if self._claims_receipt(receipt, flagged):
            return True
        self.add_new([receipt])
        return False

    def _claims_receipt(self, receipt: int, flagged: int) -> bool:
        if self._is_first:
            self._is_first = False
            if receipt >> 32 == 1 and self._stored and not self._keeps_ids:
                self._in_sequence = False  # The broker may have begun again.
        checksum = receipt & _CHECKSUM
        matches = bool(flagged or checksum in self._proofs) and self._matches(receipt, flagged)
        if matches and self._proofs[checksum]:
            self._proofs[checksum] -= 1
        return matches

    def _matches(self, receipt: int, flagged: int) -> bool:
        for at, new in enumerate(self._unindexed, self._position - len(self._unindexed)):
            self._latest[new >> 32 & 0xFFFF] = new & ~TIMED, at
        self._unindexed.clear()
        latest, position = self._latest.get(receipt >> 32, (None, 0))
        same_id = latest == receipt and self._position - position <= RECEIPTS_KEPT
        if same_id and flagged and (self._in_sequence or position >= self._stored):
            return True
        if not self._proofs[receipt & _CHECKSUM] or self.needs_flag:
            return False
        return receipt in self._earlier or bool(flagged and not self._keeps_ids)
