"""Edges that are already in memory: arrays, SciPy matrices, NetworkX graphs, frames and streams.

Each is recognised by its methods, so none of those libraries is imported here.
"""

import numbers
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import chain, islice, starmap
from typing import Any

import numpy as np

from traceless._types import LoadReport
from traceless.contract import weights
from traceless.contract.as_loaded import columns_as_loaded
from traceless.contract.checks import is_unicode
from traceless.contract.column_names import named_pairs
from traceless.contract.column_values import SAMPLE_ROWS
from traceless.contract.columns import Array
from traceless.contract.endpoints import (
    ADJACENCY_MATRIX,
    SAMPLE_COLUMNS,
    SIDES,
    USUAL_LABELS,
    Ends,
    LabelChoice,
    choose_endpoints,
)
from traceless.contract.id_lists import check_pairable
from traceless.contract.streams import batches, is_stream
from traceless.contract.wording import quote
from traceless.errors import InputError, InvalidArgumentError

_CHUNK = 1 << 16
_CHUNK_CHARACTERS = 1 << 20
_MAX_ID_CHARACTERS = 4096  # the server counts bytes; this only keeps messages small
TOO_LARGE_FOR_A_FLOAT = (
    "too large for its type of float, so distinct ids may have merged: store ids as integers or "
    "strings"
)


NOT_SQUARE = (
    "an adjacency matrix is square; if its rows and columns are two kinds of vertex, name them "
    f"with {SIDES}"
)
_TEXT_NODES = "some nodes are neither integers nor strings, so every node is named by its text"


@dataclass(frozen=True)
class EdgeTable:
    """Columns of ids, and perhaps one of labels, each anything that can be sliced."""

    sources: Any
    targets: Any
    vertices: Any = field(default=())
    directed: bool | None = None
    sides: tuple[str, str] | None = None
    notes: tuple[str, ...] = ()
    may_be_empty: bool = False
    """A graph object with no vertices is a graph. Columns with no rows are a mistake."""
    more: Iterable[tuple[Any, ...]] = ()
    """The later sources, targets and labels of a stream, which can be read only once."""
    labels: Any = None
    label: int | str | None = None
    """Where the labels were found."""
    ends: dict[int, str] = field(default_factory=dict)
    """For a frame or a stream: the names of the source and the target, by position from 1."""
    weights: str = ""
    """Where the source has weights, which are left out."""

    def chunks(self) -> Iterator[tuple[Array, ...]]:
        """Yield (vertices,), and (sources, targets) or (sources, targets, labels).

        All ids are int64, or all are strings.
        """
        ends = self.sources, self.targets
        as_text = any(
            chunk.dtype == object for c in (self.vertices, *ends) for chunk in _chunks_of(c)
        )
        row, edges = 0, ends if self.labels is None else (*ends, self.labels)
        for group in chain([(self.vertices,), edges], self.more):
            readers = [_chunks_of(column, row) for column in group[:2]]
            readers += [_chunks_of(column, row, _as_labels) for column in group[2:]]
            for columns in zip(*readers, strict=True):
                if not as_text and any(column.dtype == object for column in columns[:2]):
                    raise InputError(
                        "a later batch of the stream has ids beyond int64: cast the ids to text"
                    )
                yield from _in_messages(tuple(map(_as_text, columns)) if as_text else columns)
            row += len(group[0]) if len(group) > 1 else 0


def _column_names(source: Any) -> list[Any] | None:
    """Return the names of a frame's or a table's columns, or None for anything else."""
    names = getattr(source, "column_names", None) or getattr(source, "columns", None)
    return None if names is None else list(names)


