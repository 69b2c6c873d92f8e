"""Tells which kind of source a caller has given, makes a table of it, and checks that.

Arrays, SciPy's sparse matrices and NetworkX's graphs are read here, and named columns in `frames`.
"""

from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from traceless._types import LoadReport
from traceless.contract.id_lists import check_pairable
from traceless.contract.loading import LoadOptions
from traceless.contract.wording import quote
from traceless.errors import InputError, InvalidArgumentError
from traceless.ingest.guessing import weights
from traceless.ingest.guessing.endpoints import SIDES
from traceless.ingest.tables.edge_table import EdgeTable, as_column, as_id
from traceless.ingest.tables.frames import from_frame, from_stream, is_stream, weights_in

NOT_SQUARE = (
    "an adjacency matrix is square; if its rows and columns are two kinds of vertex, name them "
    f"with {SIDES}"
)
_TEXT_NODES = "some nodes are neither integers nor strings, so every node is named by its text"


def _from_arrays(source: Any, choices: LoadOptions) -> EdgeTable:
    """Rows of three may be triples, or have weights, so there the label's place must be given."""
    label = choices.label
    is_table = isinstance(source, np.ndarray) and source.ndim == 2
    is_rows = isinstance(source, list) and all(isinstance(edge, tuple | list) for edge in source)
    widths = {source.shape[1]} if is_table else set(map(len, source)) if is_rows else {0}
    if widths <= {2} or (widths == {3} and label.column in (1, 2, 3, "3")):
        width = max(widths, default=2)
        columns = list(source.T) if is_table else [[row[i] for row in source] for i in range(width)]
        labels = columns.pop(int(label.column or 0) - 1) if width == 3 else None
        return EdgeTable(
            columns[0], columns[1], labels=labels, label=label.column if width == 3 else None
        )
    if is_rows:
        raise InputError(
            "a list holds edges as pairs, or as triples with label=3 for the label's position; "
            "columns go in a tuple (sources, targets)"
        )
    if isinstance(source, tuple | list) and len(source) in (2, 3):
        check_pairable(*source[:2])
    if isinstance(source, tuple | list | np.ndarray) and len(source) == 2:
        return EdgeTable(as_column("sources", source[0]), as_column("targets", source[1]))
    if isinstance(source, tuple) and len(source) == 3 and set(map(type, source)) != {tuple}:
        sources, targets, labels = map(as_column, ("sources", "targets", "labels"), source)
        if label.is_off:
            where = weights_in([""] * 3, lambda _: labels, (0, 1))
            return EdgeTable(sources, targets, label=3, weights=where)
        return EdgeTable(sources, targets, labels=labels, label=3)
    raise InvalidArgumentError(
        f"cannot load a {type(source).__name__}: give a path, a binary file, a tuple "
        "(sources, targets), a table, an Arrow stream, a SciPy sparse matrix or a NetworkX graph"
    )


def _from_matrix(matrix: Any, choices: LoadOptions) -> EdgeTable:
    has_sides = len(set(choices.sides)) == 2
    if len(matrix.shape) != 2 or (matrix.shape[0] != matrix.shape[1] and not has_sides):
        raise InputError(f"the matrix has the shape {matrix.shape}: {NOT_SQUARE}")
    entries = matrix.tocoo()
    # Blocks are padded with zeros, which nothing tells from zeros that were stored.
    stored = entries.data != 0 if getattr(matrix, "format", "") == "bsr" else slice(None)
    vertices: Any = np.arange(matrix.shape[0])
    if has_sides:
        vertices = [
            f"{side}:{at}"
            for side, count in zip(choices.sides, matrix.shape, strict=True)
            for at in range(count)
        ]
    ends = entries.row[stored], entries.col[stored]
    where = weights.MATRIX if weights.has_any(entries.data[stored]) else ""
    return EdgeTable(*ends, vertices, sides=choices.sides, may_be_empty=True, weights=where)


def _from_networkx(graph: Any, choices: LoadOptions) -> EdgeTable:
    if choices.sides:
        raise InvalidArgumentError(
            "sides= is for tables and matrices: a graph's nodes are distinct already"
        )
    nodes, label = tuple(graph.nodes), choices.label.column
    if len(set(map(str, nodes))) < len(nodes):
        raise InputError("two nodes have the same text, such as 1 and '1': relabel them")
    sources, targets = ([edge[end] for edge in graph.edges()] for end in (0, 1))
    labels = [] if label is None else [edge[2] for edge in graph.edges(data=label)]
    if choices.directed and not graph.is_directed():  # as in a file, such an edge runs both ways
        sources, targets, labels = sources + targets, targets + sources, labels * 2
    attributes = chain.from_iterable(edge[2].items() for edge in graph.edges(data=True))
    where = weights.in_attributes(attributes, label)
    notes: tuple[str, ...] = ()
    try:
        for row, node in enumerate(nodes):
            as_id(node, row)
    except InputError:
        text = {node: str(node) for node in nodes}  # an edge may name node 1 as 1.0
        sources, targets = ([text[node] for node in end] for end in (sources, targets))
        nodes, notes = tuple(text.values()), (_TEXT_NODES,)
    table = EdgeTable(
        sources, targets, nodes, graph.is_directed(), notes=notes, may_be_empty=True, weights=where
    )
    if any(value is not None for value in labels):
        table = replace(table, labels=labels, label=label)
    return table


def _recognise(source: Any, choices: LoadOptions, loaded: LoadReport) -> EdgeTable:
    if is_stream(source):
        return from_stream(source, choices, loaded)
    names = getattr(source, "column_names", None) or getattr(source, "columns", None)
    if names is not None:
        return from_frame(source, list(names), choices, loaded)
    if choices.columns:
        raise InvalidArgumentError("columns= is for files and tables")
    if hasattr(source, "tocoo"):
        return _from_matrix(source, choices)
    if hasattr(source, "is_directed") and hasattr(source, "adj"):
        return _from_networkx(source, choices)
    return replace(_from_arrays(source, choices), sides=choices.sides)


def as_table(source: Any, vertices: Any, choices: LoadOptions, loaded: LoadReport) -> EdgeTable:
    """Read a graph, or a change to the graph that `loaded` is the report of.

    `vertices` adds ids that need have no edges.
    """
    table, label = _recognise(source, choices, loaded), choices.label
    if table.labels is None and label.is_required and len(table.sources):
        raise InputError(f"this input has no labels, and so none called {quote(label.column)}")
    if table.labels is not None and len(table.labels) != len(table.sources):
        raise InputError(f"there are {len(table.sources)} sources but {len(table.labels)} labels")
    if len(table.sources) != len(table.targets):
        raise InputError(f"there are {len(table.sources)} sources but {len(table.targets)} targets")
    if vertices is not None:
        extra = as_column("vertices", vertices)
        table = replace(table, vertices=(*table.vertices, *extra) if len(table.vertices) else extra)
    return table
