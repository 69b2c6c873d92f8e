"""The snapshot file, which is the truth about a graph. docs/snapshots.md gives its format."""

import os
import struct
import weakref
from collections.abc import Callable
from typing import BinaryIO

import numpy as np
import xxhash

from traceless.contract.columns import Array
from traceless.contract.wording import quote
from traceless.errors import DamagedSnapshotError
from traceless_server.kernels.arcs import arc_sums
from traceless_server.kernels.checks import count_if_sound
from traceless_server.kernels.rows import Rows
from traceless_server.store.graph.columns import Column
from traceless_server.store.graph.manifest import BLOCK, Manifest, stretches
from traceless_server.store.graph.shape import buffer_section
from traceless_server.store.linux.mapping import expect_random_reads, map_file

MAGIC = b"\x89TLSNAP\n"
VERSION = 4
"""The newest format. All earlier ones open too."""

_PREFIX = struct.Struct("<8sIIQ")  # magic, version, the manifest's length and its checksum
_MAX_MANIFEST = 16 << 20
_ALIGNMENT = 64
_READ_BYTES = BLOCK // 16
"""A read is this small so that its bytes are hashed while they are in the processor's cache."""
_NOTHING = np.empty(0, np.uint8)
_CHUNK = 1 << 18
"""Vertices whose arcs are summed between two checks for a cancel."""


def write_snapshot(
    file: BinaryIO, manifest: Manifest, sections: dict[str, Array], check: Callable[[], None]
) -> None:
    """Write a whole snapshot through to the disk."""
    text = manifest.to_json()
    digest = xxhash.xxh3_64_intdigest(text)
    file.write(_PREFIX.pack(MAGIC, manifest.version, len(text), digest) + text)
    for name in manifest.shape.sections():
        file.write(bytes(-file.tell() % _ALIGNMENT))
        octets = sections[name].view("u1")
        for start in range(0, len(octets), BLOCK):
            check()
            file.write(octets[start : start + BLOCK].data)
    file.flush()
    os.fsync(file.fileno())


def signature(status: os.stat_result) -> tuple[int, ...]:
    """Return what changes when a snapshot is replaced, even by a copy that keeps its times."""
    return status.st_ino, status.st_size, status.st_ctime_ns


def _stamp(status: os.stat_result) -> int:
    """Return a number that changes when the file is written to, but not when it is unlinked."""
    return hash((status.st_ino, status.st_size, status.st_mtime_ns)) | 1


