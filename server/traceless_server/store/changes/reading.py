"""Read the parts of an update, and build them into one graph: the change.

Each of its arcs has a label for each thing that is to happen to it: ADD or REMOVE, followed by the
user's label. What is to happen to a vertex is a label of a self-loop.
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
from traceless.ingest.guessing.as_loaded import positions_as_loaded, sides_as_loaded
from traceless.ingest.guessing.column_names import are_only_kinds, folded, named_pairs, stated_kinds
from traceless.ingest.guessing.endpoints import COLUMNS, SIDES
from traceless.ingest.id_text import is_plain_integer
from traceless_server.formats import KnownGraph, ids
from traceless_server.formats.base import IdChunk
from traceless_server.store import loading
from traceless_server.store.builder import Builder
from traceless_server.store.builder.disk import SpillFile
from traceless_server.store.builder.integer_ids import consecutive
from traceless_server.store.changes.stored import Stored
from traceless_server.store.graph.manifest import Manifest
from traceless_server.store.loading import Load
from traceless_server.store.space import DiskSpace

ADD, REMOVE, ADD_VERTEX, REMOVE_VERTEX = "+", "-", "V", "X"

_VERTEX_MARKS = {"add": ADD_VERTEX, "add_vertices": ADD_VERTEX, "remove_vertices": REMOVE_VERTEX}
_SIDED, _MOST_KINDS = re.compile(r"([^:]{1,64}):(?!//)"), 256
_SCHEMA = pa.schema(dict.fromkeys(("source", "target", "label"), pa.string()))


@dataclass(frozen=True)
class Upload:
    """An update as it arrives. Each part is read to its end before the next is asked for."""

    parts: Iterable[tuple[Role, Load]]
    reverse: bool | None
    placement: str | None
    temp_dir: Path
    check: Callable[[], None]
    max_bytes: int | None = None

    def placed(self, old: Manifest) -> Manifest:
        """Return the manifest with the placement that the graph is to have."""
        return replace(old, placement=self.placement or old.placement)


@dataclass(frozen=True)
class Change:
    graph: Stored
    """It has its in-arcs, and is on disk."""
    notes: tuple[str, ...]
    label: str
    """Where the labels that it adds came from."""
    counts: Counter[str]
    """Of what cannot be there to remove, by the fields of an `UpdateReport`."""


class _Rows:
    """A `Sink` that keeps the rows on disk as text, since a reader may take back its own part."""

    def __init__(self, builder: Builder) -> None:
        self._job, self._file = builder.job, SpillFile(builder.job.disk)
        self.checkpoint, self.progress = builder.checkpoint, builder.progress
        self.require_vertices = builder.require_vertices
        self._ends, self._kept, self._role = [0], 1, ""
        self.adds_strings = False

    def begin(self, role: Role) -> None:
        self._kept, self._role = len(self._ends), role

    def restart(self) -> None:
        del self._ends[self._kept :]
        self._file.truncate(self._ends[-1])

    def add_edges(self, sources: IdChunk, targets: IdChunk, labels: Any = None) -> None:
        self._write(sources, targets, ADD if self._role == "add" else REMOVE, labels)

    def add_vertices(self, ids: IdChunk) -> None:
        if mark := _VERTEX_MARKS.get(self._role):
            self._write(ids, ids, mark, None)

    def add_vertex_range(self, first: int, count: int) -> None:
        self.require_vertices(count)
        for step in self._job.steps(count):
            self.add_vertices(consecutive(first, step))

    def _write(self, sources: IdChunk, targets: IdChunk, mark: str, labels: Any) -> None:
        self.adds_strings |= mark in (ADD, ADD_VERTEX) and not isinstance(sources, np.ndarray)
        prefix, nothing = ids.from_strings([mark, ""])
        labels = pa.repeat(nothing, len(sources)) if labels is None else labels
        marked = pc.binary_join_element_wise(prefix, labels, nothing)
        batch = pa.record_batch([ids.as_text(sources), ids.as_text(targets), marked], _SCHEMA)
        self._file.append(np.frombuffer(batch.serialize(), np.uint8))
        self._ends.append(self._file.size)

    def __iter__(self) -> Iterator[Any]:
        for start, end in zip(self._ends, self._ends[1:], strict=False):
            self._file.read_into(data := np.empty(end - start, np.uint8), start)
            yield pa.ipc.read_record_batch(pa.py_buffer(data), _SCHEMA)


def _are_integers(column: Any) -> Any:
    """Long ones, which may not fit, are looked at one by one."""
    is_short = ids.mask(pc.match_substring_regex(column, r"^(0|-?[1-9][0-9]{0,17})$")).copy()
    others = np.flatnonzero(~is_short)
    is_short[others] = list(map(is_plain_integer, column.take(ids.to_arrow(others)).to_pylist()))
    return is_short


def _with_integer_ids(batch: Any, counts: Counter[str]) -> list[Any]:
    """An id that is no integer cannot be added, and is not there to be removed."""
    fit = _are_integers(batch[0]) & _are_integers(batch[1])
    for row in batch.take(ids.to_arrow(np.flatnonzero(~fit))).to_pylist():
        source, target, label = row.values()
        if label[0] in (ADD, ADD_VERTEX):
            word = quote(target if is_plain_integer(source) else source)
            raise InputError(
                f"the graph's ids are integers, and {word} is not: to make all ids strings, load "
                "the graph again"
            )
        counts["edges_not_there" if label[0] == REMOVE else "vertices_not_there"] += 1
    sources, targets, labels = batch.take(ids.to_arrow(np.flatnonzero(fit))).columns
    return [*(ids.to_numpy(column.cast(pa.int64())) for column in (sources, targets)), labels]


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
    """Names such as `forum_id` may mean other kinds, though they state none."""
    is_own = set(map(folded, taken)) == set(map(folded, report.columns))
    has_names = not all(map(str.isdecimal, taken))
    if not (report.sides and has_names) or is_own or stated_kinds(taken) or named_pairs(taken):
        return []
    names, sides = (" and ".join(map(quote, pair)) for pair in (taken, report.sides))
    return [f"took {names} for the graph's sides, {sides}; {SIDES} names others"]


def _kinds(graph: Stored) -> Iterator[str]:
    """Yield the sides that its ids start with. The ids ascend, so each side takes one step."""
    name = 1
    for _ in range(_MOST_KINDS):
        if name > graph.shape.vertices:
            return
        if sided := _SIDED.match(str(graph.ids.ids(np.array([name], np.uint32))[0])):
            yield sided[1]
        name = graph.ids.with_prefix(sided[0])[0].stop if sided else name + 1


def _known_graph(manifest: Manifest, stored: Callable[[], Stored], given: Any) -> KnownGraph:
    """Describe a graph for one part of a change. `given` are its sides, and None for vertices."""
    report = manifest.report

    def has_kind(kind: str) -> bool:
        return any(stored().ids.with_prefix(f"{kind}:"))

    return KnownGraph(
        manifest.shape.ids == "string",
        bool(manifest.labels),
        report,
        lambda texts: bool(stored().ids.find(texts)[0].any()),
        (*report.sides, *_kinds(stored())) if report.sides else (),
        lambda stated: None if given is None else sides_as_loaded(given, stated, report, has_kind),
    )


def read_change(
    upload: Upload, manifest: Manifest, stored: Callable[[], Stored], memory_limit: int
) -> Change:
    """Read a change to this graph. Only sides or a doubtful header make it call `stored`."""
    shape, report = manifest.shape, manifest.report
    space, counts, notes, label = DiskSpace(upload.temp_dir), Counter[str](), list[str](), ""
    with Builder(
        space,
        upload.temp_dir,
        memory_limit,
        upload.check,
        max_input=upload.max_bytes,
        on_disk=not upload.placed(manifest).is_in_memory,
    ) as builder:
        rows = _Rows(builder)
        for role, load in upload.parts:
            rows.begin(role)
            has_edges = role in ("add", "remove")
            graph = _known_graph(manifest, stored, load.choices.sides if has_edges else None)
            sides = load.choices.sides or report.sides if has_edges else ()
            choices = replace(load.choices, directed=shape.directed, sides=sides)
            try:
                findings = loading.read(replace(load, choices=choices), rows, graph)
            except InputError as error:
                raise InputError(f"in {role} (--{role.replace('_', '-')}), {error}") from error
            taken = () if choices.columns else findings.columns
            remarks = [*findings.notes, *_about_columns(taken, report)]
            remarks += [] if load.choices.sides else _about_sides(findings.columns, report)
            notes += [f"in {role}, {note}" for note in remarks]
            label = findings.label if role == "add" else label
        has_strings = shape.ids == "string" or (rows.adds_strings and not shape.vertices)
        for batch in rows:
            builder.add_edges(*batch.columns if has_strings else _with_integer_ids(batch, counts))
        builder.allow_empty()
        built = builder.finish(shape.directed, reverse=True)
    change = Stored(built.shape, built.labels, space.attach(built.shape))
    return Change(change, tuple(notes), label, counts)
