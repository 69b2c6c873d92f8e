"""A file's bytes, chunk by chunk, decompressed where need be."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator
from typing import IO, BinaryIO, TypeAlias

import pyarrow as pa

from traceless.contract.sizes import format_size
from traceless.errors import InputError, ResourceExhaustedError
from traceless_server.formats.messages import damaged, show

CHUNK_BYTES = 1 << 19
"""Small enough that the arrays made from one chunk stay in the processor's cache."""

_MAX_RATIO = 200
_ANY_RATIO_BYTES = 320 << 20
_XZ_MEMORY_LIMIT = 1 << 27
_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
}


class Borrowed(io.RawIOBase):
    """Reads the caller's file at a position of its own, and leaves it open when closed.

    It may show only a stretch of the file. `on_read` is called before each read, and may raise.
    """

    def __init__(
        self,
        file: "File",
        start: int = 0,
        size: int | None = None,
        on_read: Callable[[], None] = lambda: None,
    ) -> None:
        self._file, self._start, self._on_read = file, start, on_read
        self._position = 0
        self.size: int = file.seek(0, io.SEEK_END) - start if size is None else size

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + (0, self._position, self.size)[whence]
        if position < 0:
            raise OSError("an offset points before the start of the file")
        self._position = position
        return position

    def read(self, size: int = -1) -> bytes:
        left = max(self.size - self._position, 0)
        self._on_read()
        self._file.seek(self._start + min(self._position, self.size))
        data = self._file.read(left if size < 0 else min(size, left))
        self._position += len(data)
        return data


File: TypeAlias = BinaryIO | Borrowed


def refuse_bomb(packed: int, unpacked: int) -> None:
    """Graphs pack to a third or a tenth of their size, and very regular ones to a hundredth."""
    if unpacked > _ANY_RATIO_BYTES + _MAX_RATIO * packed:
        raise ResourceExhaustedError(
            f"{format_size(packed)} of the file unpack to {format_size(unpacked)}, which is over "
            f"{_MAX_RATIO} times as much: if it really is a graph, unpack it first"
        )


def compression_of(start: bytes) -> str:
    """Name the compression that these first bytes show, or return an empty string."""
    return next((name for name, magic in _SIGNATURES.items() if re.match(magic, start)), "")


def unpacked(file: File, compression: str) -> Iterator[bytes]:
    """Yield the content from its start, in chunks of at most CHUNK_BYTES."""
    source, size = Borrowed(file), 0
    for chunk in _unpacked(source, compression):
        size += len(chunk)
        refuse_bomb(source.tell(), size)
        yield chunk


def _unpacked(source: Borrowed, compression: str) -> Iterator[bytes]:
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


def _chunks(stream: Borrowed | gzip.GzipFile | IO[bytes]) -> Iterator[bytes]:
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


def zip_member(
    archive: zipfile.ZipFile, member: zipfile.ZipInfo, progress: Callable[[int], None]
) -> Iterator[bytes]:
    """Yield a member's bytes. zipfile stops at the declared size, so a bomb shows at once."""
    refuse_bomb(member.compress_size, member.file_size)
    progress(member.file_size)
    name = show(member.filename)
    if member.flag_bits & 1:
        raise InputError(f"{name} is encrypted: unpack it and load the file inside")
    # zipfile unpacks its other methods without a bound on the memory.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{name} is not packed with deflate: unpack it and load the file inside")
    with damaged("zip archive"):
        yield from _chunks(archive.open(member))
