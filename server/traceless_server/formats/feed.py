"""Stands between a reader and the sink, and keeps the decisions that span a whole load."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from traceless.errors import InputError
from traceless.ingest.guessing import weights
from traceless.ingest.guessing.as_loaded import Sides, sides_as_loaded
from traceless_server.formats import ids
from traceless_server.formats.base import MAX_ID_BYTES, Findings, IdChunk, ReadOptions, Sink
from traceless_server.formats.messages import show
from traceless_server.formats.text.fields import SplitBlock

PairScanner: TypeAlias = Callable[[bytes, str], tuple[IdChunk, IdChunk] | None]
"""A compiled shortcut for lines that start with two plain integers. It may decline any block."""

CHUNK_IDS = 1 << 17
_CHUNK_STRING_BYTES = 2 << 20
_CHUNK_RECORDS = 1 << 13
_CHUNK_CHARACTERS = 1 << 20


class NotIntegersError(Exception):
    """An id is a string, so every id is: read again. `note` tells the user, if it may surprise."""

    def __init__(self, id: str = "", note: str = "") -> None:
        super().__init__(id)
        self.id = id
        self.note = note


class MixedDirectionsError(Exception):
    """Some edges are directed and some are not: read again, with two arcs for the latter."""


class Feed:
    """Takes one pass over the input.

    `strings` and `mixed` are what earlier passes found. Any thread may call the methods that
    return ids or look for weights. The others belong to the thread that owns the sink.
    """

    def __init__(self, sink: Sink, options: ReadOptions, scan_pairs: PairScanner | None) -> None:
        self._sink, self._asked, self._graph = sink, options.directed, options.graph
        self.scan_pairs, self.checkpoint = scan_pairs, sink.checkpoint
        self.strings = self.mixed = False
        self._begin()

    def restart(self) -> None:
        """Begin another pass."""
        if not self.is_empty:
            self._sink.restart()
            self._reported = 0
        self._begin(self._reported)

    def _begin(self, reported: int = 0) -> None:
        self.is_empty = True
        self.notes: list[str] = []
        self.sides: tuple[str, ...] | None = None
        self.label = ""
        """Where the labels come from, for the report."""
        self.labelled = self.unlabelled = 0
        """How many edges have had a label, and how many have not."""
        self.weights = ""
        """Where the input has weights, which are left out. Any thread may set it."""
        self.rounded: list[str] = []
        """Notes on ids that a spreadsheet may have rounded. Any thread may add one."""
        self._kinds: set[bool] = set()
        self._reported = reported
        self._earlier_files = 0

    def progress(self, position: int) -> None:
        """Report a position in the current file. Going back to its start is not reported."""
        self._reported = max(self._reported, self._earlier_files + position)
        self._sink.progress(self._reported)

    def next_file(self) -> None:
        self._earlier_files = self._reported

    def use_sides(self, sides: tuple[str, ...] | None, stated: Sides | None = None) -> None:
        """From now on, start each source with the first name and each target with the second.

        The sides of a change depend on its graph, and on the kinds that its header has `stated`.
        """
        if (graph := self._graph) is None:
            self.sides = sides if sides and sides[0] != sides[1] else None
        elif graph.given_sides is not None:
            self.sides = sides_as_loaded(graph.given_sides, stated, graph.report, graph.has_kind)

    def ids_in(self, rows: SplitBlock, fields: NDArray[np.int64], role: str) -> IdChunk:
        """Return the ids in ascending fields of a block."""
        values = None if self.strings else rows.plain_integers(fields)
        if values is not None:
            return values
        return self.ids_of(rows.text(fields), role, lambda at: f"line {rows.line_of(fields[at])}")

    def ids_of(self, text: Any, role: str, place: Callable[[int], str]) -> IdChunk:
        """Return the ids in a string array. `place` names the line or row of a position."""
        ids.check_lengths(text, role, place)
        if not self.rounded and (at := ids.first_rounded(text)) is not None:
            self.rounded.append(
                f"an id such as {show(text[at].as_py())} has been rounded, as spreadsheets do it, "
                "so distinct ids may have merged: export the column as text"
            )
        if self.strings:
            return text
        values = ids.integers(text)
        at = ids.first_non_integer(text) if values is None else ids.first_grouped(text)
        if at is None:
            return values
        id = text[at].as_py()
        note = f"all ids are strings, because {place(at)} has {show(id)}"
        among_integers = at or not self.is_empty or ids.integers(text[-1:]) is not None
        looks_numeric = re.fullmatch(r"[-+]?\d[-+\d.,eE\s]*", id)
        raise NotIntegersError(id, note if among_integers or looks_numeric else "")

    def weigh_fields(self, rows: SplitBlock, fields: NDArray[np.int64], where: str) -> None:
        """Look for weights in ascending fields of a block."""
        if self.weights or not len(fields):
            return
        fields = fields[:1] if rows.are_alike(fields) else fields  # as in a file of ones
        values = pc.unique(rows.text(fields, strict=False))
        if any(weights.is_weight(value.as_py()) for value in values):
            self.weights = where

    def weigh_attributes(self, attributes: Iterable[tuple[str, Any]], label: object) -> None:
        """Look for a weight among an edge's names and values, other than the one named `label`."""
        if not self.weights and (where := weights.in_attributes(attributes, label)):
            self.weights = where

    def add_edges(
        self,
        sources: IdChunk,
        targets: IdChunk,
        undirected: bool | NDArray[np.bool_] = False,
        labels: Any = None,
    ) -> None:
        """Add edges. `undirected` says which of them the file means to run both ways."""
        if not len(sources):
            return
        sources, targets = self._on_side(sources, 0), self._on_side(targets, 1)
        self._kinds |= {bool(np.any(undirected)), bool(np.all(undirected))}
        if len(self._kinds) == 2 and self._asked is None and not self.mixed:
            raise MixedDirectionsError
        more = self._checked_labels(labels, len(sources))
        self._send(self._sink.add_edges, sources, targets, **more)
        if (self._asked or self.mixed) and np.any(undirected):
            mirrored = np.flatnonzero(np.broadcast_to(undirected, len(sources)))
            more = {name: take(values, mirrored) for name, values in more.items()}
            self._send(
                self._sink.add_edges, take(targets, mirrored), take(sources, mirrored), **more
            )

    def add_vertices(self, vertices: IdChunk, side: int | None = None) -> None:
        """Add vertices. Where there are two sides, ids of no given side must name their own."""
        if self.sides and side is None and len(vertices):
            text = ids.as_text(vertices)
            one, other = (ids.mask(pc.starts_with(text, f"{name}:")) for name in self.sides)
            if not (one | other).all():
                raise InputError(
                    f"the vertex {show(text[int((one | other).argmin())].as_py())} is on neither "
                    f"side: start it with {show(self.sides[0] + ':')} or "
                    f"{show(self.sides[1] + ':')}"
                )
        self._send(
            self._sink.add_vertices, vertices if side is None else self._on_side(vertices, side)
        )

    def add_vertex_range(self, first: int, count: int, side: int | None = None) -> None:
        """Add numbered vertices. The sink sees their count before any is spelled out."""
        if self.strings or self.sides:
            self._sink.require_vertices(count)
            for start in range(first, first + count, CHUNK_IDS):
                self.add_vertices(np.arange(start, min(start + CHUNK_IDS, first + count)), side)
                self.progress(0)
        elif count:
            self.is_empty = False
            self._sink.add_vertex_range(first, count)

    @property
    def has_undirected(self) -> bool:
        return True in self._kinds

    def findings(
        self, format: str, directed: bool | None = None, reason: str = "", **more: Any
    ) -> Findings:
        """Settle the direction, given what the file says as a whole and where it says so."""
        if self._asked is not None:
            directed, reason = self._asked, "as asked"
        elif self.mixed:
            directed, reason = True, "the file has both directed and undirected edges"
        elif directed is None:
            directed, reason = True, "the file does not say"
        elif self._kinds:
            directed = not self.has_undirected
        if self.mixed or (self._asked and self.has_undirected):
            self.notes.append("each undirected edge of the file became two opposite arcs")
        return Findings(format, directed=directed, direction_reason=reason, **more)

    def _checked_labels(self, labels: Any, edges: int) -> dict[str, Any]:
        """Count the labels, and return their column if any edge has one."""
        lengths = np.zeros(0) if labels is None else ids.byte_lengths(labels)
        if lengths.max(initial=0) > MAX_ID_BYTES:
            raise InputError(
                f"a label has {lengths.max():,} bytes, beyond the limit of {MAX_ID_BYTES >> 10} "
                f"KiB: {show(labels[int(lengths.argmax())].as_py())}"
            )
        labelled = int(np.count_nonzero(lengths))
        self.labelled += labelled
        self.unlabelled += edges - labelled
        return {"labels": labels} if labelled else {}

    def _on_side(self, column: IdChunk, side: int) -> IdChunk:
        if not self.sides:
            return column
        given = ids.as_text(column)
        if not self.sides[side]:
            return given
        prefix, nothing = ids.from_strings([f"{self.sides[side]}:", ""])
        text = pc.binary_join_element_wise(prefix, given, nothing)
        for kind in filter(None, {*self.sides, *self._graph.kinds}) if self._graph else ():
            text = pc.if_else(pc.starts_with(given, f"{kind}:"), given, text)
        ids.check_lengths(text, "id", lambda _: "with the name of its side, an edge")
        return text

    def _send(self, add: Callable[..., None], *ends: IdChunk, **columns: Any) -> None:
        for part in chunks(len(ends[0]), *ends, *columns.values()):
            self.is_empty = False
            more = {name: values[part] for name, values in columns.items()}
            add(*(self._typed(column[part]) for column in ends), **more)

    def _typed(self, column: IdChunk) -> IdChunk:
        if not isinstance(column, np.ndarray):
            return column
        if self.strings:
            return ids.as_text(column)
        return np.ascontiguousarray(column, np.int64)


