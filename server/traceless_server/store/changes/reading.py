"""Read the parts of an update, and build them into one graph: the change.

Beside the columns that its edges were listed with, it has two that say what is to happen:
`orders` beside the arcs, and `roles` beside the vertices.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceless import LoadReport
from traceless.contract.loading import Role
from traceless.contract.wording import quote
from traceless.errors import InputError
from traceless.ingest.guessing.as_loaded import positions_as_loaded
from traceless.ingest.guessing.column_names import are_only_kinds, folded, named_pairs, stated_kinds
from traceless.ingest.guessing.endpoints import COLUMNS, SIDES
from traceless.ingest.id_text import is_plain_integer
from traceless_server.formats import KnownGraph, ids
from traceless_server.formats.base import IdChunk
from traceless_server.kernels.building.changes import ADDED, REMOVED
from traceless_server.store import loading
from traceless_server.store.builder.builder import LOAD_RULES, Builder
from traceless_server.store.builder.disk import SpillFile
from traceless_server.store.builder.integer_ids import consecutive
from traceless_server.store.changes.effects import OrderRule, listed_orders
from traceless_server.store.changes.stored import Stored
from traceless_server.store.changes.vertices import RoleRule
from traceless_server.store.graph.manifest import Manifest
from traceless_server.store.space import DiskSpace

_ENDS = ("source", "target")
_SIDED, _MOST_KINDS = re.compile(r"([^:]{1,64}):(?!//)"), 256


@dataclass(frozen=True)
class Upload:
    """An update as it arrives. Each part is read to its end before the next is asked for."""

    parts: Iterable[tuple[Role, loading.Load]]
    reverse: bool | None
    placement: str | None
    temp_dir: Path
    check: Callable[[], None]
    max_bytes: int | None = None
    compact: bool | None = None

    def placed(self, old: Manifest) -> Manifest:
        """Return the manifest with the placement that the graph is to have."""
        return replace(old, placement=self.placement or old.placement)

    def is_compact(self, old: Manifest) -> bool:
        """Tell whether the graph is to be compact."""
        return old.shape.compact if self.compact is None else self.compact


@dataclass(frozen=True)
class Change:
    graph: Stored
    """It has its in-arcs, and is on disk."""
    notes: tuple[str, ...]
    label: str
    """Where the labels that it adds came from."""
    counts: Counter[str]
    """Of what cannot be there to remove, by the fields of an `UpdateReport`."""


class _Listed:
    """A `Sink` that keeps the chunks on disk, and then hands them to the builder.

    A reader may take back its own part, and a later part may show that the ids are strings.
    """

    def __init__(self, builder: Builder) -> None:
        self._builder, self._file = builder, SpillFile(builder.build.disk)
        self.checkpoint, self.progress = builder.checkpoint, builder.progress
        self.require_vertices = builder.require_vertices
        self._chunks: list[tuple[bool, Any, int]] = []
        """For each: whether it is to be removed, its schema, and its size in the file."""
        self._earlier_chunks, self._role = 0, ""
        self.adds_strings = False

    def begin(self, role: Role) -> None:
        self._earlier_chunks, self._role = len(self._chunks), role

    def restart(self) -> None:
        del self._chunks[self._earlier_chunks :]
        self._file.truncate(sum(size for _, _, size in self._chunks))

    def add_edges(self, sources: IdChunk, targets: IdChunk, **columns: Any) -> None:
        self._keep(self._role != "add", [sources, targets], columns)

    def add_vertices(self, ids: IdChunk) -> None:
        if self._role != "remove":
            self._keep(self._role == "remove_vertices", [ids], {})

    def add_vertex_range(self, first: int, count: int) -> None:
        self.require_vertices(count)
        for step in self._builder.build.steps(count):
            self.add_vertices(consecutive(first, step))

    def _keep(self, removes: bool, ends: list[IdChunk], columns: dict[str, Any]) -> None:
        self.adds_strings |= not removes and not isinstance(ends[0], np.ndarray)
        arrays = (ids.to_arrow(end) if isinstance(end, np.ndarray) else end for end in ends)
        batch = pa.record_batch(dict(zip(_ENDS, arrays, strict=False)) | columns)
        self._file.append(data := np.frombuffer(batch.serialize(), np.uint8))
        self._chunks.append((removes, batch.schema, len(data)))

    def hand_over(self, as_strings: bool) -> Counter[str]:
        """Send all to the builder. Return the counts of what cannot be there to remove."""
        position, counts = 0, Counter[str]()
        for removes, schema, size in self._chunks:
            self._file.read_into(data := np.empty(size, np.uint8), position)
            position += size
            listed = pa.ipc.read_record_batch(pa.py_buffer(data), schema)
            batch = listed if as_strings else _with_integer_ids(listed, removes)
            columns = dict(zip(batch.column_names, batch.columns, strict=True))
            ends = [_typed(columns.pop(end), as_strings) for end in _ENDS if end in columns]
            if len(ends) == 2:
                orders = listed_orders(removes, columns.pop("labels", None), len(batch))
                self._builder.add_edges(*ends, orders=orders, **columns)
                counts["edges_not_there"] += len(listed) - len(batch)
            else:
                roles = np.full(len(batch), REMOVED if removes else ADDED)
                self._builder.add_vertices(*ends, roles=roles)
                counts["vertices_not_there"] += len(listed) - len(batch)
        return counts


def _typed(end: Any, as_strings: bool) -> IdChunk:
    return end.cast(pa.string()) if as_strings else ids.to_numpy(end.cast(pa.int64()))


def _are_integers(column: Any) -> Any:
    """Mark the ids that are plain int64s. Long ones may not fit, so each is looked at alone."""
    if column.type == pa.int64():
        return np.ones(len(column), np.bool_)
    is_short = ids.mask(pc.match_substring_regex(column, r"^(0|-?[1-9][0-9]{0,17})$")).copy()
    others = np.flatnonzero(~is_short)
    is_short[others] = list(map(is_plain_integer, column.take(ids.to_arrow(others)).to_pylist()))
    return is_short


def _with_integer_ids(batch: Any, removes: bool) -> Any:
    """An id that is no integer cannot be added, and is not there to be removed."""
    ends = [batch[end] for end in _ENDS if end in batch.column_names]
    fit = np.logical_and.reduce(list(map(_are_integers, ends)))
    if fit.all():
        return batch
    if removes:
        return batch.take(ids.to_arrow(np.flatnonzero(fit)))
    row = (str(end[int(fit.argmin())].as_py()) for end in ends)
    word = next(id for id in row if not is_plain_integer(id))
    raise InputError(
        f"the graph's ids are integers, and {quote(word)} is not: to make all ids strings, load "
        "the graph again"
    )


def _kinds(graph: Stored) -> Iterator[str]:
    """Yield the sides that a graph's ids start with. After each, skip all ids of that side."""
    name = 1
    for _ in range(_MOST_KINDS):
        if name > graph.shape.vertices:
            return
        if sided := _SIDED.match(str(graph.ids.ids(np.array([name], np.uint32))[0])):
            yield sided[1]
        name = graph.ids.with_prefix(sided[0])[0].stop if sided else name + 1


