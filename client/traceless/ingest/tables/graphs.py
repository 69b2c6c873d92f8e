"""Edges from objects that are graphs already: SciPy's sparse matrices and NetworkX's graphs."""

from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from traceless.contract.loading import LoadOptions
from traceless.errors import InputError, InvalidArgumentError
from traceless.ingest.guessing import weights
from traceless.ingest.guessing.endpoints import SIDES
from traceless.ingest.tables.edge_table import EdgeTable
from traceless.ingest.tables.values import as_id

NOT_SQUARE = (
    "an adjacency matrix is square; if its rows and columns are two kinds of vertex, name them "
    f"with {SIDES}"
)
_TEXT_NODES = "some nodes are neither integers nor strings, so every node is named by its text"


def from_matrix(matrix: Any, choices: LoadOptions) -> EdgeTable:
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


def from_networkx(graph: Any, choices: LoadOptions) -> EdgeTable:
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
    table = EdgeTable(
        sources, targets, nodes, graph.is_directed(), may_be_empty=True, weights=where
    )
    if any(value is not None for value in labels):
        table = replace(table, labels=labels, label=label)
    try:
        for row, node in enumerate(nodes):
            as_id(node, row)
    except InputError:
        text = {node: str(node) for node in nodes}  # an edge may name node 1 as 1.0
        sources, targets = ([text[node] for node in end] for end in (sources, targets))
        return replace(
            table,
            sources=sources,
            targets=targets,
            vertices=tuple(text.values()),
            notes=(_TEXT_NODES,),
        )
    return table
