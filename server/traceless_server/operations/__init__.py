"""One module for each question in `contract.operations`, named as it is there."""

import functools
import importlib
from typing import Protocol, cast

from traceless import Graph
from traceless.contract.query import Query
from traceless.errors import TracelessError
from traceless_server.query.answer import Answer
from traceless_server.query.run import Batches, Run


class QuestionModule(Protocol):
    """What each of these modules has. Its docstring says what memory the question takes."""

    def answer(self, run: Run, query: Query) -> Batches:
        """Yield one batch or more, with the declared columns, and with vertices as names."""

    def warm(self, graph: Graph) -> None:
        """Ask what makes its kernels compile. The graph is a path from 0, with its in-arcs."""


@functools.cache
def question(name: str) -> QuestionModule:
    return cast(QuestionModule, importlib.import_module(f"{__name__}.{name}"))


def start(run: Run, query: Query, *, for_the_wire: bool = False) -> Answer:
    """Return the answer to a query. No work is done until it is read."""
    try:
        run.admit(query)
        batches = question(query.operation).answer(run, query)
    except TracelessError:
        run.close()
        raise
    return Answer(run, query, batches, for_the_wire=for_the_wire)
