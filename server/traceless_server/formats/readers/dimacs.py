"""DIMACS: `c` comments, a problem line such as `p sp 5 7`, then `a` arcs or `e` edges."""

import re

import numpy as np

from traceless.errors import InputError
from traceless_server.formats.base import Findings, ReadOptions
from traceless_server.formats.feed import Feed
from traceless_server.formats.messages import AS_EDGE_LIST, show
from traceless_server.formats.text.blocks import Block, Head, Text
from traceless_server.formats.text.fields import SplitBlock, split
from traceless_server.formats.text.parallel import parse_ahead
from traceless_server.formats.text.quotes import Mask, Offsets

_CONTENT = re.compile(rb"[\r\n][ \t]*+(?![cC]\b)[^#%\r\n]")
_PROBLEM = re.compile(rb"p\s+(\S{1,20})\s+(\d{1,39})\s+(\d{1,39})(\s.*)?", re.IGNORECASE)
_DIRECTED = ("sp", "max", "min", "asn")
_UNDIRECTED = ("edge", "edges", "col", "clq", "mat")
_NOT_GRAPHS = ("cnf", "wcnf", "hs")
_BARE_EDGE = re.compile(rb"[ \t]*\d+[ \t]+\d+[ \t]*")
"""The PACE challenges' problems are undirected, and leave out the `e`."""
_EDGE_LINE = re.compile(rb"[ae][ \t]+\d+[ \t]+\d+")
_ARC, _EDGE, _COMMENT = b"aec"
_DESCRIPTORS = np.frombuffer(b"ndvx", np.uint8)
_LOWER_CASE = 0x20
_MANY_EDGES = 100


def is_dimacs(text: Text) -> bool:
    """Look for a problem line, after comments of any length."""
    head = text.head if _CONTENT.match(b"\n" + text.head.first_line) else text.head_from(_CONTENT)
    problem = _PROBLEM.fullmatch(head.first_line)
    lines = head.sample.data.splitlines()
    if problem:
        is_known = problem[1].lower().decode("l1") in (*_DIRECTED, *_UNDIRECTED, *_NOT_GRAPHS)
        return is_known or _is_unlettered(head) or any(map(_EDGE_LINE.match, lines))
    return head.first_line.startswith(b"p ") and any(map(_EDGE_LINE.match, lines[1:2]))


def _is_unlettered(head: Head) -> bool:
    lines = [
        line for line in head.sample.data.splitlines()[1:] if _CONTENT.match(b"\n" + line.strip())
    ]
    return all(map(_BARE_EDGE.fullmatch, lines[:1]))


def read(text: Text, options: ReadOptions, feed: Feed) -> Findings:
    """Send the vertices and edges to the feed."""
    head = text.head_from(_CONTENT)
    line = head.sample.line
    found = _PROBLEM.fullmatch(head.first_line)
    if not head.first_line:
        raise InputError("no edges found: the file has no DIMACS problem line")
    if not found or found[1].lower().decode("l1") in _NOT_GRAPHS:
        raise InputError(
            f"line {line} should state a DIMACS graph problem, such as 'p edge 5 7', and reads "
            f"{show(head.first_line)}: if the file is an edge list, pass {AS_EDGE_LIST}"
        )
    problem, n, declared = found[1].decode("l1").lower(), int(found[2]), int(found[3])
    if problem == "ocr" and (found[4] or b"").split()[:1] and found[4].split()[0][:39].isdigit():
        n, declared = n + declared, int(found[4].split()[0][:39])  # two sides' sizes come first
    is_unlettered = problem not in (*_DIRECTED, *_UNDIRECTED) and _is_unlettered(head)
    feed.add_vertex_range(1, n)
    edges, skipped = 0, line - 1

    def parse(block: Block) -> tuple[Offsets, Offsets, Mask, int]:
        rows = split(block)
        kept, firsts, letters = _edge_rows(rows, is_unlettered)
        sources, targets = (kept.vertex_numbers(firsts + column, n) for column in (0, 1))
        # A weight follows the ends. In a minimum-cost flow problem, two capacities come between.
        column = 5 if problem == "min" else 2 if is_unlettered else 3
        feed.weigh_fields(kept, kept.fields_in(column), "the DIMACS lines")
        undirected = letters != _ARC
        if problem in _DIRECTED or problem in _UNDIRECTED:
            undirected[:] = problem in _UNDIRECTED
        return sources, targets, undirected, rows.skipped + len(rows) - len(kept)

    for sources, targets, undirected, other_lines in parse_ahead(text.blocks(line + 1), parse):
        feed.add_edges(sources, targets, undirected)
        edges += len(sources)
        skipped += other_lines
    # Well-known colouring instances count each edge twice, or list it twice.
    is_doubled = edges == declared * 2 or (declared == edges * 2 and edges >= _MANY_EDGES)
    if edges != declared:
        counts = f"line {line} declares {declared:,} edges, and there are {edges:,}"
        if problem in _DIRECTED or not is_doubled:
            fault = "is truncated" if edges < declared else "has too many edges"
            raise InputError(f"the file {fault}: {counts}")
        feed.notes.append(f"{counts}: one of the two was taken to count both directions")
    reason = f"the DIMACS problem is {show(problem)}"
    return feed.findings("dimacs", problem in _DIRECTED, reason, skipped_lines=skipped)


def _edge_rows(rows: SplitBlock, unlettered: bool) -> tuple[SplitBlock, Offsets, Offsets]:
    """Return the rows that are edges, the field of each one's source, and its letter."""
    letters = rows.initials(rows.firsts) | _LOWER_CASE
    is_letter = rows.ends[rows.firsts] - rows.starts[rows.firsts] == 1
    is_edge = letters != _COMMENT
    if not unlettered:
        ignored = ~is_edge | (is_letter & np.isin(letters, _DESCRIPTORS))
        is_edge = is_letter & ((letters == _ARC) | (letters == _EDGE))
        if not (is_edge | ignored).all():
            at = (is_edge | ignored).argmin()
            raise InputError(
                f"line {rows.lines[at]} starts with {show(rows.raw(rows.firsts[at]))}, where "
                "DIMACS has 'a' for an arc, 'e' for an edge or 'c' for a comment"
            )
    kept = rows.where(is_edge)
    lead = 0 if unlettered else 1
    kept.refuse(kept.widths < lead + 2, "has no target: the file may be truncated")
    return kept, kept.firsts + lead, letters[is_edge]
