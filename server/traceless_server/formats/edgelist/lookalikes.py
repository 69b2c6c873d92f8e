"""Tables that would parse as an edge list, and would give the wrong graph."""

import re

from traceless.ingest.guessing.column_names import named_pairs
from traceless.ingest.guessing.endpoints import Cells
from traceless.ingest.id_text import is_number
from traceless_server.formats.edgelist.delimiter import without_annotation
from traceless_server.formats.edgelist.header import is_word
from traceless_server.formats.messages import AS_ADJACENCY_LIST, AS_METIS, HEADER, plural, show
from traceless_server.formats.text.quotes import WHITESPACE

_ARROW = re.compile(r"<?[-=]{1,2}>?|\u2192")
_LIST = re.compile(r"\[[\d, ]*\]|\d+([,;] ?\d+)+")
_THOUSANDS = re.compile(r"\d{1,3}(,\d{3})+")
_QUOTE_OR_LIST = (
    f"quote ids that hold the delimiter, or pass {AS_ADJACENCY_LIST} for a vertex and its "
    "neighbours"
)


def objection(names: list[str], body: Cells, lines: list[int], delimiter: str) -> str:
    """Say what the sampled rows are and what to do, if they are more likely not edges."""
    if not body or named_pairs(names):
        return ""
    rows, where = [without_annotation(row) for row in body], f"line {lines[0]}"
    if [name.lower() for name in names[:2]] in (["id", "label"], ["~id", "~label"]):
        return f"{where} starts a table of vertices: pass it as vertices= (--vertices)"
    if all(len(row) > 2 and _ARROW.fullmatch(row[1]) for row in rows):
        return (
            f"{where} has {show(rows[0][1])} between its ids: pass columns=[1, 3] (--columns 1,3)"
        )
    heads = [re.split(r":(?: |$)", row[0], maxsplit=1) for row in rows]
    listed = {cell for row, head in zip(rows, heads, strict=True) for cell in head[1:] + row[1:]}
    if all(head[1:] for head in heads) and any(not rest or id in listed for id, rest in heads):
        return f"{where} starts with {show(rows[0][0])}, which is no id: pass {AS_ADJACENCY_LIST}"
    if all(row[0].startswith(("(", "[")) and not re.search(r"[)\]]", row[0]) for row in rows):
        return f"{where} is split inside brackets, after {show(rows[0][0])}: quote such ids"
    if all(is_number(row[0]) for row in rows):
        for row, line in zip(rows, lines, strict=True):
            if len(row) > 1 and _LIST.fullmatch(row[1]) and not _THOUSANDS.fullmatch(row[1]):
                return f"line {line} has the list {show(row[1])}: pass {AS_ADJACENCY_LIST}"
    if len({len(row) for row in rows}) > 1:
        return (
            _ragged(rows, lines, delimiter, bool(names)) if max(map(len, rows)) > len(names) else ""
        )
    has_attributes = delimiter == WHITESPACE and all(row[-1].endswith("}") for row in body)
    return "" if names or len(rows[0]) < 3 else _surplus_ids(rows, where, has_attributes)


def _surplus_ids(rows: Cells, where: str, has_attributes: bool) -> str:
    """Even rows whose further fields are ids, and not weights or labels."""
    firsts, seconds = ({row[end] for row in rows} for end in (0, 1))
    extras = [cell for row in rows for cell in row[2:]]
    if all(map(is_number, [*firsts, *seconds, *extras])):
        top, bottom = set(rows[0]), set(rows[-1])
        is_alike = (
            len(rows) == 2 and len(rows[0]) == 4 and 2 * len(top & bottom) > len(top | bottom)
        )
        is_wide = len(rows) < 4 and len(rows[0]) > 4
        if (is_alike or is_wide) and all(float(cell).is_integer() for cell in extras):
            return (
                f"{where} may hold the sources, above the targets, of an edge_index: transpose it"
            )
        return ""
    ids = sum(is_word(cell) and (cell in firsts or cell in seconds) for cell in extras)
    if has_attributes or (2 * ids > len(extras) and firsts & seconds):
        return f"{where} has {len(rows[0])} ids where an edge has two: {_QUOTE_OR_LIST}"
    return ""


def _ragged(rows: Cells, lines: list[int], delimiter: str, has_names: bool) -> str:
    if min(map(len, rows)) < 2:
        return ""
    odd = next(at for at, row in enumerate(rows) if len(row) != len(rows[0]))
    widths = (
        f"line {lines[odd]} has {plural(len(rows[odd]), 'field')} and line {lines[0]} has "
        f"{len(rows[0])}"
    )
    endpoints = {cell for row in rows for cell in row[:2]}
    extras = {cell for row in rows for cell in row[2:]}
    lists_each_once = len({row[0] for row in rows}) == len(rows)
    if all(map(is_number, endpoints)):
        are_ids = all(cell.lstrip("-").isdecimal() for cell in extras)
        is_sized = len(rows[0]) == 3 and rows[0][0] == rows[0][1] and not has_names
        if are_ids and is_sized and {len(row) for row in rows[1:]} == {2}:
            return f"{widths}: if the first gives sizes, skip it with {HEADER}"
        # Optional weights and times give two or three widths. Lists of neighbours give many.
        lists_each_once |= not has_names and len({len(row) for row in rows}) > 3
    elif delimiter == WHITESPACE and not all(map(is_number, extras)):
        return f"{widths}: {_QUOTE_OR_LIST}"
    else:
        are_ids = bool(extras & endpoints)
    if are_ids and lists_each_once:
        return f"{widths}, as in an adjacency list: pass {AS_ADJACENCY_LIST} or {AS_METIS}"
    return ""
