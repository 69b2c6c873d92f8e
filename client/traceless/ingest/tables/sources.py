"""Tells which kind of source a caller has given, and checks the table that is made of it."""

from dataclasses import replace
from typing import Any

from traceless._types import LoadReport
from traceless.contract.loading import LoadOptions
from traceless.contract.wording import quote
from traceless.errors import InputError, InvalidArgumentError
from traceless.ingest.tables.arrays import from_arrays
from traceless.ingest.tables.edge_table import EdgeTable
from traceless.ingest.tables.frames import from_frame, from_stream
from traceless.ingest.tables.graphs import from_matrix, from_networkx
from traceless.ingest.tables.streams import is_stream
from traceless.ingest.tables.values import as_column


def _recognise(source: Any, choices: LoadOptions, loaded: LoadReport) -> EdgeTable:
    if is_stream(source):
        return from_stream(source, choices, loaded)
    names = getattr(source, "column_names", None) or getattr(source, "columns", None)
    if names is not None:
        return from_frame(source, list(names), choices, loaded)
    if choices.columns:
        raise InvalidArgumentError("columns= is for files and tables")
    if hasattr(source, "tocoo"):
        return from_matrix(source, choices)
    if hasattr(source, "is_directed") and hasattr(source, "adj"):
        return from_networkx(source, choices)
    return replace(from_arrays(source, choices), sides=choices.sides)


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
