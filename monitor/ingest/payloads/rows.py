"""What every format is cut into, and the bounds on the text that ends up in names."""

from collections.abc import Callable, Iterable, Sequence
from enum import IntEnum, auto
from hashlib import blake2s
from typing import Any, NamedTuple

from msgspec import Struct

LONGEST_FIELD = 256
LONGEST_LABEL = 100
LONGEST_TOPIC = 512
_DIGEST_LENGTH = 16

Path = tuple[str | int, ...]
# A function, then the arguments from which it lists the row's columns. It is cheap to make and to hash,
# and the function is called only for a shape that is new.
Shape = tuple[Any, ...]
Batch = Callable[[], Iterable["Row"]]


class Declared(IntEnum):
    """What the format itself says a field is. The first three may be watched."""

    FIELD = auto()
    VALUE = auto()  # in a format that leaves nothing about its owner to guess
    TOTAL = auto()
    TAG = auto()
    TIME = auto()
    UNIT = auto()


class Field(NamedTuple):
    path: str
    key: str  # The part of the path that says what it holds.
    parents: Path = ()
    declared: Declared = Declared.FIELD


class Row(Struct):
    """Values that were sent together. Any float among them is finite.

    The rows of `batch` are read after it, and take its time, label and device where they have none.
    """

    shape: Shape
    values: list[Any]
    batch: Batch | None = None
    has_results: bool = False  # in its batch


def batch_of(rows: Batch) -> Row:
    return Row((list,), [], rows)


def named_row(
    name: str,
    time: object,
    unit: object,
    value: object,
    declared: Declared = Declared.VALUE,
    tag: object = None,
) -> Row:
    """One value, in a format that names each."""
    return Row((_named_fields, name, declared), [time or None, tag, unit or None, value])


def _named_fields(name: str, declared: Declared) -> list[Field]:
    key = name.replace("/", ":").rstrip(":").rpartition(":")[2]
    around = (("t", Declared.TIME), ("u", Declared.TAG), ("unit", Declared.UNIT))
    return [*(Field(it, it, (), kind) for it, kind in around), Field(name, key, (), declared)]


def is_named(field: Field, name: str | None) -> bool:
    """A setting may give the whole path or only the last key."""
    return bool(field.path) and name in (field.path, field.key)


def find(fields: Sequence[Field], name: str) -> list[int]:
    found = [index for index, field in enumerate(fields) if is_named(field, name)]
    return sorted(found, key=lambda index: (fields[index].path != name, len(fields[index].parents)))[:1]


def valid_text(text: str) -> str:
    """JSON can spell half a surrogate pair, which UTF-8 cannot hold."""
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()


def bounded(text: str, longest: int = LONGEST_FIELD) -> str:
    """Valid text of bounded length. Long texts keep both ends and a digest, and so stay distinct."""
    text = valid_text(text)
    if len(text) <= longest:
        return text
    digest = blake2s(text.encode(), digest_size=_DIGEST_LENGTH // 2).hexdigest()
    end = (longest - _DIGEST_LENGTH - 2) // 2
    return f"{text[:end]}~{digest}~{text[-end:]}"
