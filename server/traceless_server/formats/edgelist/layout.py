"""Works out from a sample how to read an edge list. Every guess about one starts here.

In turn: the `delimiter`, the `header`, the `lookalikes` that are no edge lists, and the columns.
Those are chosen by `traceless.ingest.guessing.endpoints`, as for any other table.
"""

import re
from dataclasses import dataclass, field, replace

from traceless.contract.loading import LabelChoice
from traceless.errors import InputError
from traceless.ingest.guessing.column_names import first_data_column, named_pairs
from traceless.ingest.guessing.endpoints import COLUMNS, Cells, Ends, choose_endpoints
from traceless.ingest.id_text import is_number
from traceless_server.formats.base import ReadOptions
from traceless_server.formats.edgelist import header, lookalikes
from traceless_server.formats.edgelist.delimiter import (
    find_delimiter,
    usual_width,
    without_annotation,
)
from traceless_server.formats.edgelist.header import is_word
from traceless_server.formats.messages import AS_EDGE_LIST, HEADER, plural, show
from traceless_server.formats.text.blocks import Block, Head, Text
from traceless_server.formats.text.fields import excel_hint, split_sample
from traceless_server.formats.text.quotes import WHITESPACE

_RULE = re.compile(r"|:?-{3}[-+:]*")
_TAG_OR_CONTENT = re.compile(rb"[\r\n][ \t]*+(?:[^#%\r\n]|[#%][^- #%=*!\r\n])")
_PERCENT_ESCAPE = re.compile(r"%[0-9A-F]{2}")
_MARKS = ("#", "%")
_EXPORTED = re.compile(rb'source([,\t])target\1"label"\r?\n')
"""Our export quotes that one name. To other programs it is the same header."""


@dataclass(frozen=True)
class Layout:
    """Columns are numbered from 0, and lines from 1."""

    delimiter: str
    first_line: int
    ends: Ends = field(default=Ends(0, 1))
    names: list[str] = field(default_factory=list)
    """From the header or from a comment, if there are any."""
    has_header: bool = False
    width: int = 2
    """Fields beyond this many are unusual in this file."""
    tags: bool = False
    """A row of the table's width that starts with # or % is an edge."""
    sample: Cells = field(default_factory=list)
    notes: tuple[str, ...] = ()
    doubted_line: int = 0
    """A header or a line of counts that is an edge after all, unless the file bears it out."""
    counts: tuple[int, int] | None = None
    """The numbers of vertices and edges, if that line gives them."""


