"""Tells the delimiter of a table from a sample of its lines."""

import re
from collections import Counter

from traceless.errors import InputError
from traceless.ingest.guessing.column_names import named_pairs
from traceless.ingest.guessing.endpoints import Cells
from traceless.ingest.id_text import is_number
from traceless_server.formats.messages import DELIMITER
from traceless_server.formats.text.blocks import Block, line_ends
from traceless_server.formats.text.fields import MARKS, split_sample
from traceless_server.formats.text.quotes import WHITESPACE

MAX_TITLE_ROWS = 20

_NETWORKX_ROW = re.compile(rb"^[^\s{]+ [^\s{,;|]+ \{.*\}\r?$", re.MULTILINE)


def without_annotation(row: list[str]) -> list[str]:
    """Drop a NetworkX attribute dictionary or a remark that follows the two endpoints."""
    for column in range(2, len(row)):
        if row[column].startswith(("{", "#", "%", "//")):
            return row[:column]
    return row


def usual_width(table: Cells) -> int:
    """Return the commonest width. Of equals it takes the later, since titles come first."""
    return Counter(map(len, reversed(table))).most_common(1)[0][0] if table else 0


def find_delimiter(sample: Block, tags: bool) -> str:
    """Choose what gives a header that names the endpoints, else numbers, else even rows."""
    tables = {
        mark: split_sample(sample, mark, tags).to_lists()
        for mark in MARKS
        if ord(mark) in sample.data
    }
    if not tables:
        return WHITESPACE
    for mark, table in tables.items():
        if _has_header_above_edges(table, mark):
            return mark
    words = split_sample(sample, WHITESPACE, tags).to_lists()
    if tables.get("\t") and _tabs_only_align(tables["\t"], words):
        del tables["\t"]

    numeric = {mark: _numeric_share(table) for mark, table in tables.items()}
    if _numeric_share(words) > max([*numeric.values(), 0.49]):
        return WHITESPACE
    if len(_NETWORKX_ROW.findall(sample.data)) == line_ends(sample.data).sum():
        return WHITESPACE
    scores = {
        mark: (numeric[mark] >= 0.5, _split_share(table), mark == "\t", _even_share(table))
        for mark, table in tables.items()
        if _split_share(table) >= 0.5 or not any(table[1:])
    }
    if not scores:
        uneven = _split_share(words) < 0.5 and tables
        return max(tables, key=lambda mark: _split_share(tables[mark])) if uneven else WHITESPACE
    best = [mark for mark, score in scores.items() if score == max(scores.values())]
    return best[0] if len(best) == 1 else _break_tie(best, sample)


def _has_header_above_edges(table: Cells, mark: str) -> bool:
    for at, row in enumerate(table[:MAX_TITLE_ROWS]):
        if named_pairs(row):
            below = table[at + 1 :]
            if mark == "\t":
                return all(len(row) > 1 and row[1] for row in below)
            return not below or _split_share(below) > 0
    return False


def _tabs_only_align(table: Cells, words: Cells) -> bool:
    """Whether tabs are doubled or give way to spaces, in a table that has even rows of words."""
    if len({len(without_annotation(row)) for row in words}) != 1 or len(table[0]) < 2:
        return False
    if any(" " in cell for row in table if len(row) > 1 for cell in row[:2]):
        return False
    return any(len(row) < 2 or not all(row[:2]) for row in table)


def _numeric_share(table: Cells) -> float:
    """The share of rows that open with two numbers."""
    filled = ([cell for cell in row[:8] if cell][:2] for row in table)
    return sum(len(two) == 2 and all(map(is_number, two)) for two in filled) / max(len(table), 1)


def _split_share(table: Cells) -> float:
    return sum(len(row) > 1 for row in table) / max(len(table), 1)


def _even_share(table: Cells) -> float:
    width = usual_width(table)
    return sum(len(row) == width for row in table) / max(len(table), 1)


def _break_tie(marks: list[str], sample: Block) -> str:
    """Commas that are all decimal, or all followed by a space, are part of the fields."""
    if not re.search(rb"[^0-9],[^ ]|,[^ 0-9]", sample.data):
        marks = [mark for mark in marks if mark != ","]
    if len(marks) > 1:
        raise InputError(
            f"line {sample.line} and those after it split as well at {marks[0]!r} as at "
            f"{marks[1]!r}: choose one with {DELIMITER}"
        )
    return marks[0]
