"""Run every kernel that a graph of one form of buffer can need: that compiles it, or loads it.

The work is cut into jobs, which processes can share. The first few are all that it takes to load a
graph and run a plain BFS. They call their kernels directly, so that none waits for the builder's.
"""

import contextlib
import functools
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from traceless import Graph
from traceless.contract.operations import QUESTIONS
from traceless.contract.query import Query
from traceless_server import operations
from traceless_server.kernels import wire
from traceless_server.kernels.arcs import arc_sums
from traceless_server.kernels.bfs import thick
from traceless_server.kernels.bfs.component import PivotComponent
from traceless_server.kernels.bfs.walker import Bfs
from traceless_server.kernels.building.pairs import scan_pairs
from traceless_server.kernels.checks import count_if_sound
from traceless_server.kernels.events import (
    IN_PLACE,
    ONLY_DISCOVER,
    OUTSIDE,
    UNLIMITED,
    Home,
    Plan,
    Walker,
    new_events,
)
from traceless_server.kernels.scope import Scope, View
from traceless_server.kernels.sift import LEVELS, Rules, sift
from traceless_server.local import open_graph
from traceless_server.query.sharded import trees
from traceless_server.query.structure.strong import pivot_of
from traceless_server.query.walks.engines import FIRST_BATCH, WORK
from traceless_server.store import builder
from traceless_server.store.graph.ids import NO_NAMES, warm_up_ids, warm_up_packed_ids
from traceless_server.store.graph.shape import FORMS, Form, self_loop
from traceless_server.store.resident import Buffers

_PLAN = Plan(np.ones(1, np.int64), Scope(), UNLIMITED, ONLY_DISCOVER, False)


class _Stage:
    """What the jobs work on."""

    def __init__(self, temp_dir: Path, form: Form, stack: contextlib.ExitStack) -> None:
        self.temp_dir, self.form, self._stack = temp_dir, form, stack
        self.rows = self_loop(form)
        self.lone_vertex = View(self.rows, self.rows, Scope())

    def open(self, edges: tuple[Any, ...]) -> Graph:
        options = {"reverse": True, "compact": self.form.compact}
        graph = open_graph(edges, options, temp_dir=self.temp_dir, word_bytes=self.form.word_bytes)
        return self._stack.enter_context(graph)

    def new_path(self) -> Graph:
        """Open a path that is too long for a small walk, and has enough offsets to pack."""
        ids = np.arange(8 * FIRST_BATCH)
        return self.open((ids[:-1], ids[1:]))

    @functools.cached_property
    def path(self) -> Graph:
        return self.new_path()


def _finish(walker: Walker) -> None:
    while not walker.done:
        walker.step(new_events(FIRST_BATCH), WORK)
    walker.restore()


def _large_bfs(stage: _Stage) -> None:
    _finish(Bfs(stage.lone_vertex, _PLAN, IN_PLACE))


def _thick_levels(stage: _Stage) -> None:
    thick.warm_up(*Bfs(stage.lone_vertex, _PLAN, OUTSIDE).start())


def _small_bfs(stage: _Stage) -> None:
    plan = _PLAN._replace(scope=Scope(blocked=_PLAN.sources))
    _finish(Bfs(stage.lone_vertex._replace(scope=plan.scope), plan, Home(FIRST_BATCH)))
    sift(new_events(0), 0, 0, Rules(0, 0, 0, NO_NAMES, NO_NAMES), np.zeros(LEVELS, np.int64))


def _reading(stage: _Stage) -> None:
    scan_pairs(b"1 2\n", " ")
    count_if_sound(stage.rows)
    arc_sums(stage.rows, 1, 2)
    warm_up_ids()
    if stage.form.compact:
        warm_up_packed_ids()


def _large_requests(stage: _Stage) -> None:
    holds, stack = np.zeros((1, wire.FIELDS), np.int64), np.zeros((1, 2), np.int64)
    wire.count_values(np.frombuffer(b"", np.uint8), holds, stack, 0)


def _building(stage: _Stage) -> None:
    builder.warm_up(stage.temp_dir)
    stage.open(([0, 0], [1, 1], ["a", "b"]))


def _updates(stage: _Stage) -> None:
    graph = stage.new_path()
    graph.update(add=([0], [-1], ["a"]), remove_vertices=1, reverse=False)
    graph.update(reverse=True)
    if stage.form.compact:
        graph.update(compact=False)
        graph.update(compact=True)


def _giant_component(stage: _Stage) -> None:
    """Call these kernels directly, since a query would need a large graph with scattered arcs."""
    _finish(PivotComponent(stage.lone_vertex, _PLAN, OUTSIDE))
    pivot_of(Buffers(stage.rows, stage.rows), NO_NAMES)


def _question(name: str, stage: _Stage) -> None:
    operations.question(name).warm(stage.path)


_FIRST: dict[str, Callable[[_Stage], None]] = {
    "large BFS": _large_bfs,
    "building": _building,
    "small BFS": _small_bfs,
    "thick levels": _thick_levels,
    "reading": _reading,
    "large requests": _large_requests,
}
_JOBS: dict[str, Callable[[_Stage], None]] = {
    **_FIRST,
    **{name: functools.partial(_question, name) for name in QUESTIONS},
    "updates": _updates,
    "giant component": _giant_component,
    "questions to a cluster": lambda _: trees.warm_up(),
}
FIRST_JOBS, ALL_JOBS = tuple(_FIRST), tuple(_JOBS)


def needs_only_first_jobs(query: Query) -> bool:
    is_plain = set(query.events) <= {"discover"} and "label" not in query.fields
    return (
        query.operation == "bfs"
        and is_plain
        and query.direction != "both"
        and query.engine != "paper"
    )


def warm_up(temp_dir: Path, form: Form = FORMS["4"], jobs: Iterable[str] = ALL_JOBS) -> None:
    with contextlib.ExitStack() as stack:
        stage = _Stage(temp_dir, form, stack)
        for job in jobs:
            _JOBS[job](stage)
