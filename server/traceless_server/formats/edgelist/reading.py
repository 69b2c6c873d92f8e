"""Edge lists: one edge a row, as SNAP, KONECT, Gephi, databases and spreadsheets write them."""

import re
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
import pyarrow.compute as pc

from traceless.contract.loading import LONGEST_COLUMN_NAME
from traceless.errors import InputError
from traceless.ingest.guessing.endpoints import COLUMNS
from traceless.ingest.id_text import is_number
from traceless_server.formats import ids
from traceless_server.formats.base import Findings, IdChunk, ReadOptions
from traceless_server.formats.edgelist import statements
from traceless_server.formats.edgelist.header import may_end_in_trailer, opens_with_numbers, trailer
from traceless_server.formats.edgelist.layout import Layout, find_layout
from traceless_server.formats.feed import Feed, NotIntegersError
from traceless_server.formats.messages import (
    AS_ADJACENCY_LIST,
    DELIMITER,
    HEADER,
    NO_HEADER,
    plural,
    show,
)
from traceless_server.formats.text.blocks import Block, Head, Text
from traceless_server.formats.text.fields import SplitBlock, split
from traceless_server.formats.text.parallel import parse_ahead
from traceless_server.formats.text.quotes import WHITESPACE, Mask, Offsets, whole_records

_SPACED_NUMBERS = re.compile(r"-?\d+( +[-+.\deE]+)+")
_COMMENT, _TAG = "comment", "tag"
_MARKS = np.frombuffer(b"#%", np.uint8)
_ANNOTATIONS = np.frombuffer(b"{#%/", np.uint8)
_EXPORTED_HEADERS = (["source", "target"], ["source", "target", "label"])


_Remarks: TypeAlias = list[tuple[str, Offsets]]
"""The lines that the report mentions, by what they are."""


