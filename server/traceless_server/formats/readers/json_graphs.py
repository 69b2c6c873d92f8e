"""JSON: a node-link document, or an array or lines of records with one edge each.

A document is read twice, since its direction and its nodes may follow its links.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from traceless.contract.loading import LONGEST_COLUMN_NAME, USUAL_LABELS
from traceless.errors import InputError
from traceless.ingest.guessing import weights
from traceless.ingest.guessing.column_names import named_pairs
from traceless.ingest.guessing.column_values import SAMPLE_ROWS
from traceless.ingest.guessing.endpoints import COLUMNS, choose_endpoints
from traceless.ingest.tables.edge_table import TOO_LARGE_FOR_A_FLOAT
from traceless_server.formats.base import Findings, ReadOptions
from traceless_server.formats.edgelist.lookalikes import objection
from traceless_server.formats.feed import Feed, NotIntegersError, Records
from traceless_server.formats.messages import plural, show
from traceless_server.formats.text.blocks import Text
from traceless_server.formats.text.cursor import JsonCursor

MAX_NODES = 1 << 22
"""The ids of a document's nodes are held in memory, since its links may give their positions."""

_MAX_NODE_CHARACTERS = 256 << 20
_MAX_KEYS = 1000
_LISTS = {
    "nodes": "node",
    "vertices": "node",
    "links": "link",
    "edges": "link",
    "relationships": "link",
    "arcs": "link",
    "connections": "link",
}
_ATTRIBUTES = ("attributes", "data", "metadata", "properties")
_WRAPPERS = ("graph", "elements")
_SHAPES = (
    "write 'nodes' with 'links' or 'edges', or one record for each edge, as pandas' "
    "orient='records' does"
)

_Entry = tuple[str, Any, int]
"""Its kind (node, link, directed, or the start of a document or list), its value and its line."""


_Links = Iterator[tuple[Any, Any, str, bool, int]]
"""Each has its source, its target, its label, whether it is undirected, and its line."""


@dataclass
class _Survey:
    is_document: bool = False
    has_links: bool = False
    directed: bool | None = None
    nodes: list[Any] = field(default_factory=list)
    """The id of each node, or else its name, or else None."""
    has_ids: bool = True
    links: list[dict[str, Any]] = field(default_factory=list)
    """The first few."""


def read(text: Text, options: ReadOptions, feed: Feed) -> Findings:
    """Send the nodes and edges to the feed."""
    survey = _survey(text)
    keys, has_header = _choose_keys(survey, options, feed)

    def links() -> _Links:
        found = (entry for entry in _entries(text) if entry[0] == "link")
        for _, value, line in islice(found, has_header, None):
            link = _fields(value, line)
            ends = link.get(keys[0]), link.get(keys[1])
            if any(isinstance(end, dict) and _node_id(end) is None for end in ends):
                raise InputError(f"line {line} has an object with no 'id' as an end: {_SHAPES}")
            is_undirected = (
                link.get("undirected") is True or link.get("directed", survey.directed) is False
            )
            label = _label(link, keys[2], line) if keys[2:] else ""
            if len(link) > 2 and not feed.weights:
                feed.weigh_attributes(_attributes(link, keys[:2]), "".join(keys[2:]))
            yield _node_id(ends[0]), _node_id(ends[1]), label, is_undirected, line

    records = Records(feed)
    by_position = _name_nodes(survey, links, feed)
    for node in survey.nodes:
        records.vertex(_text(node, 1, feed, True), 1)
    for source, target, label, is_undirected, line in links():
        if by_position:
            source, target = survey.nodes[source], survey.nodes[target]
        source, target = (_text(end, line, feed, bool(survey.nodes)) for end in (source, target))
        records.edge(source, target, is_undirected, line, label)
    records.flush()
    directed = True if survey.directed is None and feed.has_undirected else survey.directed
    columns = tuple(key[:LONGEST_COLUMN_NAME] for key in keys[:2])
    return feed.findings("json", directed, "the JSON says so", columns=columns)


