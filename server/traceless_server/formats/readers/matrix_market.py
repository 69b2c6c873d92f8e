"""Matrix Market: the entry in row i and column j is the edge from i to j."""

import re
from collections.abc import Iterator
from typing import TypeVar

import numpy as np

from traceless.errors import InputError
from traceless.ingest.guessing import weights
from traceless.ingest.guessing.endpoints import SIDES
from traceless_server.formats.base import Findings, ReadOptions
from traceless_server.formats.feed import Feed
from traceless_server.formats.messages import AS_EDGE_LIST, NO_HEADER, show
from traceless_server.formats.text.blocks import Block, Head, Text
from traceless_server.formats.text.fields import split
from traceless_server.formats.text.parallel import parse_ahead
from traceless_server.formats.text.quotes import Offsets

Index = TypeVar("Index", int, Offsets)

_BANNER = re.compile(r"%+\s*MatrixMarket\w*\s+(?=matrix\b|vector\b)", re.IGNORECASE)
_SYMMETRIES = ("symmetric", "skew-symmetric", "hermitian")
_GENERAL = ("general", "asymmetric", "unsymmetric")


def banner(head: Head) -> list[str] | None:
    """Return the words of the banner. Network Repository writes it with a single %."""
    for comment in head.comments:
        if found := _BANNER.match(comment):
            return comment[found.end() :].lower().split()
    return None


def read(text: Text, options: ReadOptions, feed: Feed) -> Findings:
    """Send the vertices and the stored entries to the feed."""
    words = banner(head := text.head)
    is_dense, symmetry = _kind(words) if words else (False, "general")
    feed.use_sides(options.sides)
    if feed.sides and symmetry not in _GENERAL:
        raise InputError(
            f"the rows and columns of a {symmetry} matrix are the same vertices: leave out {SIDES}"
        )
    sizes = _sizes(head, is_dense, may_differ=bool(feed.sides))
    n, width = sizes[:2]
    feed.add_vertex_range(1, n, side=0)
    if feed.sides:
        feed.add_vertex_range(1, width, side=1)
    blocks = text.blocks(head.sample.line + 1)
    if is_dense:
        declared = _first_entry(width, n, symmetry)
        found, skipped = _read_array(blocks, n, width, symmetry, feed)
        feed.notes.append("an array stores every entry, zeros too, so the graph is complete")
    else:
        declared = sizes[2]
        found, skipped = _read_coordinates(blocks, sizes[:2], symmetry, feed)
    if found != declared:
        fault = "is truncated" if found < declared else "has too many entries"
        raise InputError(
            f"the file {fault}: line {head.sample.line} declares {declared:,} entries, and "
            f"there are {found:,}"
        )
    if not words:
        feed.notes.append("the file has no Matrix Market banner, so it was read as general")
    stated = symmetry in _GENERAL if words else None
    reason = f"the Matrix Market banner says {symmetry}"
    skipped += head.sample.line - 1 - bool(words)
    return feed.findings("mtx", stated, reason, skipped_lines=skipped)


def _kind(words: list[str]) -> tuple[bool, str]:
    symmetry = words[3] if len(words) > 3 else words[-1]
    if symmetry in ("real", "integer", "complex", "pattern"):
        symmetry = "general"
    is_known = words[0] == "matrix" and words[1:2] in (["coordinate"], ["array"])
    if not is_known or symmetry not in _SYMMETRIES + _GENERAL:
        raise InputError(
            f"the Matrix Market banner says {show(' '.join(words), 60)}, and a graph needs a "
            "coordinate or array matrix that is general, symmetric, skew-symmetric or hermitian"
        )
    return words[1] == "array", symmetry


def _sizes(head: Head, is_dense: bool, may_differ: bool) -> list[int]:
    words = head.first_line.split()
    if not words:
        raise InputError("no edges found: the file is truncated before its line of sizes")
    if len(words) != 3 - is_dense or not all(word.isdigit() and len(word) < 40 for word in words):
        expected = "rows and columns" if is_dense else "rows, columns and entries"
        raise InputError(
            f"line {head.sample.line} should give the numbers of {expected}, and reads "
            f"{show(head.first_line)}: if it is an edge, pass {AS_EDGE_LIST} with {NO_HEADER}"
        )
    sizes = [int(word) for word in words]
    if sizes[0] != sizes[1] and not may_differ:
        raise InputError(
            f"line {head.sample.line} declares {sizes[0]:,} rows and {sizes[1]:,} columns, and a "
            f"graph needs a square matrix: name the two kinds of vertex with {SIDES}, or pass "
            f"{AS_EDGE_LIST} to take row i and column i as one vertex"
        )
    return sizes


def _read_coordinates(
    blocks: Iterator[Block], shape: list[int], symmetry: str, feed: Feed
) -> tuple[int, int]:
    found = skipped = 0

    def parse(block: Block) -> tuple[Offsets, Offsets, int]:
        rows = split(block)
        odd = (rows.widths < 2) | (rows.widths > 4)
        if odd.any():
            at = odd.argmax()
            if rows.widths[at] > 4:
                raise InputError(f"line {rows.lines[at]} has more fields than one entry")
            raise InputError(f"line {rows.lines[at]} has no column: the file may be truncated")
        sources, targets = (rows.vertex_numbers(rows.firsts + at, shape[at]) for at in (0, 1))
        feed.weigh_fields(rows, rows.fields_in(2), weights.MATRIX)
        return sources, targets, rows.skipped

    for sources, targets, other_lines in parse_ahead(blocks, parse):
        feed.add_edges(sources, targets, symmetry in _SYMMETRIES)
        found += len(sources)
        skipped += other_lines
    return found, skipped


def _read_array(
    blocks: Iterator[Block], n: int, width: int, symmetry: str, feed: Feed
) -> tuple[int, int]:
    """Values come column by column, one a line. A symmetric array has its lower triangle only."""
    found = skipped = column = 0
    for block in blocks:
        rows = split(block)
        rows.refuse(rows.widths > 2, "has more fields than one entry of an array")
        feed.weigh_fields(rows, rows.firsts, weights.MATRIX)
        entries = np.arange(found, min(found + len(rows), _first_entry(width, n, symmetry)))
        found += len(rows)
        skipped += rows.skipped
        if len(entries):
            near = np.arange(column, min(column + len(entries) + 1, width))
            stops = _first_entry(near + 1, n, symmetry)
            at = np.searchsorted(stops, entries, side="right")
            feed.add_edges(n + 1 - (stops[at] - entries), near[at] + 1, symmetry in _SYMMETRIES)
            column = int(near[at[-1]])
    return found, skipped


def _first_entry(column: Index, n: int, symmetry: str) -> Index:
    """Return how many entries an array stores before a column, counted from 0."""
    if symmetry in _GENERAL:
        return column * n
    return column * (n - (symmetry == "skew-symmetric")) - column * (column - 1) // 2
