"""Tells the rows round an edge list from its edges: titles, headers, counts, units and totals."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import chain

from traceless.errors import InputError
from traceless.ingest.guessing.column_names import THINGS, named_pairs, plain
from traceless.ingest.guessing.column_values import SAMPLE_ROWS
from traceless.ingest.guessing.endpoints import Cells
from traceless.ingest.id_text import NO_VALUE, is_date, is_number
from traceless_server.formats.base import ReadOptions
from traceless_server.formats.edgelist.delimiter import (
    MAX_TITLE_ROWS,
    usual_width,
    without_annotation,
)
from traceless_server.formats.messages import HEADER, NO_HEADER
from traceless_server.formats.text.quotes import WHITESPACE

_SURE_NAMES = {"source", "target", "from", "to", "src", "dst"}
_NAME = re.compile(r"[^\W\d]+([ .-][^\W\d]+)*( ?\(\w+\))?")
_LETTERS = ("uv", "ij", "st", "spo", "hrt")
"""Where the ids are single letters, only a first row that starts like these is a header."""
_FENCE = re.compile(r"(```|~~~)\w*|\(\d+ rows?\)")
_TOTAL = re.compile(
    r"((grand |sub-?)?totals?|sum|summe|gesamt|count|average)( \w+)?:?", re.IGNORECASE
)
_TYPE = re.compile(r"str(ing)?|text|int(eger|32|64)?|long|float|double|bool(ean)?", re.IGNORECASE)
_COUNT = re.compile(r"[0-9]{1,18}")
_MANY_ROWS = 5
_TAIL_BYTES = 512


def find_header(
    table: Cells, lines: list[int], delimiter: str, options: ReadOptions
) -> tuple[int, bool]:
    """Return how many rows are a title, and whether a sure header follows them."""
    if options.header is False:
        return 0, False
    for at in range(min(len(table), MAX_TITLE_ROWS)):
        if names_endpoints(table[at], table[:at] + table[at + 1 :], delimiter, options):
            is_apart = at and lines[at] > lines[at - 1] + 1
            edges = [row for row in table[:at] if _is_like_edge(row, table[at], table[at + 1 :])]
            if not edges or options.header or (is_apart and not opens_with_numbers(edges[0])):
                return at, True
            raise InputError(
                f"line {lines[at]} looks like a header, but lines above it look like edges: pass "
                f"{HEADER} to skip them, or {NO_HEADER} to read every line as an edge"
            )
    titles = 0
    while titles < min(len(table) - 1, MAX_TITLE_ROWS) and _is_title(table, titles):
        titles += 1
    row, below = table[titles], table[titles + 1 :]
    if options.header or _is_words_above_numbers(row, below):
        return titles, True
    is_apart = lines[titles] > lines[titles - 1] + 1 and " " in table[0][0]
    if titles and (is_apart or opens_with_numbers(row) or never_comes_again(row, below)):
        return titles, False
    return 0, _is_words_above_numbers(table[0], table[1:])


def never_comes_again(row: list[str], below: Cells) -> bool:
    """Whether a row of words stands apart from the rows below, as only a header does."""
    below = [edge for edge in below if edge != row]
    counts = Counter(cell for edge in below for cell in set(edge))
    if not below or len(row) < 2 or not counts.keys().isdisjoint(without_annotation(row)):
        return False
    stem = row[0][:-1]
    if row[1][:-1] == stem and row[0][-1:] + row[1][-1:] in ("01", "12"):  # col1,col2
        return not any(
            re.fullmatch(rf"{re.escape(stem)}\d.*", c) for edge in below for c in edge[:2]
        )
    if not all(map(_NAME.fullmatch, row[:2])) or not all(map(is_word, without_annotation(row))):
        return False
    are_letters = all(len(cell) == 1 for cell in (*row[:2], below[0][0]))
    if are_letters and not "".join(row).lower().startswith(_LETTERS):
        return False
    strangers = sum(all(counts[cell] == 1 for cell in edge) for edge in below)
    are_codes = len(below) > 1 and not any(_NAME.fullmatch(c) for edge in below for c in edge[:2])
    are_nouns = all(re.fullmatch(f"({THINGS})+", plain(name)) for name in row[:2])
    # A stranger is a row whose cells are in no other. If the rows are only a sample of the file,
    # many edges look like that, so more strangers are allowed before the first row counts as one.
    most_strangers = len(below) // (5 if len(below) > SAMPLE_ROWS - MAX_TITLE_ROWS else 50)
    return strangers <= most_strangers or are_codes or are_nouns


def is_units(row: list[str], below: Cells) -> bool:
    """Whether the row under a header is a second header, such as `,,km` or `[id],[id],[s]`."""
    is_blank = all(cell.lower() in NO_VALUE or cell[0] in "[(" for cell in row[:2])
    is_no_edge = is_blank or len(set(row[:2])) == 1 or never_comes_again(row, below)
    are_types = all(map(_TYPE.fullmatch, row)) and not any(map(_TYPE.fullmatch, chain(*below)))
    if (are_types and row[0] == "".join(row[1:2])) or (not any(row[:2]) and set(row) <= {"", "-"}):
        return bool(below)
    return _is_words_above_numbers(row, below) and (is_no_edge or opens_with_numbers(below[0]))


def stated_counts(row: list[str], below: Cells, is_whole: bool) -> tuple[int, int] | None:
    """Return the numbers of vertices and edges, if the rows below fit a first `n m` or `n n m`."""
    widths, ids = {len(edge) for edge in below}, [cell for edge in below for cell in edge[:2]]
    is_square = len(row) == 3 and row[0] == row[1] and widths == {3}
    if not (len(row) == 2 or is_square) or not all(map(_COUNT.fullmatch, row)) or len(widths) != 1:
        return None
    n, m = int(row[0]), int(row[-1])
    if not (m == len(below) if is_whole else m > len(below)) or widths == {1}:
        return None
    if not any(map(is_number, ids)):
        return (n, m) if len(set(ids)) <= n else None
    is_like_an_edge = widths == {len(row)} and m < _MANY_ROWS  # too often, it then is one
    fits = all(_COUNT.fullmatch(id) and int(id) <= n for id in ids)
    return (n, m) if fits and not is_like_an_edge else None


def may_end_in_trailer(lines: bytes) -> bool:
    last = (line.decode("latin-1").lstrip(' \t,;|"') for line in lines[-_TAIL_BYTES:].splitlines())
    return any(_FENCE.match(line) or _TOTAL.match(line) for line in last)


def trailer(row: list[str], edges: Cells, ends: Sequence[int] = (0, 1)) -> str:
    """Say what a row is, if it closes a table and cannot be one of its edges."""
    if _FENCE.fullmatch(" ".join(row)):
        return "a fence or a footer"
    if _TOTAL.fullmatch(next(filter(None, row), "")):  # Total is also a company
        for end in ends:
            kinds = {is_number(edge[end]) for edge in edges if edge != row and edge[end:]}
            cell = "".join(row[end : end + 1])
            is_filler = cell.lower() in (*NO_VALUE, "all") or (end > 0 and cell == row[0])
            has_a_sum = len(row) > 2 and is_number(row[-1])
            if not cell or (is_filler and has_a_sum) or kinds == {not is_number(cell)}:
                return "a row of totals"
    return ""


def names_endpoints(row: list[str], others: Cells, delimiter: str, options: ReadOptions) -> bool:
    wanted = {name.strip().casefold() for name in options.columns if isinstance(name, str)}
    if wanted:
        return wanted <= {cell.casefold() for cell in row}
    found = next(iter(named_pairs(row)), None)
    if not found:
        return False
    # A sentence such as "Flights from A to B" is no header.
    if delimiter == WHITESPACE and max(found) > 1 and others and len(row) > usual_width(others):
        return False
    one, other = (row[column] for column in found)
    if options.header or {one.lower(), other.lower()} <= _SURE_NAMES:
        return True
    # Nor is the edge from node1 to node2, in a file that goes on to node3.
    alike = f"{re.escape(one)}|{re.escape(other)}"
    if (one[-1] + other[-1]).lower() in ("12", "ab"):
        alike = rf"({re.escape(one[:-1])}|{re.escape(other[:-1])})(\d+|.)"
    cells = (edge[at] for edge in others if edge != row for at in found if at < len(edge))
    return not any(map(re.compile(alike).fullmatch, cells))


def opens_with_numbers(row: list[str]) -> bool:
    return len(row) > 1 and is_number(row[0]) and is_number(row[1])


def is_word(cell: str) -> bool:
    return cell.lower() not in NO_VALUE and not (is_number(cell.replace(",", ".")) or is_date(cell))


def _is_like_edge(row: list[str], header: list[str], below: Cells) -> bool:
    if opens_with_numbers(row):
        return True
    if below and all(map(opens_with_numbers, below[:_MANY_ROWS])):
        return False
    return len(row) == len(header) and all(row[:2]) and not row[0].endswith(":")


def _is_title(table: Cells, at: int) -> bool:
    row = table[at]
    if not is_word(row[0]):
        return False
    if len(row) == 1:
        return usual_width(table[at + 1 :]) > 1
    if without_annotation(row) != row or not opens_with_numbers(table[-1]):
        return False
    width = usual_width(table[at + 1 :])
    return len(row) != width and (
        is_word(row[-1]) and len(row) > width
        if opens_with_numbers(table[at + 1])
        else _is_words_above_numbers(table[at + 1], table[at + 2 :])
    )


def _is_words_above_numbers(row: list[str], below: Cells) -> bool:
    if not below or len(row) < 2:
        return False
    if not row[0] and all(row[1:]) and len(row) > 2 and all(edge[0] for edge in below):
        return True
    if {cell for edge in below if edge != row for cell in edge[:2]} & set(row[:2]) - {""}:
        return False
    numeric = []
    for column, name in enumerate(without_annotation(row)):
        cells = [edge[column] for edge in below if column < len(edge) and edge != row]
        values = [cell for cell in cells if column < 2 or cell.lower() not in NO_VALUE]
        if is_word(name) and values and not any(map(is_word, values)):
            numeric += [column] if any(cell.lower() not in NO_VALUE for cell in values) else []
    if numeric[:2] == [0, 1] and len(below) >= _MANY_ROWS:
        return True
    return bool(numeric) and not any(map(is_number, row))
