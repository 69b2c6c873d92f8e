"""Adjacency lists: on each line a vertex, then its neighbours. SIF has a relation between."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from traceless.errors import InputError
from traceless_server.formats.base import Findings, ReadOptions
from traceless_server.formats.feed import Feed, chunks, take
from traceless_server.formats.messages import AS_EDGE_LIST, DELIMITER, show
from traceless_server.formats.text import fields
from traceless_server.formats.text.blocks import Block, Text
from traceless_server.formats.text.fields import MARKS, SplitBlock, split_sample
from traceless_server.formats.text.quotes import WHITESPACE, quoted_spans, whole_records

_COLON = ord(":")
_NUMBERS_ONLY = re.compile(rb"[-\d\s:]*")
_LEADS = [
    re.compile(rb"(?<![^\r\n])([^\r\n]{1,4096}?)" + mark)
    for mark in (rb" ?:(?![^ \t\r\n])", rb" ?-> ?", rb":", rb"\t")
]
"""Each matches the vertex at the start of a line, with the mark that follows it."""
_NO_RELATION = (
    "has two fields, and SIF has a source, a relation and targets: if the file has no relations, "
    f"pass {AS_EDGE_LIST}"
)
_NAMES = {"node", "vertex", "source", "id", "from", "src"}


def read(text: Text, options: ReadOptions, feed: Feed) -> Findings:
    """Send the vertices and edges to the feed."""
    hinted, sample = fields.excel_hint(text.head.sample)
    lead = _find_lead(sample)
    delimiter = options.delimiter or hinted or _find_delimiter(sample, lead)
    if lead is _LEADS[0] and delimiter == WHITESPACE:
        lead = None  # `has_colons` is quicker
    sampled = split_sample(_without_lead(sample, lead, delimiter), delimiter)
    table = sampled.to_lists()
    header = _has_header(table) if options.header is None else options.header
    first_line = int(sampled.lines[0]) + 1 if header and table else sample.line
    has_colons = bool(table[header:]) and all(row[0].endswith(":") for row in table[header:])
    if options.delimiter is None:
        _refuse_inner_lists(table[header:], sampled.lines[header:].tolist())

    feed.use_sides(options.sides)
    skipped = first_line - 1 - (header and bool(table))
    blocks = (_without_lead(block, lead, delimiter) for block in text.blocks(first_line))
    for rows in _rows(blocks, delimiter, 1):
        skipped += rows.skipped
        if has_colons:
            last_bytes = np.frombuffer(rows.block.data, np.uint8)[rows.ends[rows.firsts] - 1]
            rows.ends[rows.firsts[last_bytes == _COLON]] -= 1
        _add_rows(rows, 1, feed)
    return feed.findings("adjlist", delimiter=delimiter, header=header, skipped_lines=skipped)


def read_sif(text: Text, options: ReadOptions, feed: Feed) -> Findings:
    """Send the vertices and edges to the feed. Any tab makes tabs the delimiter."""
    delimiter = options.delimiter or ("\t" if b"\t" in text.head.sample.data else WHITESPACE)
    feed.use_sides(options.sides)
    feed.label, skipped = "relation", 0
    for rows in _rows(text.blocks(), delimiter, 2):
        rows.refuse(rows.widths == 2, _NO_RELATION)
        skipped += rows.skipped
        _add_rows(rows, 2, feed, None if options.label.is_off else rows.column(1))
    return feed.findings("sif", delimiter=delimiter, skipped_lines=skipped)


def _add_rows(rows: SplitBlock, first_neighbour: int, feed: Feed, labels: Any = None) -> None:
    cells, owners, columns = rows.flatten()
    listed = (columns >= first_neighbour) & (rows.ends[cells] > rows.starts[cells])
    vertices = feed.ids_in(rows, rows.firsts, "vertex before its neighbours")
    neighbours = feed.ids_in(rows, cells[listed], "id between its quotes")
    feed.add_vertices(vertices, side=0)
    owners = owners[listed]
    for part in chunks(len(owners), vertices, labels):
        relations = None if labels is None else take(labels, owners[part])
        feed.add_edges(take(vertices, owners[part]), neighbours[part], labels=relations)


def _rows(blocks: Iterator[Block], delimiter: str, first_neighbour: int) -> Iterator[SplitBlock]:
    """Split the blocks, and start each further piece of a very long line with its vertex."""
    vertex = b""
    for block in whole_records(blocks, delimiter):
        for piece, continues in fields.pieces(block, delimiter):
            if continues and vertex:
                piece = Block(vertex + delimiter.encode() + piece.data, piece.line)
            if piece is not block:
                piece = Block(piece.data, piece.line, quoted_spans(piece, delimiter))
            rows = fields.split(piece, delimiter)
            vertex = b""
            if len(rows):
                leading = rows.firsts[-1] + np.arange(min(first_neighbour, rows.widths[-1]))
                vertex = delimiter.encode().join(map(rows.raw, leading))
            yield rows


def _find_lead(sample: Block) -> re.Pattern[bytes] | None:
    """Find what stands between a vertex and its neighbours, as in `a: b, c`."""
    lines = [line.strip() for line in sample.data.splitlines()]
    lines = [line for line in lines if line[:1] not in b"#%"]
    for lead in _LEADS:
        found = [lead.match(line) for line in lines]
        if not any(found) or any(
            re.search(rb"[\s,;|]", line) for line, f in zip(lines, found, strict=True) if not f
        ):
            continue
        rests = [line[f.end() :] for line, f in zip(lines, found, strict=True) if f]
        if lead is _LEADS[0] or lead is _LEADS[1]:
            return lead
        # A tab or a bare colon counts only if the vertices come again as neighbours.
        listed = {id.strip() for rest in rests for id in re.split(rb"[,;| ]", rest)}
        is_once = not any(map(lead.match, rests)) and (
            lead is _LEADS[2] or any(b"," in rest for rest in rests)
        )
        if is_once and not listed.isdisjoint(f[1] for f in found if f):
            return lead
    return None


def _without_lead(block: Block, lead: re.Pattern[bytes] | None, delimiter: str) -> Block:
    if lead is None:
        return block
    return Block(lead.sub(lambda found: found[1] + delimiter.encode(), block.data), block.line)


def _find_delimiter(sample: Block, lead: re.Pattern[bytes] | None) -> str:
    """Take the mark that splits the most lists. Between numbers, a tab is just whitespace."""
    if lead:
        sample = Block(lead.sub(b"", sample.data), sample.line)
    if _NUMBERS_ONLY.fullmatch(sample.data):
        return WHITESPACE
    splits = {mark: np.count_nonzero(split_sample(sample, mark).widths > 1) for mark in MARKS}
    best = max(splits, key=lambda mark: splits[mark])
    spaced = np.count_nonzero(split_sample(sample, WHITESPACE).widths > 1)
    if best == "\t" and splits[best]:
        cells = (cell for row in split_sample(sample, best).to_lists() for cell in row)
        if all(_NUMBERS_ONLY.fullmatch(cell.encode()) for cell in cells):
            return WHITESPACE
    return best if 2 * splits[best] > spaced else WHITESPACE


def _has_header(table: list[list[str]]) -> bool:
    """Words above numbers are a header, if the first of them names a column."""
    cells = (cell.rstrip(":").lstrip("-") for row in table[1:] for cell in row if cell)
    return len(table) > 1 and table[0][0].lower() in _NAMES and all(map(str.isdecimal, cells))


def _refuse_inner_lists(table: list[list[str]], lines: list[int]) -> None:
    for row, line in zip(table, lines, strict=True):
        for cell in row[:3]:
            if re.fullmatch(r"\[?\d+:?([\s,;]+\d+)+,?\]?|\{.*|\[\d+,?", cell[:200]):
                raise InputError(
                    f"line {line} has {show(cell)} as one id: an adjacency list has one delimiter "
                    f"and no weights; if this is an id, name the delimiter with {DELIMITER}"
                )
