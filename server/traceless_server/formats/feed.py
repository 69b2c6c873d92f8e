"""Stands between a reader and the sink, and keeps the decisions that span a whole load."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from traceless.errors import InputError
from traceless.ingest.guessing import weights
from traceless.ingest.guessing.as_loaded import Sides, sides_as_loaded
from traceless_server.formats import ids
from traceless_server.formats.base import (
    MAX_ID_BYTES,
    Findings,
    IdChunk,
    KnownGraph,
    PairScanner,
    Sink,
)
from traceless_server.formats.messages import show
from traceless_server.formats.text.fields import SplitBlock

CHUNK_IDS = 1 << 17
_CHUNK_STRING_BYTES = 2 << 20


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

    def __init__(
        self,
        sink: Sink,
        directed: bool | None,
        scan_pairs: PairScanner,
        graph: KnownGraph | None = None,
    ) -> None:
        self._sink, self._graph = sink, graph
        self.scan_pairs = scan_pairs
        self._asked = directed
        self.strings = False
        self.mixed = False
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
        self.sides: tuple[str, str] | None = None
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

    def checkpoint(self) -> None:
        """Raise if the load was cancelled."""
        self._sink.checkpoint()

    def next_file(self) -> None:
        self._earlier_files = self._reported

    def use_sides(self, sides: Sides | None, stated: Sides | None = None) -> None:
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
        """Look for a weight among an edge's names and values. The label is none."""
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