class Snapshot:
    """An open snapshot whose head and length are checked. It outlives a replace or a drop."""

    def __init__(self, name: str, fd: int) -> None:
        self.name, self._fd = name, fd
        weakref.finalize(self, os.close, fd)
        status = os.fstat(fd)
        self.signature, self.stamp, self._size = signature(status), _stamp(status), status.st_size
        self.manifest, end = self._read_head()
        self._offsets = {}
        for section, (dtype, length) in self.manifest.shape.sections().items():
            self._offsets[section] = end + -end % _ALIGNMENT
            end = self._offsets[section] + dtype.itemsize * length
        if status.st_size != end:
            raise self.damaged(f"it has {status.st_size} bytes and should have {end}")

    def read_into(self, section: str, array: Array, check: Callable[[], None]) -> None:
        """Copy a section, and compare it with its checksum."""
        self._read(section, range(array.nbytes), self.manifest.checksums[section], check, array)

    def read_part(self, section: str, first: int, array: Array) -> None:
        """Copy a section's items from `first` on, and check the stretches that hold them."""
        start, size = first * array.itemsize, self._bytes_of(section)
        step, end = stretches(size).step, start + array.nbytes
        for i in range(start // step, -(-end // step)) if len(array) else ():
            span, expected = range(size)[i * step :][:step], self.manifest.stretches[section][i]
            self._read(section, span, expected, lambda: None, array, start)

    def _read(
        self,
        section: str,
        span: range,
        expected: str,
        check: Callable[[], None],
        array: Array = _NOTHING,
        start: int = 0,
    ) -> None:
        """Check these bytes of a section. Keep those from `start` on, as many as fit the array."""
        digest, done, kept = xxhash.xxh3_64(), span.start, array.view("u1")
        spare = np.empty(_READ_BYTES, np.uint8)
        while done < span.stop:
            check()
            is_kept = start <= done < start + len(kept)
            room = kept[done - start :] if is_kept else spare[: max(start - done, 0) or None]
            block = room[: min(_READ_BYTES, span.stop - done)].data
            count = os.preadv(self._fd, [block], self._offsets[section] + done)
            if count == 0:
                raise self.damaged("it is cut short")
            digest.update(block[:count])
            done += count
        if digest.hexdigest() != expected:
            raise self.damaged(f"its {section} section fails its checksum")

    def _bytes_of(self, section: str) -> int:
        dtype, length = self.manifest.shape.sections()[section]
        return dtype.itemsize * length

    def is_untouched(self) -> bool:
        """Tell whether the file is as it was when it was opened, as far as the system knows."""
        try:
            return _stamp(os.fstat(self._fd)) == self.stamp
        except OSError:
            return False

    def check_untouched(self) -> None:
        """Raise if the file has been written to, since what was read from it may be anything."""
        if not self.is_untouched():
            raise DamagedSnapshotError(
                f"the snapshot of {quote(self.name)} was written to during the call. Ask again, "
                "and it is checked anew. Replace a snapshot only by a rename"
            )

    def reopened(self) -> "Snapshot":
        """Return the same file as it now is, which must hold the same graph."""
        again = Snapshot(self.name, os.dup(self._fd))
        if again.manifest.generation != self.manifest.generation:
            raise self.damaged("another was written over it")
        again.manifest = self.manifest
        return again

    def map_sections(self, *, in_order: bool = False) -> dict[str, Array]:
        """Map the file read-only and unchecked. `in_order` lets the system read ahead."""
        octets = map_file(self._fd, self._size, writable=False)
        if not in_order:
            expect_random_reads(octets)
        return {
            name: octets[self._offsets[name] :][: dtype.itemsize * length].view(dtype)
            for name, (dtype, length) in self.manifest.shape.sections().items()
        }

    def check_buffers(self, check: Callable[[], None]) -> None:
        """Compare the buffer and its transpose with their checksums."""
        for name, expected in self.manifest.checksums.items():
            if name in ("buffer", "reverse"):
                self._read(name, range(self._bytes_of(name)), expected, check)

    def check_arcs(self, sections: dict[str, Array]) -> None:
        """Check the structure of those buffers, and the values of those columns, that are given."""
        shape = self.manifest.shape
        for turned in shape.turns:
            if buffer_section(turned=turned) in sections:
                self.check_rows(shape.rows(sections, turned=turned), shape.arcs, turned=turned)
            for column in shape.columns():
                self.check_values(column, sections.get(column.section_of(turned=turned), _NOTHING))

    def check_values(self, column: Column, values: Array) -> None:
        if not values.max(initial=0) < column.bound:
            raise self.damaged(f"its {column.name} do not fit its {column.section}")

    def check_rows(self, rows: Rows, arcs: int | None, *, turned: bool) -> int:
        """Raise unless rows are as the kernels expect, with so many arcs if that is known."""
        if (found := count_if_sound(rows)) is None or arcs not in (None, found):
            form = (
                "well-formed compact rows" if rows.compact else "a sorted standard representation"
            )
            raise self.damaged(f"its {buffer_section(turned=turned)} section is not {form}")
        return found

    def damaged(self, cause: str) -> DamagedSnapshotError:
        return DamagedSnapshotError(
            f"the snapshot of {quote(self.name)} cannot be used: {cause}. "
            "Put back a copy, load the graph again, or drop it"
        )

    def _read_head(self) -> tuple[Manifest, int]:
        prefix = os.pread(self._fd, _PREFIX.size, 0)
        if len(prefix) < _PREFIX.size or not prefix.startswith(MAGIC):
            raise self.damaged("it does not start as a snapshot does")
        _, version, length, expected = _PREFIX.unpack(prefix)
        if not 1 <= version <= VERSION:
            raise DamagedSnapshotError(
                f"the snapshot of {quote(self.name)} has format version {version}, and this "
                f"release reads 1 to {VERSION}: if a newer release wrote it, upgrade this one"
            )
        text = os.pread(self._fd, min(length, _MAX_MANIFEST), _PREFIX.size)
        if len(text) != length or xxhash.xxh3_64_intdigest(text) != expected:
            raise self.damaged("its manifest fails its checksum")
        try:
            manifest = Manifest.from_json(text)
        except ValueError as error:
            raise self.damaged(f"its manifest is not valid ({error})") from error
        if manifest.version != version:
            raise self.damaged(f"its manifest is not of format version {version}")
        return manifest, _PREFIX.size + length


def _sums(rows: Rows, check: Callable[[], None]) -> tuple[int, int]:
    forward = backward = 0
    for first in range(1, rows.n + 1, _CHUNK):
        check()
        more = arc_sums(rows, first, min(first + _CHUNK, rows.n + 1))
        forward, backward = forward + more[0], backward + more[1]
    return forward % 2**32, backward % 2**32


def are_transposes(rows: Rows, other: Rows, check: Callable[[], None]) -> bool:
    """Compare two well-formed buffers. An undirected graph's buffer is passed twice.

    Each side is summed to a hash that ignores the order of the arcs. That catches a faulty writer.
    A file could be forged to pass, which is harmless: no kernel leaves its arrays if they differ.
    """
    forward, backward = _sums(rows, check)
    return forward == (backward if other.words is rows.words else _sums(other, check)[1])
