"""Text in any encoding and with any line ends, as chunks of whole UTF-8 lines."""

import codecs
import re
from collections.abc import Iterator

import numpy as np

from monitor.errors import InputError
from monitor.ingest.files.encodings import decode_legacy, guess_code_page, marked_encoding
from monitor.ingest.files.sources import Source
from monitor.ingest.files.table import Note

CHUNK_BYTES = 2 << 20
REMARKS = ("#", "// ", "```")
_LONGEST_LINE = 64 << 20
_HEAD_BYTES = 256 << 10
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")


class Text:
    def __init__(self, source: Source, encoding: str | None, note: Note) -> None:
        self.name = source.name
        self._source = source
        self.note = note
        self._code_page: str | None = None
        start = source.head(4096)
        self._encoding = marked_encoding(start, given=encoding)
        text = start.rstrip(b"\0")
        if self._encoding is None and len(_CONTROL.findall(text)) > max(2, len(text) // 20):
            raise InputError(f"{self.name}: not text, Parquet or a spreadsheet")

    def head(self) -> list[str]:
        """The leading lines."""
        lines: list[str] = []
        for _, chunk in self.chunks(_HEAD_BYTES):
            lines += lines_of(chunk)
            if len(lines) > 20:
                break
        return lines

    def lines(self) -> Iterator[tuple[int, bytes]]:
        """Those that are neither blank nor remarks, with their numbers."""
        remarks = tuple(map(str.encode, REMARKS))
        for first, chunk in self.chunks():
            for number, line in enumerate(chunk.split(b"\n"), first):
                if (line := line.strip(b" \t,")) and not line.startswith(remarks):
                    yield number, line

    def chunks(self, size: int | None = None) -> Iterator[tuple[int, bytes]]:
        """Runs of lines, each line ending in a line feed, with the number of the first."""
        line, rest = 1, b""
        for chunk in self._transcoded(size or CHUNK_BYTES):
            chunk = rest + chunk
            # A carriage return at the very end may be half of a line end.
            end = max(chunk.rfind(b"\n"), chunk.rfind(b"\r", 0, -1)) + 1
            whole, rest = chunk[:end], chunk[end:]
            if len(rest) > _LONGEST_LINE:
                raise InputError(f"{self.name}, line {line}: longer than {_LONGEST_LINE >> 20} MB")
            if whole:
                whole = self._clean(whole, line)
                yield line, whole
                line += count_lines(whole)
        if rest := rest.rstrip(b"\0\x1a"):  # Padding after a power cut, and DOS's end mark.
            yield line, self._clean(rest + b"\n", line)

    def _transcoded(self, size: int) -> Iterator[bytes]:
        if self._encoding is None:
            yield from self._source.chunks(size)
            return
        decoder, line = codecs.getincrementaldecoder(self._encoding)(), 1
        try:
            for chunk in self._source.chunks(size):
                text = decoder.decode(chunk)
                line += text.count("\n")
                yield text.encode()
            yield decoder.decode(b"", final=True).encode()
        except UnicodeError as error:
            if isinstance(error, UnicodeDecodeError):
                line += error.object[: error.start].count(b"\n")
            raise InputError(
                f"{self.name}, line {line}: not valid {self._encoding}; name the encoding with --encoding"
            ) from None

    def _clean(self, chunk: bytes, line: int) -> bytes:
        if b"\r" in chunk:
            chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if chunk.isascii():
            return chunk
        try:
            chunk.decode()
        except UnicodeDecodeError as error:
            chunk = self._from_code_page(chunk, line + chunk.count(b"\n", 0, error.start))
        return chunk.replace(codecs.BOM_UTF8, b"")  # Files joined with cat have several.

    def _from_code_page(self, chunk: bytes, line: int) -> bytes:
        if self._code_page is None:
            self._code_page = guess_code_page(chunk)
            self.note(
                f"{self.name}, line {line}: not UTF-8, so read as {self._code_page}. "
                "If names look wrong, set --encoding."
            )
        return decode_legacy(chunk, self._code_page).encode()


def count_lines(chunk: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n")))  # Faster than bytes.count.


def lines_of(chunk: bytes) -> list[str]:
    return chunk.decode().split("\n")[:-1]