def find_layout(text: Text, options: ReadOptions) -> Layout:
    """Decide how to read an edge list, or say what is ambiguous about it."""
    head = text.head
    tagged = text.head_from(_TAG_OR_CONTENT) if head.comments else head
    hinted, sample = excel_hint(head.sample)
    delimiter = (
        options.delimiter
        or hinted
        or find_delimiter(sample if sample.data else tagged.sample, not sample.data)
    )
    rows = _rows(sample, delimiter, tags=False)
    has_marks = b"#" in tagged.sample.data or b"%" in tagged.sample.data
    tagged_rows = _rows(excel_hint(tagged.sample)[1], delimiter, tags=True) if has_marks else {}
    if tags := _has_tags(list(rows.values()), list(tagged_rows.values())):
        rows, head = tagged_rows, tagged
    if not rows:
        return Layout(delimiter, sample.line)
    end = max(rows) + 1
    if _drop_frame(rows, delimiter, options):
        options = replace(options, header=True)

    top_row = next(iter(rows.values()))
    known = replace(options, columns=()).columns_among(top_row)
    if options.header is not False and known and isinstance(known[0], str):
        options = replace(options, columns=options.columns or known, header=True)
    if options.header is None and options.label.is_required and options.label.column in top_row:
        options = replace(options, header=True)
    if not (options.label.is_required or options.label.is_off) and _EXPORTED.match(sample.data):
        options = replace(options, label=LabelChoice("label"))

    table, lines, notes = list(rows.values()), list(rows), []
    titles, has_header = header.find_header(table, lines, delimiter, options)
    if titles:
        title = show(" ".join(table[0]).strip())
        notes.append(f"skipped {plural(titles, 'title line')}, starting with {title}")
    top, (first, *below) = lines[titles], table[titles:]
    commented = _commented_names(head, delimiter, table[titles:], options)
    if commented and options.header and any(map(is_number, first)):
        has_header = False
    is_open = not (has_header or commented) and options.header is None
    counts = (
        header.stated_counts(first, below, head.is_whole)
        if is_open and not options.columns
        else None
    )
    is_doubted = bool(counts) or (is_open and header.never_comes_again(first, below))
    if is_doubted and options.graph and (counts or options.graph.has_any(first)):
        is_doubted, counts = False, None
    has_header |= is_doubted
    names = first if has_header and not counts else commented
    if has_header and not (below and all(is_number(row[0]) for row in below)):
        tags = True
        rows |= {
            at: row
            for at, row in tagged_rows.items()
            if at not in rows and row[0].startswith(_MARKS) and len(row) == len(first)
        }
    lines = sorted(line for line in rows if line >= top + has_header)
    body = [rows[line] for line in lines]
    if has_header and body and not options.columns:
        if header.is_units(body[0], body[1:]):
            notes.append(f"skipped line {lines.pop(0)}, which holds units or more names")
            del body[0]
        if names and _has_row_labels(names, body, lines[0], head):
            names = ["", *names]

    first_line = lines[0] if lines else end
    if known := options.columns_among(names or [""] * usual_width(body)):
        options = replace(options, columns=known)
    is_unsettled = not (options.columns or options.format or options.label.is_required)
    if is_unsettled and (objection := lookalikes.objection(names, body, lines, delimiter)):
        raise InputError(
            f"{objection}; to read it as edges anyway, pass {AS_EDGE_LIST} or {COLUMNS}"
        )
    ends = _endpoints(names, body, options, first_line)
    if not (names or counts) and options.header is None and _may_be_header(body, ends):
        notes.append(f"line {first_line} was read as an edge; if it is a header, pass {HEADER}")
    width = _width(names, body, delimiter)
    return Layout(
        delimiter,
        first_line,
        ends,
        names,
        has_header,
        width,
        tags,
        body,
        tuple(notes),
        top * is_doubted,
        counts,
    )


def _rows(sample: Block, delimiter: str, tags: bool) -> dict[int, list[str]]:
    """Return each row by its line."""
    rows = split_sample(sample, delimiter, tags)
    return dict(zip(rows.lines.tolist(), rows.to_lists(), strict=True))


def _has_tags(plain: Cells, tagged: Cells) -> bool:
    """Whether, with no header to say so, lines that start with # or % are edges."""
    width = usual_width(plain or tagged)
    marked = [
        row for row in tagged if re.fullmatch(r'[#%]\w[^"]*', row[0]) and len(row) == width > 1
    ]
    if plain and (named_pairs(plain[0]) or all(is_number(row[0]) for row in plain)):
        return False
    ids = {cell for row in plain for cell in row[:2]} | {
        row[1] for row in marked if row[1].startswith(_MARKS)
    }
    is_all_but_one = len(plain) == 1 < len(marked) and tagged[0] == plain[0]
    # An edge that was commented out starts with a known id once its mark is gone.
    return is_all_but_one or any(
        one in ids or _PERCENT_ESCAPE.match(one) or (other in ids and one[1:] not in ids)
        for one, other, *_ in marked
    )