def take(column: IdChunk, positions: NDArray[np.int64]) -> IdChunk:
    """Pick from integer or string ids alike."""
    if isinstance(column, np.ndarray):
        return column[positions]
    return column.take(ids.to_arrow(positions))


def chunks(count: int, *columns: Any) -> Iterator[slice]:
    """Cut so many rows into chunks of a few MiB at most, if their values are like these."""
    strings = [column for column in columns if isinstance(column, pa.StringArray)]
    longest = max((int(ids.byte_lengths(text).max(initial=1)) for text in strings), default=1)
    step = min(CHUNK_IDS, _CHUNK_STRING_BYTES // longest or 1)
    return (slice(start, start + step) for start in range(0, count, step))


def _texts(strings: Sequence[str], what: str, lines: Sequence[int]) -> IdChunk:
    try:
        return ids.from_strings(strings)
    except UnicodeEncodeError as error:  # an escape may name half a surrogate pair
        raise InputError(
            f"line {lines[strings.index(error.object)]} has {what} that is not valid Unicode"
        ) from None


class Records:
    """Gathers the vertices and edges that a parser finds one at a time, and feeds them in chunks.

    In such formats an id is a name, so `1` and `1.0` are two vertices. Ids are still integers if
    all are plain ones or, with `floats`, if all end in `.0`.
    """

    def __init__(self, feed: Feed, floats: bool = False) -> None:
        self._feed = feed
        self._floats = floats
        self._suffix: str | None = None
        self._vertices: list[tuple[str, int]] = []
        self._edges: list[tuple[str, str, bool, int, str]] = []
        self._characters = 0

    def vertex(self, id: str, line: int) -> None:
        self._vertices.append((id, line))
        self._grow(len(self._vertices), len(id))

    def edge(self, source: str, target: str, undirected: bool, line: int, label: str = "") -> None:
        self._edges.append((source, target, undirected, line, label))
        self._grow(len(self._edges), len(source) + len(target) + len(label))

    def flush(self) -> None:
        """Send what has been gathered. Call it at the end."""
        if self._vertices:
            names, lines = zip(*self._vertices, strict=True)
            self._feed.add_vertices(self._ids(names, "node id", lines))
        if self._edges:
            sources, targets, undirected, lines, labels = zip(*self._edges, strict=True)
            ends = self._ids(sources, "source", lines), self._ids(targets, "target", lines)
            texts = _texts(labels, "a label", lines) if any(labels) else None
            self._feed.add_edges(*ends, np.array(undirected), texts)
        self._vertices, self._edges, self._characters = [], [], 0

    def _grow(self, records: int, characters: int) -> None:
        self._characters += characters
        if records >= _CHUNK_RECORDS or self._characters >= _CHUNK_CHARACTERS:
            self.flush()

    def _ids(self, names: Sequence[str], role: str, lines: Sequence[int]) -> IdChunk:
        text = _texts(names, "an id", lines)
        found = self._feed.ids_of(text, role, lambda at: f"line {lines[at]}")
        if not self._feed.strings:
            if self._suffix is None:
                self._suffix = ".0" if self._floats and names[0].endswith(".0") else ""
            if list(names) != [f"{id}{self._suffix}" for id in found.tolist()]:
                raise NotIntegersError
        return found
