"""Parquet: two columns of a table, read a batch at a time. A string column stays strings."""

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate, islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from traceless.contract.loading import LONGEST_COLUMN_NAME, LabelChoice
from traceless.errors import InputError
from traceless.ingest.guessing import weights
from traceless.ingest.guessing.column_names import named_pairs
from traceless.ingest.guessing.column_values import SAMPLE_ROWS
from traceless.ingest.guessing.endpoints import COLUMNS, SAMPLE_COLUMNS, Cells, choose_endpoints
from traceless.ingest.tables.edge_table import TOO_LARGE_FOR_A_FLOAT, is_exact_integer
from traceless_server.formats import ids
from traceless_server.formats.base import MAX_ID_BYTES, Findings, IdChunk, ReadOptions
from traceless_server.formats.feed import Feed, NotIntegersError
from traceless_server.formats.messages import damaged, show
from traceless_server.formats.readers.vertex_list import id_column
from traceless_server.formats.text.unpack import Borrowed, File

DIRECTION_KEY, LABEL_KEY = b"traceless.directed", b"traceless.label"

_WHAT = "Parquet file"
_NUMBER_ROWS = 1 << 16
_STRING_ROWS = 1 << 12
_FEWEST_ROWS = 16
_BATCH_BYTES = 8 << 20
_BUFFER_BYTES = 1 << 18
_EDGE_BYTES = 16
_TEXT_TYPES = [
    pa.string(),
    pa.large_string(),
    pa.string_view(),
    pa.binary(),
    pa.large_binary(),
    pa.binary_view(),
]


def read(file: File, options: ReadOptions, feed: Feed) -> Findings:
    """Send the edges to the feed."""
    with damaged(_WHAT):
        table = _open(file)
        schema = table.schema_arrow
        rows = [] if options.columns else _sample(file, table, slice(SAMPLE_COLUMNS))
        columns = options.columns_among(schema.names) or _pandas_index(schema)
        label, metadata = options.label, table.metadata.metadata or {}
        if LABEL_KEY in metadata and not (label.is_required or label.is_off):
            label = LabelChoice(metadata[LABEL_KEY].decode(errors="replace"))
        ends = choose_endpoints(schema.names, rows, columns, options.sides, label)
        fields = [schema.field(ends.source), schema.field(ends.target)]
        names = [field.name for field in fields]
        strings = [field for field in fields if _holds_strings(field, schema)]
        labels = [_label_column(schema, at) for at in ends.columns[2:]]
        stated = metadata.get(DIRECTION_KEY, b"").lower()
        declared_rows = table.metadata.num_rows
    if strings and not feed.strings:
        raise NotIntegersError
    if stated not in (b"", b"true", b"false") and options.directed is None:
        raise InputError(
            f"the metadata gives {DIRECTION_KEY.decode()} as {show(stated)}, which is neither true "
            "nor false: pass directed= (--directed or --undirected)"
        )

    feed.use_sides(ends.sides, ends.kinds)
    feed.label = "".join(labels)
    feed.notes += [note for note in ends.notes if note not in feed.notes]
    row = 0
    for batch in _read_columns(file, table, names + labels, feed):
        sources = _ids(batch[0], "source", row, feed)
        targets = _ids(batch[1], "target", row, feed)
        feed.add_edges(sources, targets, stated == b"false", *map(_labels, batch[2:]))
        row += len(sources)
    if row != declared_rows:
        raise InputError(f"the {_WHAT} is damaged: it declares {declared_rows:,} rows, not {row:,}")
    if row and not feed.weights:
        feed.weights = _find_weights(file, table, ends.columns, lambda: feed.progress(0))
    directed = stated == b"true" if stated else None
    reported = tuple(name[:LONGEST_COLUMN_NAME] for name in names)
    return feed.findings("parquet", directed, "the Parquet metadata says so", columns=reported)


def read_vertices(file: File, feed: Feed) -> None:
    """Send the ids of a vertex list to the feed."""
    with damaged(_WHAT):
        table = _open(file)
        schema = table.schema_arrow
        field = schema.field(id_column(schema.names) or 0)
        has_strings = _holds_strings(field, schema)
    if has_strings and not feed.strings:
        raise NotIntegersError
    row = 0
    for [column] in _read_columns(file, table, [field.name], feed):
        feed.add_vertices(_ids(column, "id", row, feed))
        row += len(column)