def _known_graph(manifest: Manifest, stored: Callable[[], Stored]) -> KnownGraph:
    """Describe a graph for reading a change to it."""
    report = manifest.report
    return KnownGraph(
        manifest.shape.ids == "string",
        bool(manifest.labels),
        report,
        has_any=lambda texts: bool(stored().ids.find(texts)[0].any()),
        has_kind=lambda kind: any(stored().ids.with_prefix(f"{kind}:")),
        kinds=(*report.sides, *_kinds(stored())) if report.sides else (),
    )


def read_change(
    upload: Upload, manifest: Manifest, stored: Callable[[], Stored], memory_limit: int
) -> Change:
    """Read a change to this graph. Only sides or a doubtful header make it call `stored`."""
    shape, report = manifest.shape, manifest.report
    space, notes, label = DiskSpace(upload.temp_dir), list[str](), ""
    known = _known_graph(manifest, stored)
    with Builder(
        space,
        upload.temp_dir,
        memory_limit,
        upload.check,
        max_input=upload.max_bytes,
        rules={**LOAD_RULES, "orders": OrderRule, "roles": RoleRule},
        # A change is plain, so it may pass a memory limit that the compact result does not.
        on_disk=upload.is_compact(manifest) or not upload.placed(manifest).is_in_memory,
    ) as builder:
        builder.build.packs_ids = upload.is_compact(manifest)
        listed = _Listed(builder)
        for role, load in upload.parts:
            listed.begin(role)
            has_edges = role in ("add", "remove")
            graph = replace(known, given_sides=load.choices.sides if has_edges else None)
            sides = load.choices.sides or report.sides if has_edges else ()
            choices = replace(load.choices, directed=shape.directed, sides=sides)
            try:
                findings = loading.read(replace(load, choices=choices), listed, graph)
            except InputError as error:
                raise InputError(f"in {role} (--{role.replace('_', '-')}), {error}") from error
            taken = () if choices.columns else findings.columns
            remarks = [*findings.notes, *_about_columns(taken, report)]
            remarks += [] if load.choices.sides else _about_sides(findings.columns, report)
            notes += [f"in {role}, {note}" for note in remarks]
            label = findings.label if role == "add" else label
        counts = listed.hand_over(
            shape.ids == "string" or (listed.adds_strings and not shape.vertices)
        )
        built = builder.finish(shape.directed, reverse=True, allow_empty=True)
    change = Stored(built.shape, built.legends.get("orders", ()), space.attach(built.shape))
    return Change(change, tuple(notes), label, counts)


def _about_columns(taken: tuple[str, ...], report: LoadReport) -> list[str]:
    """Say how the ends were chosen, where the load's columns may suggest another way."""
    own = tuple(map(str, positions_as_loaded(report))) or report.columns
    if are_only_kinds(own) and taken == own[::-1]:
        return [
            f"took {quote(taken[0])} for the source, as it comes first, though it was the target "
            f"in the graph's own file; {COLUMNS} chooses otherwise"
        ]
    if own == ("1", "2") or taken not in (own, ("1", "2")) or not "".join(own).isdecimal():
        return []
    if taken == own and not positions_as_loaded(report):  # both were guessed, and alike
        return []
    link = "as" if taken == own else "though"
    return [
        f"took columns {taken[0]} and {taken[1]} for the ends, {link} the graph's own file had "
        f"them in {own[0]} and {own[1]}; {COLUMNS} chooses others"
    ]


def _about_sides(taken: tuple[str, ...], report: LoadReport) -> list[str]:
    """Say that the graph's sides were used, though a name like `forum_id` may mean another."""
    is_own = set(map(folded, taken)) == set(map(folded, report.columns))
    has_names = not all(map(str.isdecimal, taken))
    if not (report.sides and has_names) or is_own or stated_kinds(taken) or named_pairs(taken):
        return []
    names, sides = (" and ".join(map(quote, pair)) for pair in (taken, report.sides))
    return [f"took {names} for the graph's sides, {sides}; {SIDES} names others"]