class _WrongGuessError(Exception):
    """The rest of the file shows that the sample misled: read again, like this."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout


@dataclass(frozen=True)
class _Edges:
    sources: IdChunk
    targets: IdChunk
    undirected: bool | Mask
    skipped: int = 0
    remarks: _Remarks = field(default_factory=list)
    labels: Any = None


def read(text: Text, options: ReadOptions, feed: Feed) -> Findings:
    """Send the edges to the feed."""
    layout = find_layout(text, options)
    while True:
        try:
            return _Reader(layout, text.head, options, feed).read(text)
        except _WrongGuessError as error:
            layout = error.layout
            feed.restart()


class _Reader:
    def __init__(self, layout: Layout, head: Head, options: ReadOptions, feed: Feed) -> None:
        self._layout, self._head, self._options, self._feed = layout, head, options, feed
        self._ends = layout.ends.source, layout.ends.target
        self._directed, self._reason = statements.stated_direction(head, options)
        self._type_column = statements.type_column(layout.names, layout.sample)
        self._tabs_are_a_guess = (
            layout.delimiter == "\t"
            and all(map(opens_with_numbers, layout.sample))
            and not (layout.has_header or feed.strings)
            and options.delimiter is None
            and not options.columns
        )
        self._has_dictionaries = any(map(statements.has_dictionary, layout.sample))
        self._edges = self._skipped = 0
        self._first_edge: tuple[int, ...] = ()
        self._remarks: dict[str, tuple[int, int]] = {}
        """For each kind of line that the report mentions: the first, and how many."""
        self._lowest, self._highest = 1, 0

    def read(self, text: Text) -> Findings:
        layout, feed = self._layout, self._feed
        feed.use_sides(layout.ends.sides, layout.ends.kinds)
        feed.label = "" if layout.ends.label is None else self._name(layout.ends.label)
        records = whole_records(text.blocks(layout.first_line), layout.delimiter, layout.tags)
        for edges in parse_ahead(records, self._parse):
            self._consume(edges)
        if layout.counts:
            if self._edges != layout.counts[1] or self._highest - self._lowest >= layout.counts[0]:
                raise self._first_row_is_an_edge()
            if not (feed.sides or feed.strings):
                feed.add_vertex_range(self._lowest, layout.counts[0])
        feed.notes += [*layout.notes, *layout.ends.notes, *self._notes()]
        feed.weights = feed.weights or statements.sampled_weights(self._head, layout, self._edges)
        if self._type_column is not None:
            self._directed, self._reason = True, "the Type column says so"
        return feed.findings(
            "edgelist",
            self._directed,
            self._reason,
            delimiter=layout.delimiter,
            header=layout.has_header,
            columns=tuple(map(self._name, self._ends)),
            skipped_lines=layout.first_line - 1 - layout.has_header + self._skipped,
        )

    def _name(self, column: int) -> str:
        names = self._layout.names[column : column + 1] or [""]
        return names[0][:LONGEST_COLUMN_NAME] or str(column + 1)

    def _parse(self, block: Block) -> _Edges:
        layout, feed = self._layout, self._feed
        if self._has_dictionaries:
            feed.weigh_attributes(statements.written_weights(block), None)
        is_plain = layout.ends.columns == (0, 1) and self._type_column is None and not feed.strings
        if (
            is_plain
            and feed.scan_pairs
            and (pairs := feed.scan_pairs(block.data, layout.delimiter))
        ):
            return _Edges(*pairs, self._directed is False)
        rows = split(block, layout.delimiter, tags=layout.tags)
        count = len(rows) + rows.skipped
        statements.check_failed_cells(block)
        remarks: _Remarks = []
        rows = self._without_repeated_headers(self._without_comments(rows, remarks), remarks)
        if may_end_in_trailer(block.data):
            rows = self._without_trailers(rows, remarks)
        try:
            ends = self._ends_of(rows)
        except InputError:  # a subtotal lacks an end, wherever it stands
            ends = self._ends_of(rows := self._without_trailers(rows, remarks))
        undirected = statements.undirected_rows(
            rows, self._type_column, self._directed, self._options
        )
        labels = None if layout.ends.label is None else rows.column(layout.ends.label)
        return _Edges(*ends, undirected, count - len(rows), remarks, labels)

    def _ends_of(self, rows: SplitBlock) -> tuple[IdChunk, IdChunk]:
        self._check_short_rows(rows)
        if self._feed.strings and not self._options.columns and self._options.format is None:
            self._check_long_rows(rows)
        try:
            sources = self._feed.ids_in(rows, rows.firsts + self._ends[0], "source")
            return sources, self._feed.ids_in(rows, rows.firsts + self._ends[1], "target")
        except NotIntegersError as error:
            self._check_tabs(error.id)
            raise

    def _consume(self, edges: _Edges) -> None:
        if self._layout.doubted_line and len(edges.sources):
            self._check_first_row(edges)
        self._feed.add_edges(edges.sources, edges.targets, edges.undirected, edges.labels)
        if not self._edges and len(edges.sources) and not self._feed.strings:
            self._first_edge = int(edges.sources[0]), int(edges.targets[0])
        self._edges += len(edges.sources)
        self._skipped += edges.skipped
        for kind, lines in edges.remarks:
            if len(lines):
                first, count = self._remarks.get(kind, (int(lines[0]), 0))
                self._remarks[kind] = first, count + len(lines)

    def _check_first_row(self, edges: _Edges) -> None:
        """Counts must cover every id, and the words of a header must be no ids."""
        counts, both = self._layout.counts, (edges.sources, edges.targets)
        if not counts:
            words = ids.from_strings(
                [self._layout.names[at] for at in self._ends if self._layout.names[at:]]
            )
            if self._feed.strings and any(pc.is_in(end, words).true_count for end in both):
                raise self._first_row_is_an_edge()
        elif self._edges >= counts[1] or (
            self._feed.strings and is_number(self._layout.sample[0][0])
        ):
            raise self._first_row_is_an_edge()
        elif not self._feed.strings:
            self._lowest = min(self._lowest, *(int(end.min()) for end in both))
            self._highest = max(self._highest, *(int(end.max()) for end in both))

    def _first_row_is_an_edge(self) -> _WrongGuessError:
        layout = replace(self._layout, names=[], has_header=False, doubted_line=0, counts=None)
        return _WrongGuessError(replace(layout, first_line=self._layout.doubted_line))

    def _check_tabs(self, cell: str) -> None:
        """A list of numbers may begin with tabs between them, and go on with spaces."""
        if self._tabs_are_a_guess and _SPACED_NUMBERS.fullmatch(cell[:99]):
            raise _WrongGuessError(replace(self._layout, delimiter=WHITESPACE))

    def _without_comments(self, rows: SplitBlock, remarks: _Remarks) -> SplitBlock:
        """Of the rows that start with a tag, keep those that have the table's width."""
        comments, data = rows.comments, rows.block.data
        if self._layout.tags and (b"#" in data or b"%" in data):
            is_marked = np.isin(rows.initials(rows.firsts), _MARKS)
            is_edge = (rows.widths > max(self._ends)) & (rows.widths <= self._layout.width)
            remarks.append((_TAG, rows.lines[is_marked & is_edge]))
            comments = np.union1d(comments, rows.lines[is_marked & ~is_edge])
            rows = rows.where(~is_marked | is_edge)
        remarks.append((_COMMENT, comments))
        return rows

    def _without_trailers(self, rows: SplitBlock, remarks: _Remarks) -> SplitBlock:
        """Drop totals and fences. Only the last rows, and those that lack an end, are looked at."""
        is_odd = (rows.widths <= max(self._ends)) | (np.arange(len(rows)) >= len(rows) - 3)
        for end in self._ends:
            fields = np.minimum(rows.firsts + end, len(rows.ends) - 1)
            is_odd |= rows.ends[fields] == rows.starts[fields]
        odd, kept = np.flatnonzero(is_odd), np.ones(len(rows), np.bool_)
        for at, row in zip(odd, rows.where(odd).to_lists(), strict=True):
            if kind := trailer(row, self._layout.sample, self._ends):
                remarks.append((kind, rows.lines[at : at + 1]))
                kept[at] = False
        return rows.where(kept)

    def _check_short_rows(self, rows: SplitBlock) -> None:
        layout = self._layout
        short = rows.widths <= max(self._ends)
        if not short.any():
            return
        at = short.argmax()
        first = rows.raw(rows.firsts[at])
        if is_alone := rows.widths[at] == 1:
            self._check_tabs(first[:99].decode("l1"))
        role = "source" if rows.widths[at] <= self._ends[0] else "target"
        if layout.names or self._options.columns:
            advice = f"complete or remove it, or choose other columns with {COLUMNS}"
        else:
            advice = f"if each line is a vertex and its neighbours, pass {AS_ADJACENCY_LIST}"
        if is_alone and rows.lines[at] == layout.first_line and first.isdigit():
            advice = f"if it is a count, skip it with {HEADER}, and {advice}"
        if is_alone and re.search(rb"[\s,;|:]", first):
            advice = f"if {layout.delimiter!r} is not the delimiter, name it with {DELIMITER}"
        raise InputError(f"line {rows.lines[at]} has no {role} after {show(first)}: {advice}")

    def _check_long_rows(self, rows: SplitBlock) -> None:
        """A surplus field that is text may be the rest of an id that holds the delimiter."""
        layout = self._layout
        if not layout.has_header and layout.delimiter != WHITESPACE:
            return
        long = rows.where(rows.widths > layout.width)
        long = long.where(~np.isin(long.initials(long.firsts + 2), _ANNOTATIONS))
        surplus = long.firsts + layout.width
        long = long.where(~np.isin(long.initials(surplus), _ANNOTATIONS))
        if layout.width == 2 and len(long):
            extra = long.text(long.firsts + 2, strict=False)
            long = long.where(~ids.mask(pc.match_substring_regex(extra, r"^[-+.0-9eE]*$")))
        if len(long):
            raise InputError(
                f"line {long.lines[0]} has {long.widths[0]} fields where {layout.width} are "
                f"expected: quote ids that hold {layout.delimiter!r}, or pass {COLUMNS} to ignore "
                "the surplus"
            )

    def _without_repeated_headers(self, rows: SplitBlock, remarks: _Remarks) -> SplitBlock:
        """Joined files repeat their header. In our own export, the same row is an edge."""
        layout = self._layout
        if not layout.has_header or len(layout.names) <= max(self._ends):
            return rows
        source, target = (layout.names[at] for at in self._ends)
        if layout.names in _EXPORTED_HEADERS and self._feed.strings:
            return rows
        if source[:1].isdigit() or not source or source[0].encode() not in rows.block.data:
            return rows
        repeats: Mask = (rows.lines > layout.first_line) & (rows.widths > max(self._ends))
        for column, name in zip(self._ends, (source, target), strict=True):
            cells = rows.text(rows.firsts[repeats] + column, strict=False)
            same_length = ids.byte_lengths(cells) == len(name.encode())
            repeats[repeats] = same_length & ids.mask(pc.starts_with(cells, name))
        remarks.append(("a repeat of the header", rows.lines[repeats]))
        return rows.where(~repeats)

    def _notes(self) -> list[str]:
        layout, notes = self._layout, []
        if layout.doubted_line:
            taken = (
                "the numbers of vertices and edges"
                if layout.counts
                else "a header, since its words never come again"
            )
            notes.append(
                f"took line {layout.doubted_line} for {taken}; if it is an edge, pass {NO_HEADER}"
            )
        elif (
            self._edges > 3
            and self._edges - 1 in self._first_edge
            and not layout.names
            and self._options.header is None
        ):
            notes.append(
                f"line {layout.first_line} was read as an edge; if it gives the numbers of "
                f"vertices and edges, pass {HEADER}"
            )
        for kind, (first, count) in self._remarks.items():
            if kind == _TAG:
                notes.append(
                    f"took {plural(count, 'line')} with a leading # or % for edges, starting at "
                    f"line {first}; a comment needs a space after its mark"
                )
            elif kind != _COMMENT:
                notes.append(f"skipped {plural(count, 'line')}, starting at line {first}: {kind}")
            elif self._feed.strings or layout.has_header:
                notes.append(
                    f"skipped {plural(count, 'comment')} among the edges, starting at line "
                    f"{first}; an id that starts a line with # or % needs quotes"
                )
        return notes + statements.opening_notes(self._head, layout, self._edges, self._feed.strings)
