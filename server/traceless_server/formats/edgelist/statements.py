"""What an edge list says about itself, in its comments and in Gephi's column of types."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc

from traceless.errors import InputError
from traceless.ingest.guessing import weights
from traceless.ingest.guessing.endpoints import SIDES, Cells
from traceless_server.formats import ids
from traceless_server.formats.base import ReadOptions
from traceless_server.formats.edgelist.delimiter import without_annotation
from traceless_server.formats.edgelist.layout import Layout
from traceless_server.formats.messages import AS_EDGE_LIST, plural, show
from traceless_server.formats.text.blocks import Block, Head
from traceless_server.formats.text.fields import SplitBlock
from traceless_server.formats.text.quotes import Mask

_KONECT = re.compile(r"%\s*(sym|asym|bip)\b")
_SNAP = re.compile(r"[#%]\s*(un)?directed(\s+(graph|network)\b|\W*$)", re.IGNORECASE)
_DECLARED_EDGES = re.compile(r"#\s*Nodes: \d+ Edges: (\d{1,18})\b|%\s*(\d{1,18}) \d+ \d+$")
_UNWEIGHTED = re.compile(r"%\s*(sym|asym|bip)\s+unweighted\b")
_ATTRIBUTE = re.compile(r"""['"]([^'"]{1,40})['"]: ?(?:np\.\w+\()?([^,})]{1,40})""")
_WEIGHT = re.compile(rb"'weight': (?!1(?:\.0)?[,}])(?:np\.\w+\()?([^,})]{1,40})")
_FAILED_CELL = re.compile(rb"(?<![^\r\n])(#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!))[\t,;|]")


def stated_direction(head: Head, options: ReadOptions) -> tuple[bool | None, str]:
    """Return what the opening comments say about direction, and where."""
    for comment in head.comments:
        if failed := _FAILED_CELL.match(comment.encode()):
            raise _failed_cell(f"a line above line {head.sample.line}", failed[1])
        if konect := _KONECT.match(comment):
            if konect[1] == "bip" and options.format is None and not options.sides:
                raise InputError(
                    "the opening comment says 'bip': KONECT numbers each side of a bipartite "
                    "graph from 1, so equal ids are different vertices; name the two with "
                    f"{SIDES}, "
                    f"or pass {AS_EDGE_LIST} to take equal ids as one vertex"
                )
            return konect[1] == "asym", f"the KONECT comment says {konect[1]}"
        if snap := _SNAP.match(comment):
            return not snap[1], "the opening comment says so"
    return None, ""


def opening_notes(head: Head, layout: Layout, edges: int, strings: bool) -> list[str]:
    """Report opening comments that may be edges, or that promise more edges than there are."""
    notes = []
    for found in filter(None, map(_DECLARED_EDGES.match, head.comments[:10])):
        declared = int(found[1] or found[2])
        if edges < declared:
            notes.append(
                f"a comment declares {plural(declared, 'edge')} and the file has {edges:,}: it "
                "may be truncated"
            )
    if strings and not (layout.tags or layout.names):
        marked = (line for line in head.comments if line[1:2] not in " #%")
        if like := [line for line in marked if line.count(layout.delimiter) == layout.width - 1]:
            notes.append(
                f"skipped {show(like[0])} as a comment; if it is an edge, quote its first id"
            )
    return notes


def sampled_weights(head: Head, layout: Layout, edges: int) -> str:
    """Say where the first rows hold weights: in a column, or in NetworkX's dictionaries."""
    rows = layout.sample if layout.names else list(map(without_annotation, layout.sample))
    names = layout.names + [""] * (max(map(len, rows), default=0) - len(layout.names))
    is_whole = edges <= len(rows) or any(map(_UNWEIGHTED.match, head.comments))
    annotated = (layout.delimiter.join(row[2:]) for row in layout.sample if has_dictionary(row))
    attributes = (found for text in annotated for found in _ATTRIBUTE.findall(text))
    return weights.in_rows(names, rows, layout.ends.columns, is_whole) or weights.in_attributes(
        attributes, None
    )


def has_dictionary(row: list[str]) -> bool:
    """Tell a row that NetworkX wrote with its attributes, as in `1 2 {'weight': 3}`."""
    return len(row) > 2 and row[2].startswith("{")


def written_weights(block: Block) -> Iterator[tuple[str, str]]:
    """Yield the weights in NetworkX's dictionaries. The first rows may have had none."""
    matches = _WEIGHT.finditer(block.data) if b"'" in block.data else ()
    return (("weight", found[1].decode("l1")) for found in matches)


def check_failed_cells(block: Block) -> None:
    """Refuse a row that starts with a spreadsheet's error, such as #N/A."""
    data = block.data
    if b"#" in data and (b"!" in data or b"#N" in data) and (found := _FAILED_CELL.search(data)):
        raise _failed_cell(f"line {block.line_at(found.end())}", found[1])


def _failed_cell(where: str, cell: bytes) -> InputError:
    return InputError(
        f"{where} starts with the spreadsheet error {show(cell)}: correct or remove the row"
    )


def type_column(names: list[str], body: Cells) -> int | None:
    """Find Gephi's column that says whether each edge is directed."""
    for column, name in enumerate(names):
        if name.lower() == "type":
            values = {row[column].lower() for row in body if column < len(row)}
            if values & {"directed", "undirected"}:
                return column
    return None


def undirected_rows(
    rows: SplitBlock, column: int | None, directed: bool | None, options: ReadOptions
) -> bool | Mask:
    """Mark the rows that run both ways, by their type or else by what the comments say."""
    undirected = directed is False
    if column is None:
        return undirected
    typed = rows.widths > column
    kinds = pc.ascii_lower(rows.text(rows.firsts[typed] + column)).dictionary_encode()
    names, codes = kinds.dictionary, ids.to_numpy(kinds.indices.cast("int64"))
    known = ids.mask(pc.match_substring_regex(names, "^(directed|undirected|mutual|)$"))
    if not known.all() and options.directed is None:
        at = int(known[codes].argmin())
        raise InputError(
            f"line {rows.lines[typed][at]} has the type {show(kinds[at].as_py())}, which is "
            "neither Directed nor Undirected: pass directed= (--directed or --undirected)"
        )
    result = np.full(len(rows), undirected)
    both_ways = "^(undirected|mutual|)$" if undirected else "^(undirected|mutual)$"
    result[typed] = ids.mask(pc.match_substring_regex(names, both_ways))[codes]
    return result