def _drop_frame(rows: dict[int, list[str]], delimiter: str, options: ReadOptions) -> bool:
    """Remove what Markdown, shells and spreadsheets put round a table. Tell if it had a rule."""
    for line in [*list(rows)[:1], *list(rows)[:-4:-1]]:
        if len(rows) > 1 and line in rows and header.trailer(rows[line], list(rows.values())[1:]):
            del rows[line]
    lines = list(rows)
    if delimiter not in " |" or len(lines) < 3 or options.header is False:
        return False
    return all(map(_RULE.fullmatch, rows[lines[1]])) and bool(rows.pop(lines[1]))


def _commented_names(head: Head, delimiter: str, table: Cells, options: ReadOptions) -> list[str]:
    """Return the names in a last comment such as `# FromNodeId ToNodeId`, if they fit the rows."""
    if not head.comments or options.header is False:
        return []
    comment = head.comments[-1].lstrip("#% \t")
    for names in split_sample(Block(f"{comment}\n".encode(), 1), delimiter).to_lists():
        if len(names) == usual_width(table) > 2 and not names[0] and all(map(is_word, names[1:])):
            return names  # a header whose first name is #
        if len(names) == usual_width(table) and header.names_endpoints(
            names, [], delimiter, options
        ):
            is_prose = delimiter == WHITESPACE and any(max(pair) > 1 for pair in named_pairs(names))
            return [] if is_prose and not options.columns else names
    return []


def _has_row_labels(names: list[str], body: Cells, line: int, head: Head) -> bool:
    """R's write.table labels each row, and writes no name for that column."""
    if any(len(row) != len(names) + 1 for row in body) or not names[0]:
        return False
    labels = [row[0] for row in body]
    if not all(map(str.isdecimal, labels)) or len(set(labels)) < len(labels):
        return False
    is_quoted = f'"{labels[0]}"'.encode() in head.sample.data
    counts_rows = labels == [str(number + 1) for number in range(len(body))]
    if is_quoted or (counts_rows and all(is_word(row[1]) and is_word(row[2]) for row in body)):
        return True
    if counts_rows and len(body) > 2 and all(row[2].isdecimal() for row in body):
        raise InputError(
            f"line {line} has one field more than the header, and the first may be a row number: "
            f"name the endpoints by position with {COLUMNS}, as 2,3 or 1,2"
        )
    return False


def _endpoints(names: list[str], body: Cells, options: ReadOptions, line: int) -> Ends:
    if not names and any(isinstance(column, str) for column in options.columns):
        raise InputError(
            f"line {line} is not a header with the names in {COLUMNS}: it reads "
            f"{show(', '.join(body[0]), 80)}; give those names, or positions from 1"
        )
    width = max(2 * (not options.columns), *map(len, [names, *body]))
    rows = body if names else list(map(without_annotation, body))
    padded = names + [""] * (width - len(names))
    try:
        return choose_endpoints(padded, rows, options.columns or None, options.sides, options.label)
    except InputError as doubt:
        if options.columns or options.label.column or named_pairs(names):
            raise
        if not options.format:
            is_spaced = not names and not all(map(is_number, body[0]))
            raise InputError(
                f"{doubt}{'; if ids hold the delimiter, quote them' * is_spaced}"
            ) from None
        # Naming the format is the way to have a doubtful file read as it stands.
        first = first_data_column(names)
        return Ends(
            first, first + 1, options.sides, (f"took the first two columns, though {doubt}",)
        )


def _width(names: list[str], body: Cells, delimiter: str) -> int:
    """The header's width, unless there is none or every row has columns that it leaves unnamed."""
    if names and (
        delimiter == WHITESPACE or not body or any(len(row) <= len(names) for row in body)
    ):
        return max(len(names), 2)
    return max(usual_width([without_annotation(row) for row in body]), 2)


def _may_be_header(body: Cells, ends: Ends) -> bool:
    columns = ends.source, ends.target
    if len(body) < 2 or len(body[0]) <= max(columns) or not all(map(is_word, body[0])):
        return False
    later = {row[at] for row in body[1:] for at in columns if at < len(row)}
    return later.isdisjoint(body[0][at] for at in columns)
