"""METIS: a line of sizes, then the neighbours of vertex i on line i. A blank line is a vertex."""

import re
from dataclasses import dataclass

import numpy as np

from traceless.errors import InputError
from traceless_server.formats.base import Findings, ReadOptions
from traceless_server.formats.feed import Feed
from traceless_server.formats.messages import AS_EDGE_LIST, AS_METIS, show
from traceless_server.formats.text.blocks import Head, Text
from traceless_server.formats.text.fields import pieces, split
from traceless_server.formats.text.quotes import Offsets

_HEADER = re.compile(rb"(\d{1,39})\s+(\d{1,39})(?:\s+0*([01]{1,3})(?:\s+(\d{1,6}))?)?")
_MIX = np.uint64(0x9E3779B97F4A7C15)
_OTHERWISE = f"if the file is an edge list, pass {AS_EDGE_LIST}"


@dataclass(frozen=True)
class _Header:
    vertices: int
    edges: int
    lead: int
    """How many numbers, a size and weights, come before a vertex's neighbours."""
    stride: int
    """2 if a weight follows each neighbour, and otherwise 1."""


def _header(head: Head) -> _Header | None:
    found = _HEADER.fullmatch(head.first_line)
    if not found:
        return None
    sized, weighted, edge_weighted = (digit == "1" for digit in f"{int(found[3] or 0):03}")
    weights = max(int(found[4] or 1), 1) if weighted else 0
    return _Header(int(found[1]), int(found[2]), sized + weights, 1 + edge_weighted)


def is_metis(head: Head, by_name: bool) -> bool:
    """Tell METIS from an edge list: both are lines of numbers. `by_name` lowers the bar."""
    header = _header(head)
    if header is None:
        return False
    lines = [line.split() for line in head.sample.data.splitlines()[1:]]
    lines = [words for words in lines if not words or not words[0].startswith((b"%", b"#"))]
    widths = {len(words) for words in lines if words} | {len(head.first_line.split())}
    if by_name:
        has_zero = any(b"0" in words[header.lead :: header.stride] for words in lines)
        return len(widths) > 1 or not (has_zero or any(lines[header.vertices :]))
    if not _fits(header, lines, head.is_whole):
        return False
    if len(widths) > 1 or not all(lines[: header.vertices]):
        return True
    if not head.is_whole:
        return 2 * header.edges == header.vertices * len(lines[0][header.lead :: header.stride])
    raise InputError(
        f"line {head.sample.line} may be an edge, or the sizes of a METIS graph: pass "
        f"{AS_EDGE_LIST} or {AS_METIS}"
    )


def _fits(header: _Header, lines: list[list[bytes]], is_whole: bool) -> bool:
    """Whether the sampled lines have neighbours in range, that list each other, and add up."""
    if any(lines[header.vertices :]) or not any(lines):
        return False
    arcs = set()
    for vertex, words in enumerate(lines, 1):
        listed = words[header.lead :: header.stride]
        if not all(word.isdigit() and len(word) < 20 for word in listed):
            return False
        arcs |= {(vertex, int(word)) for word in listed}
    unseen = range(0) if is_whole else range(len(lines) + 1, header.vertices + 1)
    if not arcs or not all(u != v and (v in unseen or (v, u) in arcs) for u, v in arcs):
        return False
    return len(arcs) == 2 * header.edges if is_whole else len(arcs) <= 2 * header.edges


