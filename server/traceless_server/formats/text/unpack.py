"""A file's bytes, chunk by chunk, decompressed where need be."""

import bz2
import gzip
import io
import lzma
import re
from collections.abc import Callable, Iterator
from typing import BinaryIO

import pyarrow as pa

from traceless_server.formats.messages import damaged

CHUNK_BYTES = 1 << 19
"""Small enough that the arrays made from one chunk stay in the processor's cache."""

_XZ_MEMORY_LIMIT = 1 << 27
_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
}


class Borrowed(io.RawIOBase):
    """Reads the caller's file at a position of its own, and leaves it open when closed."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._position = 0
        self._size = file.seek(0, io.SEEK_END)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + (0, self._position, self._size)[whence]
        if position < 0:
            raise OSError("an offset points before the start of the file")
        self._position = position
        return position

    def read(self, size: int = -1) -> bytes:
        left = max(self._size - self._position, 0)
        self._file.seek(min(self._position, self._size))
        data = self._file.read(left if size < 0 else min(size, left))
        self._position += len(data)
        return data


def compression_of(start: bytes) -> str:
    """Name the compression that these first bytes show, or return an empty string."""
    return next((name for name, magic in _SIGNATURES.items() if re.match(magic, start)), "")


def unpacked(file: BinaryIO, compression: str) -> Iterator[bytes]:
    """Yield the content from its start, in chunks of at most CHUNK_BYTES."""
    source = Borrowed(file)
    with damaged(f"{compression} file".strip()):
        if compression == "bzip2":
            yield from _streams(source, bz2.BZ2Decompressor)
        elif compression == "xz":
            yield from _streams(source, lambda: lzma.LZMADecompressor(memlimit=_XZ_MEMORY_LIMIT))
        elif compression == "gzip":
            yield from _chunks(gzip.GzipFile(fileobj=source, mode="rb"))
        elif compression == "zstd":
            yield from _chunks(pa.CompressedInputStream(pa.PythonFile(source, "r"), "zstd"))
        else:
            yield from _chunks(source)


def _chunks(stream: Borrowed | gzip.GzipFile) -> Iterator[bytes]:
    with stream:
        while chunk := stream.read(CHUNK_BYTES):
            yield chunk


def _streams(
    source: Borrowed, new: Callable[[], bz2.BZ2Decompressor | lzma.LZMADecompressor]
) -> Iterator[bytes]:
    """Decompress streams that follow one another.

    BZ2File and LZMAFile take a damaged later stream for the end of the file, and so lose edges.
    """
    packed = b""
    while packed := packed or source.read(CHUNK_BYTES):
        if not (packed := packed.lstrip(b"\0")):
            continue
        stream = new()
        while not stream.eof:
            if stream.needs_input and not (packed := packed or source.read(CHUNK_BYTES)):
                raise EOFError("it ends in the middle of a stream")
            if chunk := stream.decompress(packed, CHUNK_BYTES):
                yield chunk
            packed = b""
        packed = stream.unused_data
