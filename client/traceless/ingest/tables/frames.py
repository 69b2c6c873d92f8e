"""Edges from tables with named columns: pandas, Polars and Arrow tables, and Arrow streams."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Any

from traceless._types import LoadReport
from traceless.contract.loading import LoadOptions
from traceless.contract.wording import quote
from traceless.errors import InputError, InvalidArgumentError
from traceless.ingest.guessing import weights
from traceless.ingest.guessing.as_loaded import columns_as_loaded
from traceless.ingest.guessing.column_names import named_pairs
from traceless.ingest.guessing.column_values import SAMPLE_ROWS
from traceless.ingest.guessing.endpoints import ADJACENCY_MATRIX, SAMPLE_COLUMNS, choose_endpoints
from traceless.ingest.tables.edge_table import MAX_ID_CHARACTERS, EdgeTable, chunks_of

ColumnAt = Callable[[int], Any]
"""Returns a table's column by its position from 0."""


def from_frame(frame: Any, names: list[Any], choices: LoadOptions, loaded: LoadReport) -> EdgeTable:
    if not hasattr(frame, "__len__"):
        raise InvalidArgumentError(
            f"cannot load a {type(frame).__name__}: collect it into a table first"
        )
    if len(set(names)) < len(names):
        raise InputError("several columns have the same name: rename them")
    if not choices.columns and hasattr(frame, "iloc"):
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
    for column in choices.columns:
        if isinstance(column, int) and column in names and names.index(column) != column - 1:
            raise InvalidArgumentError(
                f"columns= counts from 1, and another column is labelled {column}: "
                f"name the columns as text, such as '{column}'"
            )
    return _pick(names, lambda at: frame[names[at]], choices, loaded)[0]


def from_stream(source: Any, choices: LoadOptions, loaded: LoadReport) -> EdgeTable:
    names, rest = _batches(source)
    if (first := next(rest, None)) is None:
        return EdgeTable((), ())
    second = list(islice(rest, 1))
    table, taken = _pick(names, first.column, choices, loaded, is_whole=not second)
    return replace(table, more=(tuple(batch[at] for at in taken) for batch in chain(second, rest)))


def _pick(
    names: list[Any],
    column: ColumnAt,
    choices: LoadOptions,
    loaded: LoadReport,
    is_whole: bool = True,
) -> tuple[EdgeTable, tuple[int, ...]]:
    """Choose the columns as for a file, from the first rows as text. Return their positions too."""
    texts = list(map(str, names))
    given = choices.columns or columns_as_loaded(texts, loaded)
    sampled = () if given else map(column, range(min(len(names), SAMPLE_COLUMNS)))
    rows = list(map(list, zip(*map(_cells, sampled), strict=True)))
    is_unnamed = not given and names == list(range(len(names)))
    header = [""] * len(names) if is_unnamed else texts
    ends = choose_endpoints(header, rows, given, choices.sides, choices.label)
    table = EdgeTable(
        column(ends.source),
        column(ends.target),
        sides=ends.sides or (),
        notes=ends.notes,
        ends={at + 1: texts[at] for at in (ends.source, ends.target)},
        weights=weights_in(texts, column, ends.columns, is_whole),
    )
    if ends.label is not None:
        table = replace(table, labels=column(ends.label), label=texts[ends.label])
    return table, ends.columns


def weights_in(
    names: list[str], column: ColumnAt, taken: Sequence[int], is_whole: bool = True
) -> str:
    """Say where a table holds weights. Unless `is_whole`, it is the first batch of several."""

    def has_any(at: int) -> bool:
        chunks = chunks_of(column(at), convert=lambda values, _: values)
        return not is_whole or any(map(weights.has_any, chunks))

    return weights.in_table(names, taken, lambda at: _cells(column(at)), has_any)


def _cells(column: Any) -> list[str]:
    """Return the first rows as text."""
    first = getattr(column, "iloc", column)[:SAMPLE_ROWS]
    listed = first.to_pylist() if hasattr(first, "to_pylist") else list(first)
    return ["" if cell is None else str(cell)[:MAX_ID_CHARACTERS] for cell in listed]


def _is_labelled_on_both_sides(frame: Any, names: list[Any]) -> bool:
    """Tell a matrix by pandas' labels: the same for rows and columns, or named as by `crosstab`."""
    if not all(getattr(dtype, "kind", "O") in "biuf" for dtype in frame.dtypes):
        return False
    if frame.index.name and frame.columns.name:
        return True
    is_square = len(frame) == len(names) and set(map(str, frame.index)) == set(map(str, names))
    return is_square and (names != list(range(len(names))) or len(names) > 3)


def is_stream(source: Any) -> bool:
    """Tell an Arrow stream, as DuckDB gives, from a whole table, whose columns can be sliced."""
    is_frame = hasattr(type(source), "iloc") or hasattr(type(source), "slice")
    return hasattr(type(source), "__arrow_c_stream__") and not is_frame


def _batches(source: Any) -> tuple[list[str], Iterator[Any]]:
    """Return the names of a stream's columns, and its record batches, which come only once."""
    try:
        import pyarrow
    except ImportError:
        raise InvalidArgumentError(
            f"loading a {type(source).__name__} needs pyarrow: pip install pyarrow"
        ) from None
    try:
        reader = pyarrow.RecordBatchReader.from_stream(source)
    except Exception as error:  # the producer runs its query here, and may raise anything
        raise _failed(error) from error
    return reader.schema.names, _checked(reader)


def _checked(reader: Any) -> Iterator[Any]:
    try:
        yield from (batch for batch in reader if len(batch))
    except Exception as error:
        raise _failed(error) from error


def _failed(error: Exception) -> InputError:
    return InputError(f"cannot read the Arrow stream: {quote(str(error))}")
