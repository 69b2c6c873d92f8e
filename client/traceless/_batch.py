"""Results as NumPy columns, and their conversions."""

import collections
import functools
import importlib
import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from traceless._types import Event, EventKind
from traceless.contract.columns import Array, Columns, row_count
from traceless.contract.operations import FIELDS
from traceless.contract.wording import quote
from traceless.errors import InvalidArgumentError, UnsupportedError

_KIND_BY_NUMBER = np.array([None, *EventKind], object)
_KIND_TEXTS = ["", *map(str, EventKind)]
_ROWS_IN_REPR = 3


def optional_module(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise UnsupportedError(f"this needs {name}: pip install {name}") from error


def as_arrow(columns: Columns) -> Any:
    arrow, table = optional_module("pyarrow"), {}
    for name, column in columns.items():
        if name == "kind":
            table[name] = arrow.array(_KIND_TEXTS).take(column)
        else:
            table[name] = arrow.array(column, arrow.string() if column.dtype == "O" else None)
    return arrow.table(table)


def as_pandas(columns: Columns) -> Any:
    pandas, frame = optional_module("pandas"), dict[str, Any](columns)
    if "kind" in frame:
        frame["kind"] = pandas.Categorical.from_codes(frame["kind"] - 1, _KIND_TEXTS[1:])
    return pandas.DataFrame(frame)


def _start_of(column: Array) -> str:
    first = (str(v) if isinstance(v, str) else v for v in column[:_ROWS_IN_REPR].tolist())
    return f"[{', '.join([*map(quote, first), *['...'] * (len(column) > _ROWS_IN_REPR)])}]"


def _make_row(names: tuple[str, ...], values: Iterable[Any]) -> Any:
    return _row_type(names)._make(values)


@functools.cache
def _row_type(names: tuple[str, ...]) -> Any:
    if names == FIELDS:
        return Event
    # Pickle cannot find a class that is made here, so a row says how to make it again.
    members = {"__slots__": (), "__reduce__": lambda row: (_make_row, (names, tuple(row)))}
    return type("Row", (collections.namedtuple("Row", names),), members)


class Batch:
    """Rows as columns of equal length. A column that was not sent is None.

    Ids are int64, or objects that are strings. `depth` is uint32, `query` is int64, and `kind`
    holds `EventKind`s.
    """

    query: Any = None
    vertex: Any = None
    parent: Any = None
    depth: Any = None
    label: Any = None
    _columns: Columns
    _names: tuple[str, ...] = FIELDS

    def __init__(self, columns: Columns, names: tuple[str, ...] = FIELDS) -> None:
        vars(self).update(columns, _columns=columns, _names=names)
        vars(self).pop("kind", None)

    @functools.cached_property
    def kind(self) -> Any:
        return _KIND_BY_NUMBER[self._columns["kind"]] if "kind" in self._columns else None

    def __len__(self) -> int:
        return row_count(self._columns)

    def __iter__(self) -> Iterator[Any]:
        columns = [getattr(self, name) for name in self._names]
        values = (itertools.repeat(None, len(self)) if c is None else c.tolist() for c in columns)
        return map(_row_type(self._names)._make, zip(*values, strict=True))

    def __repr__(self) -> str:
        starts = (f"{name}={_start_of(getattr(self, name))}" for name in self._in_order())
        return f"<Batch of {len(self):,} rows: {', '.join(starts)}>"

    def to_arrow(self) -> Any:
        """Return a `pyarrow.Table` of the columns that were sent."""
        return as_arrow(self._in_order())

    def to_pandas(self) -> Any:
        """Return a `pandas.DataFrame` of the columns that were sent. `kind` is categorical."""
        return as_pandas(self._in_order())

    def to_networkx(self) -> Any:
        """Return the traversal tree as a `networkx.DiGraph`, with `depth` on its nodes.

        Edge events add their arcs, each with its `kind`.
        """
        if self._names != FIELDS:
            if self.parent is None:
                raise InvalidArgumentError("to_networkx needs rows that have a parent")
            kinds = np.ones(len(self), np.uint8)
            return Batch({"kind": kinds, **self._columns}).to_networkx()
        if missing := [name for name in FIELDS[:3] if name not in self._columns]:
            raise InvalidArgumentError(f"to_networkx needs {missing[0]!r} among the fields")
        graph = optional_module("networkx").DiGraph()
        for kind, vertex, parent, depth in self:
            if kind in (EventKind.DISCOVER, EventKind.FINISH):
                graph.add_node(vertex, **({} if depth is None else {"depth": depth}))
                if parent != vertex:
                    graph.add_edge(parent, vertex)
            else:
                is_tree = kind == EventKind.FINISH_EDGE
                graph.add_edge(parent, vertex, kind=str(EventKind.TREE_EDGE if is_tree else kind))
        return graph

    def _in_order(self) -> Columns:
        return {name: self._columns[name] for name in self._names if name in self._columns}
