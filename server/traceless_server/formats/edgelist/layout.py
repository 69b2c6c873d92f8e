"""Works out from a sample where an edge list's title, header, endpoints and first edge are."""

import re
from dataclasses import dataclass, field, replace

from traceless.contract.endpoints import choose_endpoints, named_endpoints
from traceless.errors import InputError
from traceless_server.formats.base import ReadOptions
from traceless_server.formats.edgelist import lookalikes
from traceless_server.formats.messages import COLUMNS, HEADER, NO_HEADER, plural, show
from traceless_server.formats.text.blocks import Block, Head
from traceless_server.formats.text.delimiter import (
    MAX_TITLE_ROWS,
    Cells,
    excel_hint,
    find_delimiter,
    is_number,
    usual_width,
    without_annotation,
)
from traceless_server.formats.text.fields import split_sample
from traceless_server.formats.text.quotes import WHITESPACE

_MISSING = {"", "na", "n/a", "nan", "null", "none", "inf", "-inf", "-", "?", "\\n", "#n/a"}
_SURE_NAMES = {"source", "target", "from", "to", "src", "dst"}
_RULE = re.compile(r"|:?-{3}[-+:]*")
_MANY_ROWS = 5


@dataclass(frozen=True)
class Layout:
    """Columns are numbered from 0, and lines from 1."""

    delimiter: str
    first_line: int
    source: int = 0
    target: int = 1
    names: list[str] = field(default_factory=list)
    """From the header or from a comment, if there are any."""
    has_header: bool = False
    width: int = 2
    """Fields beyond this many are unusual in this file."""
    type_column: int | None = None
    """Gephi's column that says whether each edge is directed."""
    opens_with_numbers: bool = False
    notes: tuple[str, ...] = ()


def find_layout(head: Head, options: ReadOptions) -> Layout:
    """Decide how to read an edge list, or say what is ambiguous about it."""
    hinted, sample = excel_hint(head.sample)
    delimiter = options.delimiter or hinted or find_delimiter(sample)
    rows = split_sample(sample, delimiter)
    table, lines = rows.to_lists(), rows.lines.tolist()
    if not table:
        return Layout(delimiter, sample.line)

    # Markdown and database shells draw a rule under the header.
    is_ruled = delimiter in " |" and len(table) > 2 and all(map(_RULE.fullmatch, table[1]))
    if is_ruled and options.header is not False:
        del table[1], lines[1]
        rows = rows.where(rows.lines != rows.lines[1])
        options = replace(options, header=True)
    titles, has_header = _find_header(table, lines, delimiter, options)
    start = titles + has_header
    body = table[start:]
    first_line = lines[start] if body else lines[-1] + 1
    names = table[titles] if has_header else []
    if not named_endpoints(names) and options.header is not False:
        commented = _commented_names(head, delimiter, table[titles:], options)
        if commented and options.header and any(map(is_number, names)):
            body, first_line, has_header = table[titles:], lines[titles], False
        names = names if has_header else commented
    notes = []
    if titles:
        title = show(" ".join(table[0]).strip())
        notes.append(f"skipped {plural(titles, 'title line')}, starting with {title}")

    if has_header and body and options.columns is None:
        is_quoted = rows.raw(rows.firsts[start]).startswith(b'"')
        if _has_row_labels(names, body, is_quoted, first_line):
            names = ["", *names]
    source, target = _endpoints(names, body, options, first_line)
    if options.columns is None and options.format is None:
        lookalikes.refuse(names, body, lines[len(table) - len(body) :], delimiter, head.is_whole)
    if not names and options.header is None and _may_be_header(body, source, target):
        notes.append(f"line {first_line} was read as an edge; if it is a header, pass {HEADER}")
    if len({space for name in names for space in re.findall(r"_ID\((.*)\)", name)}) > 1:
        notes.append("the endpoints are in different Neo4j id spaces; equal ids became one vertex")
    if not names and options.columns is None and source:
        notes.append(f"skipped {plural(source, 'empty column')} on the left")
    return Layout(
        delimiter,
        first_line,
        source,
        target,
        names,
        has_header,
        _width(names, body, delimiter),
        _type_column(names, body),
        all(map(_opens_with_numbers, body)),
        tuple(notes),
    )


def _find_header(
    table: Cells, lines: list[int], delimiter: str, options: ReadOptions
) -> tuple[int, bool]:
    """Return how many rows are a title, and whether a header follows them."""
    if options.header is False:
        return 0, False
    for at in range(min(len(table), MAX_TITLE_ROWS)):
        if _names_endpoints(table[at], table[:at] + table[at + 1 :], delimiter, options):
            is_apart = at and lines[at] > lines[at - 1] + 1
            edges = [row for row in table[:at] if _is_like_edge(row, table[at], table[at + 1 :])]
            if not edges or options.header or (is_apart and not _opens_with_numbers(edges[0])):
                return at, True
            raise InputError(
                f"line {lines[at]} looks like a header, but lines above it look like edges: pass "
                f"{HEADER} to skip them, or {NO_HEADER} to read every line as an edge"
            )
    titles = 0
    while titles < min(len(table) - 1, MAX_TITLE_ROWS) and _is_title(table, titles):
        titles += 1
    if options.header or _is_words_above_numbers(table[titles], table[titles + 1 :]):
        return titles, True
    is_apart = lines[titles] > lines[titles - 1] + 1 and " " in table[0][0]
    if titles and (is_apart or _opens_with_numbers(table[titles])):
        return titles, False
    return 0, _is_words_above_numbers(table[0], table[1:])


