"""Edges as a list or an array of rows, or as a tuple of columns."""

from typing import Any

import numpy as np

from traceless.contract.id_lists import check_pairable
from traceless.contract.loading import LoadOptions
from traceless.errors import InputError, InvalidArgumentError
from traceless.ingest.tables.edge_table import EdgeTable
from traceless.ingest.tables.frames import weights_in
from traceless.ingest.tables.values import as_column


def from_arrays(source: Any, choices: LoadOptions) -> EdgeTable:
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