def _choose_keys(survey: _Survey, options: ReadOptions, feed: Feed) -> tuple[list[str], bool]:
    """Return the keys of a link's ends and its label, and whether the first link is a header."""
    if survey.is_document and not survey.has_links:
        raise InputError(f"the JSON lists nodes and no links: {_SHAPES}")
    if not survey.links:
        return ["source", "target"], False
    keys = list(islice({key: None for link in survey.links for key in link}, _MAX_KEYS))
    names, rows = keys, [[link.get(key, "") for key in keys] for link in survey.links]
    are_arrays = keys[:1] == ["1"]
    if has_header := are_arrays and len(rows) > 1 and bool(named_pairs(rows[0])):
        names, *rows = rows
    elif are_arrays:
        names = [""] * len(keys)
    if not (options.columns or survey.is_document or named_pairs(names)):
        arrays = [list(link.values()) for link in survey.links]
        if are_arrays and len(rows) == 2 < len(keys) and all(map(str.isdecimal, rows[0])):
            raise InputError(
                f"the two arrays may be an edge_index: transpose it, or pass {COLUMNS}"
            )
        is_lookalike = are_arrays and all(arrays) and objection([], arrays, [1] * len(arrays), ",")
        is_mixed = not are_arrays and not {"node", "relationship"}.isdisjoint(
            link.get("type") for link in survey.links
        )
        if is_lookalike or is_mixed or (len(rows) == 1 and not are_arrays):
            raise InputError(f"the JSON is no plain list of edges: {_SHAPES}, or pass {COLUMNS}")
    label = options.label
    # The key may be in no link of the sample, or in an object of attributes.
    is_named = isinstance(label.column, str) and not are_arrays and label.column not in names
    label = USUAL_LABELS if is_named else label
    ends = choose_endpoints(names, rows, options.columns_among(names), options.sides, label)
    if not survey.nodes:
        feed.use_sides(ends.sides, ends.kinds)
        feed.notes += ends.notes
    elif options.sides:
        feed.notes.append(
            "sides= does not apply to a document that lists its nodes, and was ignored"
        )
    if are_arrays:
        feed.weights = weights.in_rows(names, rows, ends.columns, len(survey.links) < SAMPLE_ROWS)
    chosen = [keys[at] for at in ends.columns]
    if ends.label is not None:
        feed.label = names[ends.label] or keys[ends.label]
    elif is_named:
        chosen.append(str(options.label.column))
    return chosen, has_header


def _attributes(link: dict[str, Any], ends: list[str]) -> Iterator[tuple[str, Any]]:
    """Yield a link's other keys and values, also from inside an object of attributes."""
    for key, value in link.items():
        if key not in ends:
            is_nested = isinstance(value, dict) and (key in _ATTRIBUTES or key.isdecimal())
            yield from value.items() if is_nested else [(key, value)]


def _label(link: dict[str, Any], key: str, line: int) -> str:
    """Libraries keep an edge's attributes beside its ends, or in an object of their own."""
    places = [link, *(link[name] for name in _ATTRIBUTES if isinstance(link.get(name), dict))]
    value = next((place[key] for place in places if key in place), None)
    if isinstance(value, list | dict):
        raise InputError(f"line {line} has an object or an array as a label")
    return _cell(value)


def _survey(text: Text) -> _Survey:
    survey, characters = _Survey(), 0
    for kind, value, line in _entries(text):
        if kind == "directed":
            if value not in (True, False):
                raise InputError(f"line {line} gives 'directed' as neither true nor false")
            survey.directed = bool(value)
        elif kind == "node":
            id = _node_id(value)
            survey.has_ids &= (
                not isinstance(value, dict) or _node_id(value, ("id", "key")) is not None
            )
            survey.nodes.append(
                id if id is None or isinstance(id, int) else _text_or_number(id, line)
            )
            characters += len(str(survey.nodes[-1]))
            if len(survey.nodes) > MAX_NODES or characters > _MAX_NODE_CHARACTERS:
                raise InputError(
                    f"line {line} passes the limit of {MAX_NODES:,} nodes or 256 MiB of ids in one "
                    "JSON document: save the edges as JSON lines or CSV"
                )
        elif kind == "link" and len(survey.links) < SAMPLE_ROWS:
            link = islice(_fields(value, line).items(), _MAX_KEYS)
            survey.links.append({key: _cell(_node_id(cell)) for key, cell in link})
        elif kind == "link" and not survey.is_document:
            break
        survey.is_document |= kind == "document"
        survey.has_links |= kind == "list" and value == "link"
    return survey


def _name_nodes(survey: _Survey, links: Callable[[], _Links], feed: Feed) -> bool:
    """Settle the nodes' ids, and return whether the links give positions in their stead."""
    nodes = survey.nodes
    known, positions = set(nodes) - {None}, range(len(nodes))
    spelled = set(map(str, known))
    if len(spelled) < len(known):
        raise InputError('two nodes have ids with the same text, such as 1 and "1": rename one')
    unknown, are_positions = 0, bool(nodes)
    for *ends, _, _, _ in links() if nodes else ():
        for end in ends:
            unknown += _cell(end) not in spelled
            are_positions &= type(end) is int and end in positions
    by_position = are_positions and unknown > 0
    if not survey.has_ids and (are_positions or not known):
        survey.nodes = list(positions)
        feed.notes.append("the nodes have no 'id', so each is its position, from 0")
        if unknown and not are_positions:
            raise InputError(
                f"the nodes have no 'id', and a link gives no position from 0 to {len(nodes) - 1}"
            )
        return True
    if None in nodes:
        raise InputError(f"the node at position {nodes.index(None)} (from 0) has no 'id'")
    if by_position:
        feed.notes.append("the links give positions among the nodes, from 0, and not their ids")
    elif unknown:
        feed.notes.append(f"{plural(unknown, 'end')} of links named no node, and added one")
    return by_position