def as_table(
    source: Any,
    columns: Sequence[int | str] | None,
    vertices: Any,
    directed: bool | None,
    sides: tuple[str, str] | None = None,
    label: LabelChoice = USUAL_LABELS,
    loaded: LoadReport | None = None,
) -> EdgeTable:
    """Recognise an in-memory graph, or with `loaded` a change to one.

    `vertices` adds ids that need have no edges.
    """
    loaded = loaded or LoadReport()
    if is_stream(source):
        table = _from_stream(source, columns, sides, label, loaded)
    elif (names := _column_names(source)) is not None:
        table = _from_frame(source, names, columns, sides, label, loaded)
    elif columns is not None:
        raise InvalidArgumentError("columns= is for files and tables")
    elif hasattr(source, "tocoo"):
        table = _from_matrix(source, sides)
    elif hasattr(source, "is_directed") and hasattr(source, "adj"):
        if sides:
            raise InvalidArgumentError(
                "sides= is for tables and matrices: a graph's nodes are distinct already"
            )
        table = _from_networkx(source, directed, label.column)
    else:
        table = replace(_from_sequences(source, label), sides=sides)
    if table.labels is None and label.is_required and len(table.sources):
        raise InputError(f"this input has no labels, and so none called {quote(label.column)}")
    if table.labels is not None and len(table.labels) != len(table.sources):
        raise InputError(f"there are {len(table.sources)} sources but {len(table.labels)} labels")
    if len(table.sources) != len(table.targets):
        raise InputError(f"there are {len(table.sources)} sources but {len(table.targets)} targets")
    if vertices is not None:
        extra = _column("vertices", vertices)
        table = replace(table, vertices=(*table.vertices, *extra) if len(table.vertices) else extra)
    if table.weights:
        table = replace(table, notes=(*table.notes, weights.note(table.weights)))
    return table if directed is None else replace(table, directed=directed)


def _from_sequences(source: Any, label: LabelChoice) -> EdgeTable:
    """Rows of three may be triples, or have weights, so there the label's place must be given."""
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
        return EdgeTable(_column("sources", source[0]), _column("targets", source[1]))
    if isinstance(source, tuple) and len(source) == 3 and set(map(type, source)) != {tuple}:
        sources, targets, labels = map(_column, ("sources", "targets", "labels"), source)
        if label.is_off:
            where = _weights_in([""] * 3, lambda _: labels, Ends(0, 1))
            return EdgeTable(sources, targets, label=3, weights=where)
        return EdgeTable(sources, targets, labels=labels, label=3)
    raise InvalidArgumentError(
        f"cannot load a {type(source).__name__}: give a path, a binary file, a tuple "
        "(sources, targets), a table, an Arrow stream, a SciPy sparse matrix or a NetworkX graph"
    )


def _from_frame(
    frame: Any,
    names: list[Any],
    columns: Sequence[int | str] | None,
    sides: tuple[str, str] | None,
    label: LabelChoice,
    loaded: LoadReport,
) -> EdgeTable:
    if not hasattr(frame, "__len__"):
        raise InvalidArgumentError(
            f"cannot load a {type(frame).__name__}: collect it into a table first"
        )
    if len(set(names)) < len(names):
        raise InputError("several columns have the same name: rename them")
    if columns is None and hasattr(frame, "iloc"):
        is_known = columns_as_loaded(list(map(str, names)), loaded)
        if not is_known and _is_labelled_on_both_sides(frame, names):
            raise InputError(f"{ADJACENCY_MATRIX}; if the rows are edges, pass columns=")
        levels = [str(level) for level in frame.index.names if level and level not in names]
        if len(levels) > 1 or (
            levels
            and not named_pairs(list(map(str, names)))
            and named_pairs([*levels, *map(str, names)])
        ):
            frame = frame.reset_index()  # as `groupby` leaves the ends
            names = list(frame.columns)
    for column in columns or ():
        if isinstance(column, int) and column in names and names.index(column) != column - 1:
            raise InvalidArgumentError(
                f"columns= counts from 1, and another column is labelled {column}: "
                f"name the columns as text, such as '{column}'"
            )
    columns = columns or columns_as_loaded(list(map(str, names)), loaded)
    ends = _choose(names, [frame[name] for name in names[:SAMPLE_COLUMNS]], columns, sides, label)
    table = _picked(ends, names, [frame[names[at]] for at in ends.columns])
    return replace(table, weights=_weights_in(names, lambda at: frame[names[at]], ends))


def _weights_in(
    names: list[Any], column: Callable[[int], Any], ends: Ends, is_whole: bool = True
) -> str:
    """Say where a table holds weights. Unless `is_whole`, it is the first batch of several."""

    def has_any(at: int) -> bool:
        chunks = _chunks_of(column(at), convert=lambda values, _: values)
        return not is_whole or any(map(weights.has_any, chunks))

    return weights.in_table(
        list(map(str, names)), ends.columns, lambda at: _cells(column(at)), has_any
    )


