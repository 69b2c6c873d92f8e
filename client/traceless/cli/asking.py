"""How a command puts a question to its graph, and writes the answer as it comes."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from traceless._types import StopReason, Summary
from traceless.cli.console.messages import answer_no, say
from traceless.cli.input.sources import open_source
from traceless.cli.options import Format, Output, Source
from traceless.cli.output.destination import ROW_FORMATS, Destination, open_destination
from traceless.errors import CycleError

if TYPE_CHECKING:
    from traceless import Graph
    from traceless.contract.columns import Columns, Part


class Asker:
    """Streams answers. `gathering` is the graph itself, whose methods gather them in memory."""

    summary: Summary
    """The summary of the latest answer. It is set when that answer's last batch is read."""

    def __init__(self, graph: "Graph", timeout: float | None, stack: contextlib.ExitStack) -> None:
        self.gathering, self.info, self.timeout, self._stack = graph, graph.info, timeout, stack

    def rows(self, operation: str, **options: Any) -> Iterator["Columns"]:
        """Return the batches of an answer, of which there is at least one."""
        from traceless.contract.query import make_query

        query = make_query(operation, timeout=self.timeout, **options)
        parts = self._stack.enter_context(contextlib.closing(self.gathering._transport.run(query)))
        return map(self._columns, parts)

    def _columns(self, part: "Part") -> "Columns":
        if part.summary:
            self.summary = part.summary
        return part.columns

    def count(self, operation: str, **options: Any) -> Summary:
        list(self.rows(operation, count_only=True, **options))
        return self.summary

    def has(self, ids: Sequence[str]) -> Any:
        return self.gathering.contains(ids, timeout=self.timeout)

    def note_limit(self) -> None:
        if self.summary.stop_reason == StopReason.LIMIT:
            say("note: stopped at --limit, and there may be more")


@contextlib.contextmanager
def asking(source: Source) -> Iterator[Asker]:
    """Open the graph for questions. Leaving the block cancels what is left of their answers."""
    with open_source(source) as graph, contextlib.ExitStack() as stack:
        yield Asker(graph, source.connection.timeout, stack)


@dataclass(frozen=True)
class Inquiry:
    """The options of every command that writes rows: where they go, and which graph is asked."""

    output: Output
    source: Source

    @contextlib.contextmanager
    def open(self, offered: Sequence[Format] = ROW_FORMATS) -> Iterator[tuple[Asker, Destination]]:
        with open_destination(self.output, offered) as destination, asking(self.source) as graph:
            yield graph, destination

    def answer(
        self, operation: str, no: str = "", no_at: StopReason = StopReason.COMPLETED, **options: Any
    ) -> None:
        """Write the rows. Say `no`, if given, when there are none and the reason is `no_at`."""
        with self.open() as (graph, destination):
            batches = graph.rows(operation, **options)
            try:
                for first in batches:
                    if not no or len(first["vertex"]):
                        break
                else:
                    if graph.summary.stop_reason == no_at:
                        answer_no(no)
                destination.write_rows(itertools.chain([first], batches))
            except CycleError as error:
                answer_no(str(error))
            graph.note_limit()