def _entries(text: Text) -> Iterator[_Entry]:
    cursor = JsonCursor(text)
    if _is_document(JsonCursor(text)):
        yield "document", None, 1
        yield from _members(cursor, 1)
        if cursor.peek():
            raise InputError(f"line {cursor.line} goes on after the graph: save each in one file")
    while cursor.peek():
        if cursor.peek() == "[" and not _is_pair(cursor):
            for _ in cursor.items():
                yield _entry("link", cursor)
        else:
            yield _entry("link", cursor)


def _is_document(cursor: JsonCursor) -> bool:
    """Whether the first value is an object that lists nodes or links."""
    return cursor.peek() == "{" and any(kind != "directed" for kind, *_ in _members(cursor, 1))


def _is_pair(cursor: JsonCursor) -> bool:
    """Tell the line `[1, 2]` from the start of an array of records."""
    while True:
        rest = cursor.window[cursor.at + 1 : cursor.at + 4096].lstrip()
        if rest or cursor.at + 4096 <= len(cursor.window) or not cursor.grow():
            return rest[:1] not in "[{]"


def _members(cursor: JsonCursor, depth: int) -> Iterator[_Entry]:
    cursor.check_depth(depth)
    for key in cursor.members():
        mark = cursor.peek()
        if key in _LISTS and mark == "[":
            yield "list", _LISTS[key], cursor.line
            for _ in cursor.items():
                yield _entry(_LISTS[key], cursor)
        elif key == "nodes" and mark == "{":  # the JSON Graph Format has the ids as keys
            for id in cursor.members():
                yield "node", id, cursor.line
                cursor.skip()
        elif key == "edges" and mark == "{":
            yield "list", "link", cursor.line
            for _ in cursor.members():
                yield _entry("link", cursor)
        elif key == "options" and mark == "{":  # graphology's
            if cursor.value().get("type") == "undirected":
                yield "directed", False, cursor.line
        elif key in _WRAPPERS and mark == "{":
            yield from _members(cursor, depth + 1)
        elif key == "directed":
            yield _entry(key, cursor)
        elif key in ("adjacency", "graphs", "children", "elements") and mark == "[" and depth == 1:
            raise InputError(
                f"line {cursor.line} has {show(key)}, which is not supported: {_SHAPES}"
            )
        else:
            cursor.skip()


def _entry(kind: str, cursor: JsonCursor) -> _Entry:
    cursor.peek()
    line = cursor.line
    return kind, cursor.value(), line


def _fields(link: Any, line: int) -> dict[str, Any]:
    """Return a record's fields. Those of a pair are named by their positions."""
    if isinstance(link, list):
        return {str(at): cell for at, cell in enumerate(link[:_MAX_KEYS], 1)}
    if not isinstance(link, dict):
        raise InputError(f"line {line} has {show(_cell(link))} where an edge belongs: {_SHAPES}")
    inner = link.get("data")  # Cytoscape's wrapper
    return inner if isinstance(inner, dict) and "source" in inner else link


def _node_id(node: Any, keys: tuple[str, ...] = ("id", "key", "name")) -> Any:
    """Return the id of a node, or of an end that D3 has replaced by its node."""
    if not isinstance(node, dict):
        return node
    fields = node["data"] if isinstance(node.get("data"), dict) and "id" not in node else node
    return next((fields[key] for key in keys if key in fields), None)


def _cell(value: Any) -> str:
    """Return a value as text to compare and to guess from. What is no id gives none."""
    try:
        return "" if value is None else str(_text_or_number(value, 0))
    except InputError:
        return str(value).lower() if isinstance(value, bool | float) else ""


def _text_or_number(value: Any, line: int, is_node: bool = True) -> str | int:
    if isinstance(value, str) or type(value) is int:
        return value
    if type(value) is float and value.is_integer():
        if abs(value) >= 2**53:
            raise InputError(f"line {line} has the id {value}: {TOO_LARGE_FOR_A_FLOAT}")
        return int(value)
    if is_node and isinstance(value, list) and all(type(part) in (int, str) for part in value):
        return str(tuple(value))  # NetworkX writes a node such as (0, 1) as an array
    shown = "an object or an array" if isinstance(value, list | dict) else show(str(value))
    raise InputError(
        f"line {line} has {shown} as an id, and ids are integers or strings: {_SHAPES}"
    )


def _text(value: Any, line: int, feed: Feed, is_node: bool) -> str:
    """As in Parquet, a string stays a string even if it holds digits."""
    id = "" if value is None else _text_or_number(value, line, is_node)
    if id and isinstance(id, str) and not feed.strings:
        raise NotIntegersError
    return str(id)
