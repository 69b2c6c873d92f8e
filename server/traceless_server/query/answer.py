"""A query's answer as a stream of parts in the user's ids, which any thread may cancel."""

import threading
from collections.abc import Generator, Iterator

import numpy as np

from traceless.contract.columns import LABELS, VERTICES, Array, Columns, Part, row_count
from traceless.contract.operations import QUESTIONS
from traceless.contract.query import Query
from traceless.errors import TracelessError
from traceless_server.query.relay import Relay
from traceless_server.query.run import Batches, Run

_MOST_BYTES = 2 << 20
"""A part takes no more, which keeps its message well under gRPC's cap of 4 MiB."""
# A row has at most two ids, each with a tag and a length, and this many bytes of numbers.
_FRAMING, _OTHER_COLUMNS = 3, 16


def _as_names(column: Array) -> Array:
    """Return a column of vertices as the id tables read it. They check that each is a name."""
    if column.dtype != np.uint32 and not np.array_equal(column, column.astype(np.uint32)):
        raise IndexError("a column of vertices holds a number that names none")
    return np.ascontiguousarray(column, np.uint32)


class Answer:
    """An iterator of parts, the last of which has the summary. It owns its run.

    The work is done on the reader's thread for as long as the run holds nothing between batches,
    which covers every small query. From then on a `Relay` does it, unless the reader drains it.
    """

    def __init__(self, run: Run, query: Query, batches: Batches, *, for_the_wire: bool) -> None:
        self.run, self._batches = run, batches
        self._as_ids = run.graph.ids.for_the_wire if for_the_wire else run.graph.ids.ids
        self._operation = QUESTIONS[query.operation]
        self._relay: Relay | None = None
        self._reading = threading.Lock()
        self._pending: list[Columns] = []
        self._ahead: Columns | None = None
        self._no_rows: Columns = {}
        self._ended = False
        self._drainer: int | None = None

    def __iter__(self) -> Iterator[Part]:
        return self

    def __next__(self) -> Part:
        if self._ended and not self._pending:
            raise StopIteration
        try:
            with self._reading:
                self.run.check()
                return self._next_part()
        except BaseException as error:
            self.run.cancellation.cancelled = True
            self._explain(error)
            raise
        finally:
            if self.run.cancellation.cancelled or (self._ended and not self._pending):
                self._clean_up()

    def drain(self) -> Generator[Part, None, None]:
        """Yield the parts to a reader that never pauses, and so can do all the work itself."""
        run, self._drainer = self.run, threading.get_ident()
        with self._reading:
            try:
                run.check()
                for batch in self._batches:
                    run.check()
                    yield Part(self._as_sent(batch))
            except Exception as error:
                self._explain(error)
                raise
            finally:
                self._batches.close()
                run.close()
        yield self._last_part({})

    def cancel(self) -> None:
        """End the answer, without waiting for the restore."""
        self.run.cancellation.cancelled = True
        self._clean_up()

    def close(self) -> None:
        """End the answer, and wait for the restore."""
        self.cancel()
        if self._relay:
            self._relay.join()
        elif self._drainer not in (None, threading.get_ident()):
            with self._reading:
                pass

    def _explain(self, error: BaseException) -> None:
        """Raise if an unexpected error came of a snapshot that was written to meanwhile."""
        if isinstance(error, Exception) and not isinstance(error, TracelessError):
            self.run.graph.check_untouched()

    def _clean_up(self) -> None:
        # A reader that is in the middle of a part will come here again when it has finished.
        is_idle = self._reading.acquire(blocking=False)
        try:
            if self._relay:
                self.run.resources.streams.discard(self)
                self._relay.close()
            elif is_idle:
                self._batches.close()
                self.run.close()
        finally:
            if is_idle:
                self._reading.release()

    def _next_part(self) -> Part:
        if not self._pending:
            self._fetch()
        columns = self._as_sent(self._pending.pop(0))
        return Part(columns) if self._pending or not self._ended else self._last_part(columns)

    def _last_part(self, columns: Columns) -> Part:
        generation = self.run.graph.manifest.generation if self._operation.one_for_each else ""
        return Part(columns, self.run.summary(), generation)

    def _as_sent(self, batch: Columns) -> Columns:
        columns, graph = {}, self.run.graph
        for name, column in batch.items():
            if (kind := self._operation.columns[name]) is VERTICES:
                columns[name] = self._as_ids(_as_names(column))
            elif kind is LABELS:
                columns[name] = graph.labels.texts(column)
            else:
                columns[name] = np.ascontiguousarray(column, kind.dtype)
        graph.check_untouched()
        return columns

    def _fetch(self) -> None:
        """Queue the next batch, cut into parts that each fit a message."""
        batch, longest = self._next_batch(), self.run.graph.ids.longest + _FRAMING
        label = self.run.graph.labels.longest + _FRAMING if "label" in batch else 0
        rows, most = row_count(batch), _MOST_BYTES // (2 * longest + label + _OTHER_COLUMNS)
        if rows <= most:
            self._pending = [batch]
        else:
            starts = range(0, rows, most)
            self._pending = [{k: c[i : i + most] for k, c in batch.items()} for i in starts]

    def _next_batch(self) -> Columns:
        """Where it can, look one batch ahead, so that the last one gets the summary."""
        run = self.run
        batch, self._ahead = self._ahead, None
        if batch is None:
            run.has_more = False
            batch = self._relay.take() if self._relay else next(self._batches, None)
        if batch is None:
            self._ended = True
            return self._no_rows
        if self._relay is None:
            if not run.holds_anything and not run.has_more:
                self._ahead = next(self._batches, None)
                self._ended = self._ahead is None
            if not self._ended:
                self._no_rows = {name: column[:0].copy() for name, column in batch.items()}
            elif crew := run.held_shards:
                crew.close()
            if run.holds_anything or run.held_shards:
                self._relay = Relay(run, self._batches)
                run.resources.streams.add(self)
        return batch
