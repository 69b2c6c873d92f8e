"""Adjacency lists: on each line a vertex, then its neighbours."""

import re
from collections.abc import Iterator

import numpy as np

from traceless.errors import InputError
from traceless_server.formats.base import Findings, IdChunk, ReadOptions
from traceless_server.formats.feed import Feed, chunk_length, take
from traceless_server.formats.messages import DELIMITER, show
from traceless_server.formats.text.blocks import Block, Head, Text
from traceless_server.formats.text.delimiter import MARKS, excel_hint
from traceless_server.formats.text.fields import SplitBlock, pieces, split, split_sample
from traceless_server.formats.text.quotes import WHITESPACE, quoted_spans, whole_records

_COLON = ord(":")
_NUMBERS_ONLY = re.compile(rb"[-\d\s:]*")
_NAMES = {"node", "vertex", "source", "id", "from", "src"}


def read(text: Text, head: Head, options: ReadOptions, feed: Feed) -> Findings:
    """Send the vertices and edges to the feed."""
    hinted, sample = excel_hint(head.sample)
    delimiter = options.delimiter or hinted or _find_delimiter(sample)
    sampled = split_sample(sample, delimiter)
    table = sampled.to_lists()
    header = _has_header(table) if options.header is None else options.header
    first_line = int(sampled.lines[0]) + 1 if header and table else sample.line
    has_colons = bool(table[header:]) and all(row[0].endswith(":") for row in table[header:])
    if options.delimiter is None:
        _refuse_inner_lists(table[header:], sampled.lines[header:].tolist())

    skipped = first_line - 1 - (header and bool(table))
    for rows in _rows(text.blocks(first_line), delimiter):
        skipped += rows.skipped
        if has_colons:
            last_bytes = np.frombuffer(rows.block.data, np.uint8)[rows.ends[rows.firsts] - 1]
            rows.ends[rows.firsts[last_bytes == _COLON]] -= 1
        fields, owners, columns = rows.flatten()
        listed = (columns > 0) & (rows.ends[fields] > rows.starts[fields])
        vertices = feed.ids_in(rows, rows.firsts, "vertex before its neighbours")
        neighbours = feed.ids_in(rows, fields[listed], "id between its quotes")
        feed.add_vertices(vertices)
        _add_edges(feed, vertices, owners[listed], neighbours)
    return Findings(
        "adjlist",
        *feed.direction(None, ""),
        delimiter=delimiter,
        header=header,
        skipped_lines=skipped,
    )


def _add_edges(feed: Feed, vertices: IdChunk, owners: IdChunk, neighbours: IdChunk) -> None:
    step = chunk_length(vertices)
    for start in range(0, len(owners), step):
        part = slice(start, start + step)
        feed.add_edges(take(vertices, owners[part]), neighbours[part])


def _rows(blocks: Iterator[Block], delimiter: str) -> Iterator[SplitBlock]:
    """Split the blocks, and start each further piece of a very long line with its vertex."""
    vertex = b""
    for block, spans in whole_records(blocks, delimiter):
        for piece, continues in pieces(block, delimiter):
            if continues and vertex:
                piece = Block(vertex + delimiter.encode() + piece.data, piece.line)
            is_whole = piece.data is block.data
            rows = split(piece, delimiter, spans if is_whole else quoted_spans(piece, delimiter))
            vertex = rows.raw(rows.firsts[-1]) if len(rows) else b""
            yield rows


def _find_delimiter(sample: Block) -> str:
    """Take the mark that splits the most lines. Between numbers, a tab is just whitespace."""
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
