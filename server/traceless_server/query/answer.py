"""A query's answer as a stream of parts in the user's ids, which any thread may cancel."""

import threading
from collections.abc import Iterator

from traceless.contract.columns import Columns, Part, row_count
from traceless.contract.operations import QUESTIONS
from traceless.contract.query import Query
from traceless_server.query.relay import Relay
from traceless_server.query.run import Batches, Run

_MOST_ID_BYTES = 2 << 20
"""A part's ids take no more, which keeps its message well under gRPC's cap of 4 MiB."""


class Answer:
    """An iterator of parts, the last of which has the summary. It owns its run.

    The work is done on the reader's thread for as long as the run holds nothing between batches,
    which covers every small query. From then on a `Relay` does it.
    """

    def __init__(self, run: Run, query: Query, batches: Batches) -> None:
        self.run, self._batches = run, batches
        self._types = QUESTIONS[query.operation].columns
        self._relay: Relay | None = None
        self._reading = threading.Lock()
        self._pending: list[Columns] = []
        self._ahead: Columns | None = None
        self._no_rows: Columns = {}
        self._ended = False

    def __iter__(self) -> Iterator[Part]:
        return self

    def __next__(self) -> Part:
        if self._ended and not self._pending:
            raise StopIteration
        try:
            with self._reading:
                self.run.check()
                return self._next_part()
        except BaseException:
            self.run.cancellation.cancelled = True
            raise
        finally:
            if self.run.cancellation.cancelled or (self._ended and not self._pending):
                self._clean_up()

    def cancel(self) -> None:
        """End the answer, without waiting for the restore."""
        self.run.cancellation.cancelled = True
        self._clean_up()

    def close(self) -> None:
        """End the answer, and wait for the restore."""
        self.cancel()
        if self._relay:
            self._relay.join()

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
        ids = self.run.graph.ids
        columns = {
            name: ids.ids(column) if self._types[name].dtype is None else column
            for name, column in self._pending.pop(0).items()
        }
        return Part(columns, self.run.summary() if self._ended and not self._pending else None)

    def _fetch(self) -> None:
        """Queue the next batch, and learn early if it is the last, so that it gets the summary."""
        batch = self._relay.take() if self._relay else self._ahead or next(self._batches)
        if batch is None:
            self._ended, batch = True, self._no_rows
        elif self._relay is None:
            if self.run.holds_anything:
                self._no_rows = {name: column[:0].copy() for name, column in batch.items()}
                self._relay = Relay(self.run, self._batches)
                self.run.resources.streams.add(self)
            else:
                self._ahead = next(self._batches, None)
                self._ended = self._ahead is None
        rows = row_count(batch)
        most = _MOST_ID_BYTES // (2 * self.run.graph.ids.longest + 6)
        if rows <= most:
            self._pending = [batch]
        else:
            starts = range(0, rows, most)
            self._pending = [{k: c[i : i + most] for k, c in batch.items()} for i in starts]