def _read_columns(file: File, table: Any, names: list[str], feed: Feed) -> Iterator[list[Any]]:
    """Yield these columns a batch at a time. A row group's size is reported before it is read."""
    with damaged(_WHAT):
        sizes = [_unpacked_size(table, group, names) for group in range(table.num_row_groups)]
    for group, position in enumerate(accumulate(sizes)):
        feed.progress(position)
        for batch in _batches(file, table, group, names):
            yield batch
            feed.progress(position)


def _open(file: File, **options: Any) -> Any:
    return pq.ParquetFile(
        Borrowed(file),
        buffer_size=_BUFFER_BYTES,
        pre_buffer=False,
        page_checksum_verification=True,
        **options,
    )


def _pandas_index(schema: Any) -> list[str] | None:
    """pandas writes an index last. One of two levels, as `groupby` leaves, holds the ends."""
    levels = (schema.pandas_metadata or {}).get("index_columns", [])
    are_named = all(isinstance(level, str) and not level.startswith("__") for level in levels)
    return levels if len(levels) == 2 and are_named and not named_pairs(schema.names) else None


def _find_weights(file: File, table: Any, taken: tuple[int, ...], check: Callable[[], None]) -> str:
    """Say which column holds weights. One of numbers is read until it shows the first."""
    schema = table.schema_arrow

    def first_cells(at: int) -> list[str]:
        with damaged(_WHAT):
            return [row[0] for row in _sample(file, table, slice(at, at + 1))]

    def may_follow(at: int) -> bool:
        field = schema.field(at)
        if not (pa.types.is_integer(field.type) or pa.types.is_floating(field.type)):
            return not pa.types.is_nested(field.type) and table.metadata.num_rows > SAMPLE_ROWS
        for group in range(table.num_row_groups):
            for [column] in _batches(file, table, group, [field.name]):
                check()
                if weights.has_any(np.from_dlpack(column.drop_null())):
                    return True
        return False

    try:
        return weights.in_table(schema.names, taken, first_cells, may_follow)
    except InputError:  # the graph is whole without that column
        return ""


def _sample(file: File, table: Any, columns: slice) -> Cells:
    """Return the first rows as text. A column that cannot be shown so is left empty."""
    fields = list(table.schema_arrow)
    names = [field.name for field in fields]
    plain = [
        f for f in fields[columns] if names.count(f.name) == 1 and not pa.types.is_nested(f.type)
    ]
    # As dictionaries, since a long text that repeats would otherwise fill the memory.
    words = [field.name for field in plain if field.type in _TEXT_TYPES]
    coded = _open(file, metadata=table.metadata, read_dictionary=words)
    groups = range(min(table.num_row_groups, SAMPLE_ROWS))
    cells: dict[str, list[str]] = {}
    for field in plain:  # one at a time, since each holds a whole page while it is read
        size = min(SAMPLE_ROWS, _batch_rows(table, groups, field))
        batches = coded.iter_batches(size, columns=[field.name], use_threads=False)
        for batch in islice(batches, math.ceil(SAMPLE_ROWS / size)):
            try:
                cells[field.name] = cells.get(field.name, []) + _as_cells(batch[0])
            except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
                cells.pop(field.name, None)
                break
    height = min(map(len, cells.values()), default=0)
    return [
        [cells[name][row] if name in cells else "" for name in names[columns]]
        for row in range(min(height, SAMPLE_ROWS))
    ]


