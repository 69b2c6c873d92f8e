"""Tables that would parse as an edge list, and would give the wrong graph."""

import re

from traceless.contract.endpoints import named_endpoints
from traceless.errors import InputError
from traceless_server.formats.messages import (
    AS_ADJACENCY_LIST,
    AS_EDGE_LIST,
    AS_METIS,
    COLUMNS,
    DELIMITER,
    HEADER,
    plural,
    show,
)
from traceless_server.formats.text.delimiter import Cells, is_number, without_annotation
from traceless_server.formats.text.quotes import WHITESPACE

_ARROW = re.compile(r"<?[-=]{1,2}>?|\u2192")
_LIST = re.compile(r"\[[\d, ]*\]|\d+([,;] ?\d+)+")
_THOUSANDS = re.compile(r"\d{1,3}(,\d{3})+")
_ANYWAY = f"to read its first two columns as edges anyway, pass {AS_EDGE_LIST}"


def refuse(names: list[str], body: Cells, lines: list[int], delimiter: str, is_whole: bool) -> None:
    """Raise InputError if the sampled rows are more likely something else than edges."""
    if not body or named_endpoints(names):
        return
    rows = [without_annotation(row) for row in body]
    where = f"line {lines[0]}"
    if [name.lower() for name in names[:2]] in (["id", "label"], ["~id", "~label"]):
        raise InputError(
            f"the header above {where} is that of a table of vertices: load the table of edges, "
            f"with this file as vertices= (--vertices), or name the endpoints with {COLUMNS}"
        )
    if {"weight", "w"} & {name.lower() for name in names[:2]}:
        raise InputError(
            f"the header above {where} has a weight in its first two columns, and does not name "
            f"the endpoints: name them with {COLUMNS}"
        )
    if _is_matrix(names, rows, is_whole):
        raise InputError(
            f"{where} starts an adjacency matrix, which is not supported: save it as an edge list "
            f"or in Matrix Market coordinate format; {_ANYWAY}"
        )
    if all(len(row) > 2 and _ARROW.fullmatch(row[1]) for row in rows):
        raise InputError(
            f"{where} has {show(rows[0][1])} between its ids: pass columns=[1, 3] (--columns 1,3)"
        )
    if all(row[0].endswith(":") for row in rows):
        raise InputError(
            f"{where} starts with {show(rows[0][0])}, which is no edge: for a vertex and its "
            f"neighbours, pass {AS_ADJACENCY_LIST}; {_ANYWAY}"
        )
    if all(row[0].startswith(("(", "[")) and not re.search(r"[)\]]", row[0]) for row in rows):
        raise InputError(
            f"{where} is split inside brackets, after {show(rows[0][0])}: remove the brackets or "
            f"quote such ids, or name another delimiter with {DELIMITER}"
        )
    if all(is_number(row[0]) for row in rows):
        for row, line in zip(rows, lines, strict=True):
            if len(row) > 1 and _LIST.fullmatch(row[1]) and not _THOUSANDS.fullmatch(row[1]):
                raise InputError(
                    f"line {line} has the list {show(row[1])} as its target: write one delimiter "
                    f"throughout and pass {AS_ADJACENCY_LIST}; {_ANYWAY}"
                )
    if max(map(len, rows)) > len(names):
        _refuse_ragged(rows, lines, delimiter, bool(names))


def _is_matrix(names: list[str], rows: Cells, is_whole: bool) -> bool:
    if len(rows) < 2:
        return False
    labels = [row[0] for row in rows]
    is_square = len(rows[0]) == len(rows) or not is_whole
    for header in names, rows[0]:
        rest = labels if header is names else labels[1:]
        if len(rest) > 2 and rest in (header[1 : len(rest) + 1], header[: len(rest)]):
            cells = (cell for row in rows[1:] for cell in row[1:] if cell)
            if (header is names or not is_number(header[0])) and all(map(is_number, cells)):
                return True
    if len(rows[0]) < 3 or len(rows) > len(rows[0]) or not is_square:
        return False
    if any(len(row) != len(rows[0]) or not all(map(is_number, row)) for row in rows):
        return False
    is_binary = {float(cell) for row in rows for cell in row} <= {0, 1}
    return is_binary or all(float(row[at]) == 0 for at, row in enumerate(rows))


def _refuse_ragged(rows: Cells, lines: list[int], delimiter: str, has_names: bool) -> None:
    odd = next((at for at, row in enumerate(rows) if len(row) != len(rows[0])), None)
    if odd is None or min(map(len, rows)) < 2:
        return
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
            raise InputError(f"{widths}: if the first gives sizes, skip it with {HEADER}")
        if are_ids and not has_names and _has_wide_spread(rows):
            lists_each_once = True
    else:
        are_ids = bool(extras & endpoints)
        if delimiter == WHITESPACE and not all(map(is_number, extras)):
            raise InputError(
                f"{widths}: quote ids that hold spaces, or pass {AS_ADJACENCY_LIST} for a vertex "
                f"and its neighbours on each line; {_ANYWAY}"
            )
    if are_ids and lists_each_once:
        raise InputError(
            f"{widths}, as in an adjacency list: pass {AS_ADJACENCY_LIST} or {AS_METIS}; {_ANYWAY}"
        )


def _has_wide_spread(rows: Cells) -> bool:
    """Optional weights and times give two or three widths. Lists of neighbours give many."""
    return len({len(row) for row in rows}) > 3
