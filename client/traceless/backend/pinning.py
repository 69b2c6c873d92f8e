"""Lets one call of NetworkX's, which may ask several questions, see one generation of a graph."""

import contextlib
import itertools
from collections.abc import Callable, Generator, Iterator
from typing import Any, cast

from traceless import CancelledError, Graph
from traceless.contract.columns import Part
from traceless.contract.query import Query, Transport

_ATTEMPTS = 8


class _Pinned:
    """Answers from the graph as it was when this was made, or raises `CancelledError`."""

    def __init__(self, graph: Graph) -> None:
        self._transport, self.info, self._generation = graph._transport.latest()
        if self.info.directed != graph.info.directed:  # NetworkX has already gone by that
            raise CancelledError(
                f"{self.info.name!r} was replaced by a graph of the other direction: open it again"
            )

    def is_outdated(self) -> bool:
        return self._transport.latest()[1:] != (self.info, self._generation)

    def run(self, query: Query) -> Generator[Part, None, None]:
        query = query._replace(generation=self._generation)
        with contextlib.closing(self._transport.run(query)) as parts:
            first = next(parts)
            # An older server names no generation. There the description must be the same after.
            if not self._generation and self.is_outdated():
                raise CancelledError("the graph was replaced or updated in the middle of a call")
            yield first
            yield from parts


def on_one_generation(graph: Graph, work: Callable[[Graph], Any], attempts: int = _ATTEMPTS) -> Any:
    """Return what `work` makes of the latest graph. It starts again if the graph changes."""
    pinned = _Pinned(graph)

    def again() -> Any:
        """Call this in the handler of a `CancelledError`. One of another cause is raised on."""
        if attempts == 1 or not pinned.is_outdated():
            raise
        return on_one_generation(graph, work, attempts - 1)

    try:
        result = work(Graph(cast(Transport, pinned), pinned.info))
    except CancelledError:
        return again()
    return _or_again(result, again) if isinstance(result, Iterator) else result


def _or_again(items: Iterator[Any], again: Callable[[], Any]) -> Iterator[Any]:
    """An iterator asks its questions only when it is read, and can start again until it yields."""
    try:
        first = list(itertools.islice(items, 1))
    except CancelledError:
        first, items = [], again()
    yield from first
    yield from items
