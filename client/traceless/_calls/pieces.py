"""Cuts a query that is too long for one request into several, and joins their summaries."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from traceless._types import Summary
from traceless.contract.operations import QUESTIONS
from traceless.contract.query import MAX_IDS, Query

_MOST_QUESTIONS = 1 << 18
_MOST_CHARACTERS = 1 << 22
"""At four bytes each, a quarter of what a server takes in one request."""


def pieces(query: Query) -> Iterator[Query]:
    """Yield one query or more, which together ask what `query` does."""
    lists = {name: getattr(query, name) for name in QUESTIONS[query.operation].one_for_each}
    if not lists or not len(query.sources):
        yield query
        return
    most, first = min(_MOST_QUESTIONS, (MAX_IDS - len(query.blocked)) // len(lists)), 0
    while first < len(query.sources):
        last = first + most
        texts = [ids[first:last] for ids in lists.values() if isinstance(ids, list)]
        if texts:
            sizes = np.sum([np.fromiter(map(len, ids), np.int64) for ids in texts], axis=0)
            last = first + max(int(sizes.cumsum().searchsorted(_MOST_CHARACTERS, "right")), 1)
        yield query._replace(offset=first, **{name: ids[first:last] for name, ids in lists.items()})
        first = last


def joined(earlier: Summary | None, later: Summary) -> Summary:
    if earlier is None:
        return later
    return dataclasses.replace(
        later,
        visited=earlier.visited + later.visited,
        max_depth=max(earlier.max_depth, later.max_depth),
        queued_seconds=earlier.queued_seconds + later.queued_seconds,
        kernel_seconds=earlier.kernel_seconds + later.kernel_seconds,
    )