def _batch_rows(table: Any, groups: Iterable[int], field: Any) -> int:
    """Return how many rows of a column to decode at once, even if all repeat its longest value."""
    if _is_text(field):
        return _STRING_ROWS  # a long text is read as a dictionary, or refused, before it repeats
    kind = getattr(field.type, "storage_type", field.type)
    if kind in _TEXT_TYPES:  # JSON, which pyarrow cannot read as a dictionary
        longest = max((_unpacked_size(table, group, [field.name]) for group in groups), default=1)
    else:
        longest = kind.byte_width if pa.types.is_fixed_size_binary(kind) else 1
    return min(max(_BATCH_BYTES // max(longest, 1), _FEWEST_ROWS), _NUMBER_ROWS)


def _as_cells(column: Any) -> list[str]:
    column.validate(full=True)
    if pa.types.is_dictionary(column.type):
        used = pc.unique(column.indices).drop_null()
        words = dict(zip(used.to_pylist(), _as_cells(column.dictionary.take(used)), strict=True))
        return [words.get(code, "") for code in column.indices.to_pylist()]
    if pa.types.is_temporal(column.type):
        return ["2000-01-01"] * len(column)  # only the kind matters, and a zone may be unknown here
    return [(cell or "")[:MAX_ID_BYTES] for cell in column.cast(pa.string()).to_pylist()]


def _holds_strings(field: Any, schema: Any) -> bool:
    kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
    if schema.names.count(field.name) > 1:
        raise InputError(f"several columns are named {show(field.name)}: rename them")
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return False
    if kind in _TEXT_TYPES:
        return True
    raise InputError(
        f"column {show(field.name)} holds {show(str(kind))}, and ids are integers or strings: "
        f"choose other columns with {COLUMNS}"
    )


def _is_text(field: Any) -> bool:
    return getattr(field.type, "value_type", field.type) in _TEXT_TYPES


def _label_column(schema: Any, at: int) -> str:
    field = schema.field(at)
    if pa.types.is_nested(field.type) or schema.names.count(field.name) > 1:
        raise InputError(f"column {show(field.name)} must hold one label a row, and be named once")
    return str(field.name)


def _labels(column: Any) -> Any:
    [nothing] = ids.from_strings([""])
    return pc.if_else(column.is_null(nan_is_null=True), nothing, column.cast(pa.string()))


def _unpacked_size(table: Any, group: int, names: list[str]) -> int:
    """What a row group declares. Run-length coding can hide any number of rows in a few bytes."""
    rows = table.metadata.row_group(group)
    columns = (rows.column(at) for at in range(rows.num_columns))
    stored = sum(part.total_uncompressed_size for part in columns if part.path_in_schema in names)
    return int(max(stored, rows.num_rows * _EDGE_BYTES, 0))


def _batches(file: File, table: Any, group: int, names: list[str]) -> Iterator[list[Any]]:
    with damaged(_WHAT):
        fields = list(map(table.schema_arrow.field, names))
        if strings := [field.name for field in fields if _is_text(field)]:
            coded = _open(file, metadata=table.metadata, read_dictionary=strings)
            _check_dictionaries(coded, group, strings)
        size = min(_batch_rows(table, [group], field) for field in fields)
        for batch in table.iter_batches(size, [group], names, use_threads=False):
            batch.validate(full=True)
            yield [_decoded(batch.column(name)) for name in names]


def _check_dictionaries(table: Any, group: int, names: list[str]) -> None:
    """Refuse an overlong id before a batch repeats it thousands of times."""
    for batch in table.iter_batches(1, [group], names, use_threads=False):
        for column in batch.columns:
            words = column.dictionary.cast(pa.string())
            words = words.filter(pc.cast(pc.binary_length(words), pa.bool_()))
            ids.check_lengths(words, "id", lambda _: f"row group {group + 1}")
        return


def _decoded(column: Any) -> Any:
    """Return floats as they are, other numbers as int64 where that is exact, and else text."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_floating(column.type):
        return column
    if column.type not in _TEXT_TYPES and not pa.types.is_boolean(column.type):
        with contextlib.suppress(pa.ArrowInvalid):
            return column.cast(pa.int64())
    return column.cast(pa.string())


def _ids(column: Any, role: str, rows_before: int, feed: Feed) -> IdChunk:
    def place(at: int) -> str:
        return f"row {rows_before + at + 1}"

    missing = column.is_null(nan_is_null=True)
    if missing.true_count:
        raise InputError(f"{place(int(ids.mask(missing).argmax()))} has no {role}")
    if column.type == pa.int64():
        return ids.to_numpy(column)
    if pa.types.is_floating(column.type):
        values = np.from_dlpack(column)
        if (is_exact := is_exact_integer(values)).all():
            return values.astype(np.int64)
        at = int(is_exact.argmin())
        if float(values[at]).is_integer():
            raise InputError(f"{place(at)} has the {role} {values[at]}: {TOO_LARGE_FOR_A_FLOAT}")
        raise InputError(
            f"{place(at)} has the {role} {values[at]}, which is not an exact whole number: store "
            f"ids as integers or strings, or choose other columns with {COLUMNS}"
        )
    return feed.ids_of(column, role, place)