def _names_endpoints(row: list[str], others: Cells, delimiter: str, options: ReadOptions) -> bool:
    wanted = {name.strip().casefold() for name in options.columns or () if isinstance(name, str)}
    if wanted:
        return wanted <= {cell.casefold() for cell in row}
    found = named_endpoints(row)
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


def _is_like_edge(row: list[str], header: list[str], below: Cells) -> bool:
    if _opens_with_numbers(row):
        return True
    if below and all(map(_opens_with_numbers, below[:_MANY_ROWS])):
        return False
    return len(row) == len(header) and all(row[:2]) and not row[0].endswith(":")


def _opens_with_numbers(row: list[str]) -> bool:
    return len(row) > 1 and is_number(row[0]) and is_number(row[1])


def _is_word(cell: str) -> bool:
    return cell.lower() not in _MISSING and not is_number(cell.replace(",", "."))


def _is_title(table: Cells, at: int) -> bool:
    row = table[at]
    if not _is_word(row[0]):
        return False
    if len(row) == 1:
        return usual_width(table[at + 1 :]) > 1
    if without_annotation(row) != row or not _opens_with_numbers(table[-1]):
        return False
    width = usual_width(table[at + 1 :])
    return len(row) != width and (
        _is_word(row[-1]) and len(row) > width
        if _opens_with_numbers(table[at + 1])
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
        values = [cell for cell in cells if column < 2 or cell.lower() not in _MISSING]
        if _is_word(name) and values and not any(map(_is_word, values)):
            numeric += [column] if any(cell.lower() not in _MISSING for cell in values) else []
    if numeric[:2] == [0, 1] and len(below) >= _MANY_ROWS:
        return True
    return bool(numeric) and not any(map(is_number, row))


def _commented_names(head: Head, delimiter: str, table: Cells, options: ReadOptions) -> list[str]:
    """Return the names in a last comment such as `# FromNodeId ToNodeId`, if they fit the rows."""
    if not head.comments:
        return []
    comment = head.comments[-1].lstrip("#% \t")
    for names in split_sample(Block(f"{comment}\n".encode(), 1), delimiter).to_lists():
        if len(names) == usual_width(table) and _names_endpoints(names, [], delimiter, options):
            is_prose = delimiter == WHITESPACE and max(named_endpoints(names) or (0,)) > 1
            return [] if is_prose and options.columns is None else names
    return []


def _has_row_labels(names: list[str], body: Cells, is_quoted: bool, line: int) -> bool:
    """R's write.table labels each row, and writes no name for that column."""
    if any(len(row) != len(names) + 1 for row in body) or not names[0]:
        return False
    labels = [row[0] for row in body]
    if not all(map(str.isdecimal, labels)) or len(set(labels)) < len(labels):
        return False
    counts_rows = labels == [str(number + 1) for number in range(len(body))]
    if is_quoted or (counts_rows and all(_is_word(row[1]) and _is_word(row[2]) for row in body)):
        return True
    if counts_rows and len(body) > 2 and all(row[2].isdecimal() for row in body):
        raise InputError(
            f"line {line} has one field more than the header, and the first may be a row number: "
            f"name the endpoints by position with {COLUMNS}, as 2,3 or 1,2"
        )
    return False


def _endpoints(names: list[str], body: Cells, options: ReadOptions, line: int) -> tuple[int, int]:
    width = max(map(len, [names, *body]))
    if options.columns is None and not names:
        margin = min((next((at for at, c in enumerate(row) if c), 0) for row in body), default=0)
        return (margin, margin + 1) if margin + 1 < width else (0, 1)
    if not names and any(isinstance(column, str) for column in options.columns or ()):
        raise InputError(
            f"line {line} is not a header with the names in {COLUMNS}: it reads "
            f"{show(', '.join(body[0]), 80)}; give those names, or positions from 1"
        )
    if options.columns is None and width < 2:
        return 0, 1
    return choose_endpoints(names + [""] * (width - len(names)), options.columns)


def _width(names: list[str], body: Cells, delimiter: str) -> int:
    """The header's width, unless there is none or every row has columns that it leaves unnamed."""
    if names and (delimiter == WHITESPACE or any(len(row) <= len(names) for row in body)):
        return max(len(names), 2)
    return max(usual_width([without_annotation(row) for row in body]), 2)


def _may_be_header(body: Cells, source: int, target: int) -> bool:
    if len(body) < 2 or len(body[0]) <= max(source, target) or not all(map(_is_word, body[0])):
        return False
    later = {row[at] for row in body[1:] for at in (source, target) if at < len(row)}
    return later.isdisjoint((body[0][source], body[0][target]))


def _type_column(names: list[str], body: Cells) -> int | None:
    for column, name in enumerate(names):
        if name.lower() == "type":
            values = {row[column].lower() for row in body if column < len(row)}
            if values & {"directed", "undirected"}:
                return column
    return None