def _picked(ends: Ends, names: list[Any], columns: list[Any]) -> EdgeTable:
    named = {at + 1: str(names[at]) for at in ends.columns[:2]}
    table = EdgeTable(columns[0], columns[1], sides=ends.sides, notes=ends.notes, ends=named)
    if ends.label is None:
        return table
    return replace(table, labels=columns[2], label=str(names[ends.label]))


def _from_stream(
    source: Any,
    columns: Sequence[int | str] | None,
    sides: tuple[str, str] | None,
    label: LabelChoice,
    loaded: LoadReport,
) -> EdgeTable:
    names, rest = batches(source)
    columns = columns or columns_as_loaded(names, loaded)
    if (first := next(rest, None)) is None:
        return EdgeTable((), ())
    ends = _choose(names, first.columns[:SAMPLE_COLUMNS], columns, sides, label)
    second = list(islice(rest, 1))
    more = (tuple(batch[at] for at in ends.columns) for batch in chain(second, rest))
    table = _picked(ends, names, [first[at] for at in ends.columns])
    return replace(table, more=more, weights=_weights_in(names, first.column, ends, not second))


def _cells(column: Any) -> list[str]:
    """Return the first rows as text."""
    first = getattr(column, "iloc", column)[:SAMPLE_ROWS]
    listed = first.to_pylist() if hasattr(first, "to_pylist") else list(first)
    return ["" if cell is None else str(cell)[:_MAX_ID_CHARACTERS] for cell in listed]


def _choose(
    names: list[Any],
    values: list[Any],
    columns: Sequence[int | str] | None,
    sides: tuple[str, str] | None,
    label: LabelChoice,
) -> Ends:
    """Choose the ends as for a file, from the first rows as text."""
    rows = [] if columns else list(map(list, zip(*map(_cells, values), strict=True)))
    is_unnamed = not columns and names == list(range(len(names)))
    return choose_endpoints(
        ["" if is_unnamed else str(name) for name in names], rows, columns, sides, label
    )


def _from_matrix(matrix: Any, sides: tuple[str, str] | None) -> EdgeTable:
    has_sides = sides is not None and sides[0] != sides[1]
    if len(matrix.shape) != 2 or (matrix.shape[0] != matrix.shape[1] and not has_sides):
        raise InputError(f"the matrix has the shape {matrix.shape}: {NOT_SQUARE}")
    entries = matrix.tocoo()
    # Blocks are padded with zeros, which nothing tells from zeros that were stored.
    stored = entries.data != 0 if getattr(matrix, "format", "") == "bsr" else slice(None)
    vertices: Any = np.arange(matrix.shape[0])
    if sides and has_sides:
        vertices = [
            f"{side}:{at}"
            for side, count in zip(sides, matrix.shape, strict=True)
            for at in range(count)
        ]
    ends = entries.row[stored], entries.col[stored]
    where = weights.MATRIX if weights.has_any(entries.data[stored]) else ""
    return EdgeTable(*ends, vertices, sides=sides, may_be_empty=True, weights=where)


def _from_networkx(graph: Any, directed: bool | None, label: int | str | None) -> EdgeTable:
    nodes = tuple(graph.nodes)
    if len(set(map(str, nodes))) < len(nodes):
        raise InputError("two nodes have the same text, such as 1 and '1': relabel them")
    sources, targets = ([edge[end] for edge in graph.edges()] for end in (0, 1))
    labels = [] if label is None else [edge[2] for edge in graph.edges(data=label)]
    if directed and not graph.is_directed():  # as in a file, such an edge runs both ways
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
            _as_id(node, row)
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


def _is_labelled_on_both_sides(frame: Any, names: list[Any]) -> bool:
    """Tell a matrix by pandas' labels: the same for rows and columns, or named as by `crosstab`."""
    if not all(getattr(dtype, "kind", "O") in "biuf" for dtype in frame.dtypes):
        return False
    if frame.index.name and frame.columns.name:
        return True
    is_square = len(frame) == len(names) and set(map(str, frame.index)) == set(map(str, names))
    return is_square and (names != list(range(len(names))) or len(names) > 3)


