"""From a caller's files or columns to a graph's sections, and the report on it."""

import contextlib
import dataclasses
import functools
import io
import os
import shutil
import stat
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, TypeAlias

import pyarrow as pa

from traceless import LoadReport
from traceless.contract.columns import Array
from traceless.contract.loading import LONGEST_COLUMN_NAME, LoadOptions
from traceless.errors import ResourceExhaustedError
from traceless.ingest.preparing import Files, read_chunks
from traceless_server import formats
from traceless_server.kernels.building.pairs import scan_pairs
from traceless_server.store.builder import Builder
from traceless_server.store.builder.columns import Legend
from traceless_server.store.graph.manifest import Manifest, checksum, stretch_checksums
from traceless_server.store.graph.shape import Shape, word_bytes_for
from traceless_server.store.linux.turns import short_turns
from traceless_server.store.space import Space

EdgeChunks: TypeAlias = Iterable[tuple[Array, ...]]
"""Chunks, each (vertices,) or (sources, targets) and perhaps labels."""
Sealed: TypeAlias = tuple[Manifest, dict[str, Array]]
"""A finished graph's manifest, and its sections."""

_SPARE_DISK = 16 << 20


@dataclass(frozen=True)
class Load:
    source: Files | EdgeChunks
    choices: LoadOptions
    temp_dir: Path
    check: Callable[[], None] = lambda: None
    word_bytes: int | None = None
    """Forces wide words on a graph that does not need them, for tests and for warming up."""
    max_bytes: int | None = None
    """What the input may unpack to."""


def append_to_upload(file: BinaryIO, chunk: bytes, temp_dir: Path) -> None:
    """Write to a temporary file, stopping short of a full disk, which others need too."""
    if shutil.disk_usage(temp_dir).free < len(chunk) + _SPARE_DISK:
        raise ResourceExhaustedError(
            "the upload does not fit on the disk: compress it, free some space, or move --temp-dir"
        )
    file.write(chunk)


def _seekable(file: BinaryIO, load: Load, stack: contextlib.ExitStack) -> BinaryIO:
    """Return the file if it is a plain one at its start, and otherwise a copy of what is left."""
    with contextlib.suppress(OSError, AttributeError):
        # A decompressor has the descriptor of the file beneath it, and raises errors of its own.
        is_raw = isinstance(getattr(file, "raw", file), io.FileIO)
        is_plain = is_raw and stat.S_ISREG(os.fstat(file.fileno()).st_mode)
        if is_plain and file.seekable() and file.tell() == 0:
            return file
    return _spill(read_chunks(file), load, stack)


def _spill(chunks: Iterable[bytes], load: Load, stack: contextlib.ExitStack) -> BinaryIO:
    copy = stack.enter_context(tempfile.TemporaryFile(dir=load.temp_dir))  # noqa: SIM115
    for chunk in chunks:
        load.check()
        append_to_upload(copy, chunk, load.temp_dir)
    copy.seek(0)
    return copy


def read(
    load: Load, sink: formats.Sink, graph: formats.KnownGraph | None = None
) -> formats.Findings:
    """Send the input to a sink. With `graph`, it is read as a change to that."""
    options = formats.ReadOptions(**vars(load.choices), graph=graph)
    if isinstance(load.source, Files):
        with short_turns.taken(), contextlib.ExitStack() as stack:
            edges, listed = _seekable(load.source.graph, load, stack), load.source.vertices
            vertices = None if listed is None else _seekable(listed, load, stack)
            spill = functools.partial(_spill, load=load, stack=stack)
            return formats.read(edges, options, sink, vertices, scan_pairs, spill)
    return formats.read_columns(load.source, options, sink)


def build(space: Space, generation: str, load: Load, memory_limit: int) -> Sealed:
    """Read and build a graph."""
    choices, is_file = load.choices, isinstance(load.source, Files)
    with Builder(
        space,
        load.temp_dir,
        memory_limit,
        load.check,
        max_input=load.max_bytes,
        optional=["labels"] if is_file and choices.label.column is None else [],
        on_disk=choices.placement != "memory",
        compact=choices.compact,
    ) as builder:
        findings = read(load, builder)
        built = builder.finish(
            findings.directed, choices.reverse, load.word_bytes, choices.allow_empty
        )
    del builder  # its mappings would count a second time in the resident size
    pa.default_memory_pool().release_unused()
    if built.dropped:
        notes = (*findings.notes, "kept no labels, as there are more than a graph can hold")
        findings = dataclasses.replace(findings, label="", notes=notes)
    decided = dataclasses.asdict(findings)
    decided.update(
        edges_read=built.edges_read, merged=built.merged, self_loops=built.shape.self_loops
    )
    del decided["directed"]
    decided["notes"] = (*findings.notes, *notes_on_width(built.shape))
    if findings.columns or not is_file:  # other formats have ignored them
        given = (str(column)[:LONGEST_COLUMN_NAME] for column in choices.columns)
        decided["given_columns"] = tuple(given)
    report = LoadReport(**decided)
    manifest = Manifest(generation, built.shape, {}, report, placement=choices.placement)
    return seal(space, manifest, built.legends, load.check)


def notes_on_width(shape: Shape, old: Shape | None = None) -> tuple[str, ...]:
    """Name `compact` if a graph is plain and needs 64-bit words, unless it was so before."""

    def is_wide(shape: Shape) -> bool:
        return not shape.compact and word_bytes_for(shape.vertices, shape.arcs) == 8

    note = (
        "a plain graph of this size needs 64-bit words, and so 8 bytes an arc: with compact=True "
        "(--compact) it takes far less"
    )
    return (note,) if is_wide(shape) and not (old and is_wide(old)) else ()


def seal(
    space: Space, manifest: Manifest, legends: dict[str, Legend], check: Callable[[], None]
) -> Sealed:
    """Give a manifest its columns' legends, and the checksums of the sections that were written."""
    manifest = dataclasses.replace(manifest, labels=legends.get("labels", ()))
    sections = space.attach(manifest.shape)
    checksums = {name: checksum(array, check) for name, array in sections.items()}
    stretches = {name: stretch_checksums(sections[name], check) for name in manifest.split_sections}
    return dataclasses.replace(manifest, checksums=checksums, stretches=stretches), sections
