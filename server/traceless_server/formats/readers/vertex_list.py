"""The list of vertices that may come with a file of edges, as Graphalytics' `.v` files do."""

import re

from traceless.errors import InputError
from traceless.ingest.guessing.endpoints import Cells
from traceless.ingest.id_text import is_number
from traceless_server.formats.feed import Feed
from traceless_server.formats.messages import show
from traceless_server.formats.text.blocks import Block, Text
from traceless_server.formats.text.fields import MARKS, excel_hint, split, split_sample
from traceless_server.formats.text.quotes import WHITESPACE, whole_records

_WHOLE_LINE = "\n"
_ID_NAMES = [
    re.compile(r"[~_]?id|.*:id(\(.*\))?|(node|vertex)[ _]?id", re.IGNORECASE),
    re.compile(r"nodes?|vertex|vertices|name", re.IGNORECASE),
]


def read(text: Text, edge_delimiter: str, feed: Feed) -> None:
    """Send the ids to the feed: each whole line, or one column if the file is a table."""
    hinted, sample = excel_hint(text.head.sample)
    delimiter = hinted or _find_delimiter(sample, edge_delimiter, feed.strings)
    sampled = split_sample(sample, delimiter)
    table = sampled.to_lists()
    if not table:
        raise InputError("no ids were found at the start: if there are none, leave the list out")
    column = id_column(table[0])
    first_line = sample.line
    if column is not None or (_has_numbers_below(table) and not is_number(table[0][0])):
        first_line = int(sampled.lines[0]) + 1
        feed.notes.append(f"took {show(table[0][column or 0])} for the vertex list's header")
    if column is None:
        column = int(first_line > sample.line and not table[0][0])
    for block in whole_records(text.blocks(first_line), delimiter):
        rows = split(block, delimiter)
        rows.refuse(rows.widths <= column, "has no id")
        feed.add_vertices(feed.ids_in(rows, rows.firsts + column, "id"))


def _find_delimiter(sample: Block, edge_delimiter: str, strings: bool) -> str:
    """An id may hold a mark that the edges do not use, so splitting there needs evidence."""
    for mark in MARKS + WHITESPACE:
        if ord(mark) not in sample.data:
            continue
        table = split_sample(sample, mark).to_lists()
        if not table:
            continue
        if len(table[0]) == 1 and id_column(table[0]) is not None:  # the header names one column
            continue
        if mark in ("\t", edge_delimiter):
            return mark
        if mark == WHITESPACE and strings:
            break
        if len(table[0]) > 1 and (id_column(table[0]) is not None or _has_numbers_below(table)):
            return mark
    return _WHOLE_LINE


def id_column(names: list[str]) -> int | None:
    """Return the position of the column whose name says that it holds the ids, if one does."""
    matches = (at for known in _ID_NAMES for at, name in enumerate(names) if known.fullmatch(name))
    return next(matches, None)


def _has_numbers_below(table: Cells) -> bool:
    return len(table) > 1 and all(is_number(row[0]) for row in table[1:])
