"""A small line chart as a PNG, drawn with numpy alone: a plotting library would outweigh all that uses it."""

import struct
import zlib

import numpy as np
from numpy.typing import NDArray

from monitor.model import format_value

_WIDTH, _HEIGHT, _MARGIN = 640, 280, 16
_FINER = 3  # It is drawn this much larger and then averaged, which smooths the line.
_PAPER, _SHADE, _GRID, _TEXT, _LINE = np.array(
    [(255, 255, 255), (253, 232, 226), (222, 226, 230), (73, 80, 87), (28, 100, 190)], np.uint8
)
_DOT = 2  # pixels to a dot of the type
# Five columns of seven dots each, the top dot in the lowest bit.
_GLYPHS = {
    "0": "3e4141413e", "1": "00427f4000", "2": "6251494946", "3": "2241494936", "4": "1814127f10",
    "5": "2745454539", "6": "3c4a494930", "7": "0171090503", "8": "3649494936", "9": "064949291e",
    "-": "0008080800", "+": "08083e0808", ".": "0060600000", ":": "0036360000", "e": "3854545418",
    " ": "0000000000",
}  # fmt: skip
_LETTER = 6 * _DOT
_Floats = NDArray[np.float64]
_Picture = NDArray[np.uint8]


def draw(
    places: _Floats, values: _Floats, onset: float | None, ends: tuple[str, str], race_time: bool
) -> bytes:
    """`values` against rising `places`, shaded from `onset` on. `ends` labels the first and last place."""
    low, high = float(values.min()), float(values.max())
    ticks = _ticks(low, high, race_time)
    left = _MARGIN + _LETTER * (max(map(len, ticks.values())) + 1)
    width, height = _WIDTH - _MARGIN - left, _HEIGHT - 3 * _MARGIN - 7 * _DOT
    plot = np.full((height * _FINER, width * _FINER, 3), _PAPER)

    def column(place: _Floats | float) -> _Floats:
        return _share(place, places[0], places[-1]) * (plot.shape[1] - 1)

    def row(value: _Floats | float) -> _Floats:
        return (0.96 - 0.92 * _share(value, low, high)) * plot.shape[0]

    if onset is not None:
        plot[:, max(int(column(onset)), 0) :] = _SHADE
    for value in ticks:
        plot[int(row(value)) - 1 : int(row(value)) + 2] = _GRID
    plot[_line(column(places), row(values), *plot.shape[:2])] = _LINE

    picture = np.full((_HEIGHT, _WIDTH, 3), _PAPER)
    blocks = (plot[y::_FINER, x::_FINER].astype(np.uint16) for y in range(_FINER) for x in range(_FINER))
    picture[_MARGIN : _MARGIN + height, left : left + width] = sum(blocks) // _FINER**2
    for value, label in ticks.items():
        top = _MARGIN + int(row(value)) // _FINER - 7 * _DOT // 2
        _write(picture, label, left - _LETTER * (len(label) + 1), top)
    _write(picture, ends[0], left, 2 * _MARGIN + height)
    _write(picture, ends[1], left + width - _LETTER * len(ends[1]), 2 * _MARGIN + height)
    return _png(picture)


def _share(value: _Floats | float, low: float, high: float) -> _Floats:
    """How far it lies from `low` to `high`. The halves keep the largest doubles from overflowing."""
    span = high / 2 - low / 2
    return (np.asarray(value) / 2 - low / 2) / span if span else np.full_like(value, 0.5, float)


def _ticks(low: float, high: float, race_time: bool) -> dict[float, str]:
    """The lowest, middle and highest value, in as few digits as tell them apart."""
    values = {low, low / 2 + high / 2, high}
    for digits in range(3, 13):
        rounded = {value: float(f"{value:.{digits}g}") for value in values}
        if all(abs(near - value) <= (high / 2 - low / 2) / 25 for value, near in rounded.items()):
            break
    return {value: format_value(near, race_time, digits) for value, near in rounded.items()}


def _line(columns: _Floats, rows: _Floats, height: int, width: int) -> NDArray[np.bool_]:
    """In each column the line covers all the readings there, and reaches to where it enters the next."""
    edges = np.interp(np.arange(width + 1), columns, rows)
    top, bottom = np.minimum(edges[:-1], edges[1:]), np.maximum(edges[:-1], edges[1:])
    np.minimum.at(top, columns.astype(int), rows)
    np.maximum.at(bottom, columns.astype(int), rows)
    reach = _FINER - 1
    windows = np.clip(np.arange(width)[:, None] + np.arange(-reach, reach + 1), 0, width - 1)
    every_row = np.arange(height)[:, None]
    return (every_row >= top[windows].min(1) - _FINER) & (every_row <= bottom[windows].max(1) + _FINER)


def _write(picture: _Picture, text: str, left: int, top: int) -> None:
    columns = np.frombuffer(
        bytes.fromhex("".join(_GLYPHS.get(c, _GLYPHS[" "]) + "00" for c in text)), np.uint8
    )
    dots = np.unpackbits(columns[None], axis=0, count=7, bitorder="little").repeat(_DOT, 0).repeat(_DOT, 1)
    picture[top : top + dots.shape[0], left : left + dots.shape[1]][dots == 1] = _TEXT


def _png(picture: _Picture) -> bytes:
    def chunk(kind: bytes, data: bytes) -> bytes:
        return len(data).to_bytes(4) + kind + data + zlib.crc32(kind + data).to_bytes(4)

    header = struct.pack(">IIBBBBB", _WIDTH, _HEIGHT, 8, 2, 0, 0, 0)  # 8-bit RGB
    lines = b"".join(b"\0" + line.tobytes() for line in picture)  # each with no filter
    return (
        b"\x89PNG\r\n\x1a\n"
        + chunk(b"IHDR", header)
        + chunk(b"IDAT", zlib.compress(lines))
        + chunk(b"IEND", b"")
    )