def read(text: Text, options: ReadOptions, feed: Feed) -> Findings:
    """Send the vertices and edges to the feed."""
    header = _header(head := text.head)
    if not head.first_line:
        raise InputError("no edges found: the file is empty")
    if header is None:
        raise InputError(
            f"line {head.sample.line} should give the numbers of vertices and edges, and perhaps "
            f"METIS's fmt and ncon, and reads {show(head.first_line)}: {_OTHERWISE}"
        )
    feed.add_vertex_range(1, header.vertices)
    seen = arcs = loops = imbalance = carried = 0
    skipped = head.sample.line - 1
    for block in text.blocks(head.sample.line + 1):
        parts = pieces(block)
        following = next(parts, None)
        while following:
            (piece, continues), following = following, next(parts, None)
            rows = split(piece, blanks=True)
            skipped += rows.skipped
            if not len(rows):
                continue
            fields, owners, columns = rows.flatten()
            widths = rows.widths.copy()
            if continues:
                seen -= 1
                columns[owners == 0] += carried
                widths[0] += carried
            carried = int(widths[-1])
            if following is None:
                _check_widths(header, widths, rows.lines, seen)
            listed = (columns >= header.lead) & ((columns - header.lead) % header.stride == 0)
            sources = owners[listed] + seen + 1
            targets = rows.vertex_numbers(fields[listed], header.vertices)
            if header.stride == 2:
                feed.weigh_fields(
                    rows, fields[(columns > header.lead) & ~listed], "the METIS lists"
                )
            seen += len(rows)
            arcs += len(sources)
            loops += int(np.count_nonzero(sources == targets))
            imbalance += _digest(sources, targets) - _digest(targets, sources)
            if options.directed is None:
                once = sources <= targets
                sources, targets = sources[once], targets[once]
            feed.add_edges(sources, targets, undirected=options.directed is None)

    _check_totals(header, seen, arcs, loops, options, head.sample.line)
    if imbalance % 2**64 and options.directed is None:
        raise InputError(
            "METIS lists each edge at both its ends, and this file does not: pass directed=True "
            "(--directed) to keep the arcs as listed, or directed=False (--undirected)"
        )
    return feed.findings("metis", False, "METIS graphs are undirected", skipped_lines=skipped)


def _check_widths(header: _Header, widths: Offsets, lines: Offsets, seen: int) -> None:
    expected = min(max(header.vertices - seen, 0), len(widths))
    if widths[expected:].any():
        line = lines[expected + (widths[expected:] > 0).argmax()]
        raise InputError(
            f"line {line} is beyond the {header.vertices:,} vertices that the METIS header "
            f"declares: {_OTHERWISE}"
        )
    listed = widths[:expected] - header.lead
    odd = (listed < 0) | (listed % header.stride != 0)
    if odd.any():
        raise InputError(
            f"line {lines[odd.argmax()]} lacks a weight that the METIS header's fmt promises: "
            f"{_OTHERWISE}"
        )


def _check_totals(
    header: _Header, seen: int, arcs: int, loops: int, options: ReadOptions, line: int
) -> None:
    adds_up = 2 * header.edges in (arcs, arcs + loops)
    adds_up |= options.directed is not None and header.edges == arcs and seen >= header.vertices
    # Editors drop blank lines at the end of a file, and those are vertices without edges.
    if adds_up:
        return
    if seen < header.vertices:
        raise InputError(
            f"the file is truncated: line {line} declares {header.vertices:,} METIS vertices, and "
            f"there are lines for {seen:,}; {_OTHERWISE}"
        )
    fault = "is truncated or miscounted" if arcs < 2 * header.edges else "is miscounted"
    advice = "pass directed=True (--directed) if they are arcs" if arcs == header.edges else ""
    raise InputError(
        f"the file {fault}: line {line} declares {header.edges:,} METIS edges, each listed twice, "
        f"and there are {arcs:,} neighbours; {advice or _OTHERWISE}"
    )


def _digest(sources: Offsets, targets: Offsets) -> int:
    """Sum a hash of each arc, so that symmetry can be checked without keeping the arcs."""
    mixed = (sources.view(np.uint64) * _MIX + targets.view(np.uint64)) * _MIX
    mixed ^= mixed >> np.uint64(32)
    mixed *= _MIX
    mixed ^= mixed >> np.uint64(29)
    return int(mixed.sum())
