"""Compile, or fetch from the cache, every kernel that a graph of one width of word can need."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numba.core import event

from traceless.contract.columns import Array
from traceless.contract.operations import QUESTIONS
from traceless_server import operations
from traceless_server.kernels.arcs import arc_sums, is_well_formed
from traceless_server.kernels.bfs.component import PivotComponent
from traceless_server.kernels.building.pairs import scan_pairs
from traceless_server.kernels.events import ONLY_DISCOVER, UNLIMITED, Plan, new_events
from traceless_server.kernels.filters import NO_FILTER
from traceless_server.kernels.forests import flatten, unite
from traceless_server.kernels.lookup import strings_ascend
from traceless_server.local import open_graph
from traceless_server.query.engines import FIRST_BATCH, WORK
from traceless_server.store import builder


def on_compile(call: Callable[[str], None]) -> None:
    """From now on, call this with the name of each function that is not in the cache."""

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, compiling: Any) -> None:
            call(compiling.data["dispatcher"].py_func.__name__)

        def on_end(self, _: object) -> None:
            """The end needs no word: the work goes on."""

    event.register("numba:compile", Listener())


def warm_up(temp_dir: Path, word_bytes: int = 4) -> None:
    """Ask each question, on a graph that is too large for a small walk, and whose table packs."""
    builder.warm_up(temp_dir)
    ids = np.arange(8 * FIRST_BATCH)
    with open_graph(
        (ids[:-1], ids[1:]), {"reverse": True}, temp_dir=temp_dir, word_bytes=word_bytes
    ) as graph:
        for name in QUESTIONS:
            operations.question(name).warm(graph)
        graph.update(add=([0], [-1], ["a"]), remove_vertices=1, reverse=False)
        graph.update(reverse=True)
    with open_graph((["a"], ["b"]), {}, temp_dir=temp_dir) as graph:
        graph.bfs("a").collect()
    scan_pairs(b"1 2\n", " ")
    _warm_for_other_graphs(np.array([1, 3, 0], f"u{word_bytes}"))
    strings_ascend(np.zeros(0, np.uint8), np.zeros(2, np.int64))


def _warm_for_other_graphs(lone_vertex: Array) -> None:
    """Some kernels serve only a graph that is stored, or scattered, or without its in-arcs."""
    is_well_formed(lone_vertex, 1)
    arc_sums(lone_vertex, 1, 2)
    leader = np.arange(2, dtype=np.uint32)
    unite(lone_vertex, NO_FILTER, leader, 1, 3, 3)
    flatten(leader, 1, 2)
    plan = Plan(np.ones(1, np.int64), np.empty(0, np.int64), UNLIMITED, ONLY_DISCOVER, False)
    search = PivotComponent(lone_vertex, lone_vertex[:0], plan, in_place=False)
    while not search.done:
        search.step(new_events(FIRST_BATCH), WORK)
