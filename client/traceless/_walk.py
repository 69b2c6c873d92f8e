"""Answers that are read as they come, blocking."""

import itertools
from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING, Any, Self

from traceless._batch import Batch, optional_module
from traceless._gather import gather
from traceless._reading import BaseStream, Progress
from traceless._types import Event, Summary
from traceless.contract.columns import Part
from traceless.contract.query import Transport
from traceless.errors import InvalidArgumentError


def _read(transport: Transport, progress: Progress) -> Generator[Part, None, None]:
    parts = transport.run(progress.query)
    try:
        yield from map(progress.note, parts)
    finally:
        parts.close()


def _batches(parts: Iterator[Part], progress: Progress) -> Iterator[Batch]:
    yield from filter(len, map(progress.batch, parts))
    progress.finished()


class Stream(BaseStream):
    """An answer in rows, which starts when it is first read, and can be read once.

    Closing it, leaving its `with` block or dropping it cancels what is left.
    """

    def __init__(self, transport: Transport, progress: Progress) -> None:
        self._progress, self._parts = progress, _read(transport, progress)
        self._rows: Iterator[Any] | None = None

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Any:
        if self._rows is None:
            self._rows = itertools.chain.from_iterable(self.batches())
        row = next(self._rows, None)
        if row is None:
            self._progress.finished()  # a failed stream must not look complete
            raise StopIteration
        return row

    def batches(self) -> Iterator[Batch]:
        """Yield the rows as columns, which is far faster than one by one."""
        self._progress.start()
        return _batches(self._parts, self._progress)

    def collect(self) -> Batch:
        """Return all rows as one batch."""
        self._progress.start()
        self._progress.query = self._progress.query._replace(drained=True)
        try:
            return self._progress.batch(gather(self._parts, self._progress.vertices))
        finally:
            self._parts.close()

    def to_arrow(self) -> Any:
        """Return all rows as a `pyarrow.Table`."""
        optional_module("pyarrow")  # before the stream is used up
        return self.collect().to_arrow()

    def to_pandas(self) -> Any:
        """Return all rows as a `pandas.DataFrame`."""
        optional_module("pandas")
        return self.collect().to_pandas()

    def close(self) -> None:
        """Cancel what is left."""
        if getattr(self._parts, "gi_running", False):
            raise InvalidArgumentError(
                f"another thread is reading this {self._progress.noun}: close it there"
            )
        self._progress.close()
        self._parts.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Walk(Stream):
    """A BFS or DFS, as a stream of `Event`s."""

    if TYPE_CHECKING:

        def __next__(self) -> Event: ...

    def count(self) -> Summary:
        """Return the summary alone. No event is sent."""
        if self.summary is None:
            self._progress.ask_for_count()
            self.collect()
        return self._progress.finished()

    def visit(self, visitor: object) -> Summary:
        """Call those of the paper's four functions that `visitor` has.

        They are `preprocess(v)`, `postprocess(v)`, `preexplore(u, v)` and `postexplore(u, v)`.
        """
        deliver = self._progress.ask_for_visits(visitor)
        with self:
            for batch in self.batches():
                deliver(batch)
        return self._progress.finished()

    def to_networkx(self) -> Any:
        """Return the traversal tree as a `networkx.DiGraph`."""
        self._progress.ask_for_tree()
        return self.collect().to_networkx()
