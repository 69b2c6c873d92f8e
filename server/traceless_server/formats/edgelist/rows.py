"""Edge lists: one edge a row, as SNAP, KONECT, Gephi, databases and spreadsheets write them."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from traceless.errors import InputError
from traceless_server.formats import ids
from traceless_server.formats.base import Findings, IdChunk, ReadOptions
from traceless_server.formats.edgelist.layout import Layout, find_layout
from traceless_server.formats.feed import Feed, NotIntegersError
from traceless_server.formats.messages import (
    AS_ADJACENCY_LIST,
    AS_EDGE_LIST,
    COLUMNS,
    DELIMITER,
    HEADER,
    plural,
    show,
)
from traceless_server.formats.text.blocks import Block, Head, Text
from traceless_server.formats.text.fields import SplitBlock, split
from traceless_server.formats.text.parallel import parse_ahead
from traceless_server.formats.text.quotes import WHITESPACE, Mask, Offsets, whole_records

_KONECT = re.compile(r"%\s*(sym|asym|bip)\b")
_SNAP = re.compile(r"[#%]\s*(un)?directed(\s+(graph|network)\b|\W*$)", re.IGNORECASE)
_DECLARED_EDGES = re.compile(r"#\s*Nodes: \d+ Edges: (\d{1,18})\b|%\s*(\d{1,18}) \d+ \d+$")
_SPACED_NUMBERS = re.compile(r"-?\d+( +[-+.\deE]+)+")
_FAILED_CELL = re.compile(rb"(?<![^\r\n])(#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!))[\t,;|]")
_ANNOTATIONS = np.frombuffer(b"{#%/", np.uint8)
_EXPORTED_HEADER = ["source", "target"]


class _SpacesAmongTabsError(Exception):
    """A list of numbers began with tabs between them, and goes on with spaces."""


@dataclass(frozen=True)
class _Edges:
    sources: IdChunk
    targets: IdChunk
    undirected: bool | Mask
    skipped: int
    comments: Offsets
    headers: int


def read(text: Text, head: Head, options: ReadOptions, feed: Feed) -> Findings:
    """Send the edges to the feed."""
    layout = find_layout(head, options)
    try:
        return _Reader(layout, head, options, feed).read(text)
    except _SpacesAmongTabsError:
        feed.restart()
        return _Reader(replace(layout, delimiter=WHITESPACE), head, options, feed).read(text)


class _Reader:
    def __init__(self, layout: Layout, head: Head, options: ReadOptions, feed: Feed) -> None:
        self._layout = layout
        self._head = head
        self._options = options
        self._feed = feed
        self._directed, self._reason = _stated_direction(head, options)
        self._tabs_are_a_guess = (
            layout.delimiter == "\t"
            and layout.opens_with_numbers
            and not (layout.has_header or feed.strings)
            and options.delimiter is None
            and options.columns is None
        )
        self._edges = self._skipped = self._headers = self._comments = self._first_comment = 0
        self._first_target = 0

    def read(self, text: Text) -> Findings:
        layout = self._layout
        records = whole_records(text.blocks(layout.first_line), layout.delimiter)
        parse_ahead(records, self._parse, self._consume, lambda record: len(record[0].data))
        self._feed.notes += [*layout.notes, *self._notes()]
        if layout.type_column is not None:
            self._directed, self._reason = True, "the Type column says so"
        return Findings(
            "edgelist",
            *self._feed.direction(self._directed, self._reason),
            delimiter=layout.delimiter,
            header=layout.has_header,
            columns=tuple(
                (layout.names[at : at + 1] or [""])[0][:100] or str(at + 1)
                for at in (layout.source, layout.target)
            ),
            skipped_lines=layout.first_line - 1 - layout.has_header + self._skipped,
        )

    def _parse(self, record: tuple[Block, Offsets]) -> _Edges:
        block, spans = record
        layout, feed = self._layout, self._feed
        is_plain = (layout.source, layout.target, layout.type_column) == (0, 1, None)
        if (
            is_plain
            and not feed.strings
            and (pairs := feed.scan_pairs(block.data, layout.delimiter))
        ):
            return _Edges(*pairs, self._directed is False, 0, np.empty(0, np.int64), 0)
        rows = split(block, layout.delimiter, spans)
        self._check_short_rows(rows)
        if len(rows.comments):
            _check_comments(rows)
        count = len(rows)
        rows = self._without_repeated_headers(rows)
        if feed.strings and self._options.columns is None and self._options.format is None:
            self._check_long_rows(rows)
        try:
            sources = feed.ids_in(rows, rows.firsts + layout.source, "source")
            targets = feed.ids_in(rows, rows.firsts + layout.target, "target")
        except NotIntegersError as error:
            if self._tabs_are_a_guess and _SPACED_NUMBERS.fullmatch(error.id):
                raise _SpacesAmongTabsError from error
            raise
        headers = count - len(rows)
        undirected = self._undirected(rows)
        return _Edges(sources, targets, undirected, rows.skipped + headers, rows.comments, headers)

    def _consume(self, edges: _Edges) -> None:
        self._feed.add_edges(edges.sources, edges.targets, edges.undirected)
        if not self._edges and len(edges.sources) and not self._feed.strings:
            self._first_target = int(edges.targets[0])
        if not self._comments and len(edges.comments):
            self._first_comment = int(edges.comments[0])
        self._edges += len(edges.sources)
        self._skipped += edges.skipped
        self._headers += edges.headers
        self._comments += len(edges.comments)

    def _check_short_rows(self, rows: SplitBlock) -> None:
        layout = self._layout
        short = rows.widths <= max(layout.source, layout.target)
        if not short.any():
            return
        at = short.argmax()
        first = rows.raw(rows.firsts[at])
        is_alone = rows.widths[at] == 1
        if (
            is_alone
            and self._tabs_are_a_guess
            and _SPACED_NUMBERS.fullmatch(first[:99].decode("l1"))
        ):
            raise _SpacesAmongTabsError
        role = "source" if rows.widths[at] <= layout.source else "target"
        if layout.names or self._options.columns:
            advice = f"complete or remove it, or choose other columns with {COLUMNS}"
        else:
            advice = f"if each line is a vertex and its neighbours, pass {AS_ADJACENCY_LIST}"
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

    def _without_repeated_headers(self, rows: SplitBlock) -> SplitBlock:
        """Joined files repeat their header. In our own export, the same row is an edge."""
        layout = self._layout
        if not layout.has_header or len(layout.names) <= max(layout.source, layout.target):
            return rows
        source, target = layout.names[layout.source], layout.names[layout.target]
        repeats = rows.lines > layout.first_line
        if layout.names == _EXPORTED_HEADER and self._feed.strings:
            return rows
        if source[:1].isdigit() or not source or source[0].encode() not in rows.block.data:
            return rows
        for column, name in (layout.source, source), (layout.target, target):
            cells = rows.text(rows.firsts[repeats] + column, strict=False)
            same_length = ids.byte_lengths(cells) == len(name.encode())
            repeats[repeats] = same_length & ids.mask(pc.starts_with(cells, name))
        return rows.where(~repeats)

    def _undirected(self, rows: SplitBlock) -> bool | Mask:
        column = self._layout.type_column
        undirected = self._directed is False
        if column is None:
            return undirected
        typed = rows.widths > column
        kinds = pc.ascii_lower(rows.text(rows.firsts[typed] + column)).dictionary_encode()
        names, codes = kinds.dictionary, ids.to_numpy(kinds.indices.cast("int64"))
        known = ids.mask(pc.match_substring_regex(names, "^(directed|undirected|mutual|)$"))
        if not known.all() and self._options.directed is None:
            at = int(known[codes].argmin())
            raise InputError(
                f"line {rows.lines[typed][at]} has the type {show(kinds[at].as_py())}, which is "
                "neither Directed nor Undirected: pass directed= (--directed or --undirected)"
            )
        result = np.full(len(rows), undirected)
        both_ways = "^(undirected|mutual|)$" if undirected else "^(undirected|mutual)$"
        result[typed] = ids.mask(pc.match_substring_regex(names, both_ways))[codes]
        return result

    def _notes(self) -> list[str]:
        notes = []
        if self._headers:
            notes.append(f"skipped {plural(self._headers, 'repeat')} of the header")
        if self._comments and self._feed.strings:
            notes.append(
                f"skipped {plural(self._comments, 'comment')} among the edges, starting at line "
                f"{self._first_comment}; an id that starts a line with # or % needs quotes"
            )
        for found in filter(None, map(_DECLARED_EDGES.match, self._head.comments[:10])):
            declared = int(found[1] or found[2])
            if self._edges < declared:
                notes.append(
                    f"a comment declares {plural(declared, 'edge')} and the file has "
                    f"{self._edges:,}: it may be truncated"
                )
        counts_the_rest = self._first_target == self._edges - 1 > 2
        if counts_the_rest and not self._layout.names and self._options.header is None:
            notes.append(
                f"line {self._layout.first_line} was read as an edge; if it gives the numbers of "
                f"vertices and edges, pass {HEADER}"
            )
        return notes


def _check_comments(rows: SplitBlock) -> None:
    data = rows.block.data
    if (b"!" in data or b"#N" in data) and (found := _FAILED_CELL.search(data)):
        line = rows.block.line_at(found.end())
        if line in rows.comments:
            raise _failed_cell(f"line {line}", found[1])


def _failed_cell(where: str, cell: bytes) -> InputError:
    return InputError(
        f"{where} starts with the spreadsheet error {show(cell)}, and would pass for a comment: "
        "correct or remove the row"
    )


def _stated_direction(head: Head, options: ReadOptions) -> tuple[bool | None, str]:
    for comment in head.comments:
        if failed := _FAILED_CELL.match(comment.encode()):
            raise _failed_cell(f"a line above line {head.sample.line}", failed[1])
        if konect := _KONECT.match(comment):
            if konect[1] == "bip" and options.format is None:
                raise InputError(
                    "the opening comment says 'bip': KONECT numbers each side of a bipartite "
                    "graph from 1, so equal ids are different vertices; renumber one side, or "
                    f"pass {AS_EDGE_LIST} to take equal ids as one vertex"
                )
            return konect[1] == "asym", f"the KONECT comment says {konect[1]}"
        if snap := _SNAP.match(comment):
            return not snap[1], "the opening comment says so"
    return None, ""