def _column(role: str, values: Any) -> Any:
    if isinstance(values, str | bytes) or not hasattr(values, "__iter__"):
        raise InvalidArgumentError(f"{role} must be a sequence of ids, not {quote(values)}")
    return values if hasattr(values, "__array__") else list(values)


def _chunks_of(
    column: Any, rows_before: int = 0, convert: Callable[[Array, int], Array] | None = None
) -> Iterator[Array]:
    for first in range(0, len(column), _CHUNK):
        piece = getattr(column, "iloc", column)[first : first + _CHUNK]
        # NumPy would put some other value in the place of a null, so those go one by one.
        if np.ma.isMaskedArray(piece) and np.ma.is_masked(piece):
            piece = piece.tolist()
        elif hasattr(piece, "to_pylist") and piece.is_null().cast("uint8").to_numpy().any():
            piece = piece.to_pylist()
        is_plain = isinstance(piece, list | tuple)
        values = np.fromiter(piece, object) if is_plain else np.asarray(piece)
        yield (convert or _as_ids)(values, rows_before + first)


def is_exact_integer(floats: Array) -> Array:
    """Tell which are whole, and small enough that no other integer would have become the same."""
    limit = 2.0 ** min(np.finfo(floats.dtype).nmant + 1, 63)
    exact: Array = (np.abs(floats) < limit) & (floats == np.floor(floats))
    return exact


def _as_ids(values: Array, first_row: int) -> Array:
    """Return int64 if every value is a whole number that fits, and otherwise strings."""
    if values.ndim != 1:
        raise InputError(f"a column of ids has one dimension, not {values.ndim}")
    kind = values.dtype.kind
    if kind == "i" or (kind == "u" and values.max() < 2**63):
        return values.astype(np.int64, copy=False)
    if kind == "f" and is_exact_integer(values).all():
        return values.astype(np.int64)
    ids: list[Any] = list(values) if kind == "f" else values.tolist()
    if kind not in "ufOUT":
        raise InputError(f"an id is an integer or a string, not a {values.dtype}")
    if set(map(type, ids)) not in ({str}, {int}):
        ids = [_as_id(value, first_row + row) for row, value in enumerate(ids)]
    if all(type(value) is int and -(2**63) <= value < 2**63 for value in ids):
        return np.array(ids, np.int64)
    return np.array(list(map(str, ids)), object)


def _as_id(value: Any, row: int) -> int | str:
    if isinstance(value, str):
        return str(value)
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, Decimal) and value.is_finite() and value == int(value):
        return int(value)
    if isinstance(value, float | np.floating):
        if is_exact_integer(np.asarray(value)):
            return int(value)
        value = float(value)
        if value.is_integer():
            raise InputError(f"row {row} (from 0): {value} is {TOO_LARGE_FOR_A_FLOAT}")
    raise InputError(f"row {row} (from 0): an id is an integer or a string, not {quote(value)}")


def _as_labels(values: Array, first_row: int) -> Array:
    """Return strings. A null or a NaN is no label, which is the empty string."""

    def text(row: int, value: Any) -> str:
        if isinstance(value, str):
            return str(value)
        if value is None or str(value) in ("nan", "<NA>"):
            return ""
        if isinstance(value, numbers.Number | np.bool_):
            return str(value).lower().removesuffix(".0")
        raise InputError(f"row {row} (from 0): a label is a string or a number, not {quote(value)}")

    labels = values.tolist()
    if set(map(type, labels)) != {str}:
        labels = list(starmap(text, enumerate(labels, first_row)))
    return np.array(labels, object)


def _as_text(ids: Array) -> Array:
    return ids if ids.dtype == object else ids.astype(str).astype(object)


def _in_messages(columns: tuple[Array, ...]) -> Iterator[tuple[Array, ...]]:
    """Cut columns into pieces whose strings fit a message."""
    longest = 0
    for what, column in zip(("an id", "an id", "a label"), columns, strict=False):
        if column.dtype == object:
            longest = max(longest, *map(len, column))
            if longest > _MAX_ID_CHARACTERS:
                raise InputError(f"{what} has {longest} characters, and the limit is 4096 bytes")
            if not is_unicode("".join(column)):
                raise InputError(f"{what} is not valid Unicode")
    rows = _CHUNK_CHARACTERS // (longest + 1)
    for first in range(0, len(columns[0]), rows):
        yield tuple(column[first : first + rows] for column in columns)
