r"""Decode users' text files, however they were saved.

A byte-order mark or the zero bytes of UTF-16 settle the encoding; otherwise it is the one asked
for, or UTF-8. A legacy code page cannot be told from its bytes, so it is never guessed: bytes that
are not UTF-8 come through as lone surrogates. They do no harm in a comment or an unused column,
and a reader that needs the text checks it with `is_undecoded`. Every line end becomes "\n".
"""

from __future__ import annotations

import codecs
import contextlib
import gzip
import io
import itertools
import os
import re
import zlib
from collections.abc import Generator, Iterable, Iterator
from typing import IO, Any, TypeAlias

File: TypeAlias = str | os.PathLike[str] | IO[str] | IO[bytes]

_BLOCK = 1 << 18
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BINARY_FORMATS = {
    b"PK\x03\x04": "a zip archive or a spreadsheet",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"PAR1\x15": "a Parquet file",
    b"%PDF-": "a PDF document",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a NumPy array",
    b"\xfd7zXZ": "an xz archive",
}
_UNDECODED = re.compile("[\udc80-\udcff]")


def is_undecoded(text: str) -> bool:
    """Whether `text` holds bytes that were not UTF-8."""
    return _UNDECODED.search(text) is not None


def quoted(text: str, limit: int = 60) -> str:
    """Quote a user's text for a message: short, on one line, and safe to print."""
    text = _UNDECODED.sub("\ufffd", text.strip())
    return repr(text if len(text) <= limit else text[: limit - 3] + "...")


def read_text(file: File, *, max_bytes: int, encoding: str | None = None) -> str:
    """Return the whole text of a path or an open file."""
    return "".join(read_blocks(file, max_bytes=max_bytes, encoding=encoding))


def read_blocks(
    file: File, *, max_bytes: int, encoding: str | None = None
) -> Generator[str, None, None]:
    """Yield the text of a path or an open file, gzipped or not, a block at a time.

    Errors are ValueErrors that leave naming the file to the caller. An open file stays open.
    """
    if encoding is not None:
        _check_encoding(encoding)
    with contextlib.ExitStack() as stack:
        if isinstance(file, str | os.PathLike):
            stream: Any = stack.enter_context(open(os.path.expanduser(file), "rb"))
            _check_size(os.fstat(stream.fileno()).st_size, max_bytes)
        else:
            stream = file
        newlines = io.IncrementalNewlineDecoder(None, translate=True)
        for text in _decoded(stream, encoding, max_bytes):
            # Files that were joined end to end have byte-order marks in the middle.
            yield newlines.decode(text).replace("\ufeff", "")
        yield newlines.decode("", final=True)


def split_lines(blocks: Iterable[str], *, max_length: int) -> Iterator[str]:
    """Yield the lines of `blocks` without their ends, refusing any longer than `max_length`."""
    count, rest = 0, ""
    for block in blocks:
        lines = (rest + block).split("\n")
        if max(map(len, lines)) > max_length:
            count += next(i for i, line in enumerate(lines, 1) if len(line) > max_length)
            raise ValueError(f"line {count} is longer than the limit of {max_length:,} characters")
        rest = lines.pop()
        count += len(lines)
        yield from lines
    if rest:
        yield rest


def _check_encoding(encoding: object) -> None:
    if not isinstance(encoding, str):
        raise TypeError(f"encoding must be a name such as 'cp1252', got {encoding!r}")
    try:
        "a".encode(encoding)
    except LookupError:
        raise ValueError(
            f"encoding must name a text encoding such as 'cp1252', got {encoding!r}"
        ) from None


def _check_size(size: int, max_bytes: int) -> None:
    if size > max_bytes:
        raise ValueError(f"the file is larger than the limit of {max_bytes:,} bytes")


def _chunks(stream: Any, max_bytes: int) -> Iterator[Any]:
    size = 0
    try:
        while chunk := stream.read(_BLOCK):
            size += len(chunk)
            _check_size(size, max_bytes)
            yield chunk
    except UnicodeDecodeError as error:
        raise ValueError(
            f"the file was opened as {error.encoding}, which it is not: pass its path instead"
        ) from None
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise ValueError(f"the compressed file is damaged: {error}") from None


class _Rewound:
    """A stream, which may be a pipe, with the bytes already taken from it put back."""

    def __init__(self, taken: bytes, stream: IO[bytes]) -> None:
        self._taken, self._stream = io.BytesIO(taken), stream

    def read(self, size: int) -> bytes:
        return self._taken.read(size) or self._stream.read(size)


def _decoded(stream: Any, encoding: str | None, max_bytes: int) -> Iterator[str]:
    chunks = _chunks(stream, max_bytes)
    first = next(chunks, "")
    if isinstance(first, str):
        yield first.removeprefix("ï»¿")  # UTF-8's mark, in a file opened with Windows' default
        yield from chunks
        return
    while len(first) < 64 and (more := next(chunks, None)):
        first += more
    if first.startswith(b"\x1f\x8b"):
        rewound: Any = _Rewound(first, stream)
        chunks = _chunks(gzip.GzipFile(fileobj=rewound, mode="rb"), max_bytes)
        first = next(chunks, b"")
    for magic, kind in _BINARY_FORMATS.items():
        if first.startswith(magic):
            raise ValueError(f"the file is {kind}, not text: save it as plain text")
    codec = _marked_encoding(first) or encoding or "utf-8"
    errors = "surrogateescape" if codecs.lookup(codec).name == "utf-8" else "strict"
    decoder = codecs.getincrementaldecoder(codec)(errors)
    line = 1
    for chunk in itertools.chain([first], chunks, [b""]):
        try:
            text = decoder.decode(chunk, final=not chunk)
        except UnicodeDecodeError as error:
            line += _count_lines(error.object[: error.start].decode(error.encoding, "replace"))
            raise ValueError(
                f"line {line} is not valid {codec}: the file is damaged, or needs another encoding="
            ) from None
        line += _count_lines(text)
        yield text


def _count_lines(text: str) -> int:
    return text.count("\n") or text.count("\r")


def _marked_encoding(start: bytes) -> str | None:
    for mark, codec in _MARKS:
        if start.startswith(mark):
            return codec
    # Without a mark, UTF-16 shows as a zero in every other byte.
    sample = start[:1024]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) < len(sample) / 16:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
