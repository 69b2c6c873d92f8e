"""Adds the labels to rows that stand for arcs. Each arc is found in its array by bisection.

A label is its number here, as a vertex is its name, so that any batch can wait in the spool.
"""

import contextlib
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from traceless.contract.columns import Array, Columns
from traceless.contract.query import Query
from traceless_server.kernels.events import DISCOVER, FINISH, Events
from traceless_server.kernels.scope import Scope
from traceless_server.query.run import Batches, Run
from traceless_server.query.spool import Spool
from traceless_server.store.graph.labels import NO_LABEL


def _codes(run: Run, scope: Scope, tails: Array, heads: Array) -> Array:
    """Return a column of codes for each way in which a step may go, with -1 for no arc."""
    ends = tails.astype(np.int64), heads.astype(np.int64)
    ways = [ends, ends[::-1]] if scope.both else [ends[::-1] if scope.turned else ends]
    return np.stack([run.placement.codes(run, *way) for way in ways], axis=1)


def listed_labels(run: Run, query: Query) -> Array | None:
    """Tell for each label whether `with_labels` is to give it a row. None asks for no labels."""
    return run.graph.labels.chosen(query.labels) if query.with_labels else None


def with_labels(
    run: Run, scope: Scope, listed: Array | None, rows: Columns, tails: Array, heads: Array
) -> Batches:
    """Yield the rows of the steps from these tails to these heads, once for each listed label."""
    if listed is None:
        yield rows
        return
    for some, owners, numbers in run.graph.labels.spread(_codes(run, scope, tails, heads), listed):
        repeated = {name: column[some][owners] for name, column in rows.items()}
        yield repeated | {"label": numbers.astype(np.int32)}


def with_one_label(
    run: Run, scope: Scope, wanted: Sequence[str] | None, batches: Iterable[Events]
) -> Iterator[Columns]:
    """Give each event the first allowed label of its arc.

    The arrays cannot be searched during an in-place walk, so its events wait in the spool.
    """
    labels = run.graph.labels
    chosen = labels.chosen(wanted) & (labels.names != "")
    with contextlib.closing(Spool(run.resources)) as spool:
        for events in batches:
            spool.append(events._asdict())
        while spool:
            events = Events(**spool.pop_oldest())
            codes = _codes(run, scope, events.parent, events.vertex)
            codes[np.isin(events.kind, (DISCOVER, FINISH)) & (events.parent == events.vertex)] = -1
            column = np.full(len(codes), NO_LABEL, np.int32)
            for some, owners, numbers in labels.spread(codes, chosen):
                owners, firsts = np.unique(owners, return_index=True)
                column[some][owners] = numbers[firsts]
            yield events._asdict() | {"label": column}
