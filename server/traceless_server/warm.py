"""Compile, or fetch from the cache, every kernel that a graph of one width of word can need."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numba.core import event

from traceless.contract.operations import QUESTIONS
from traceless_server import operations
from traceless_server.kernels.arcs import arc_sums, is_well_formed
from traceless_server.kernels.building.pairs import scan_pairs
from traceless_server.kernels.lookup import strings_ascend
from traceless_server.local import open_graph
from traceless_server.query.engines import FIRST_BATCH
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
    with open_graph((["a"], ["b"]), {}, temp_dir=temp_dir) as graph:
        graph.bfs("a").collect()
    scan_pairs(b"1 2\n", " ")
    lone_vertex = np.array([1, 3, 0], f"u{word_bytes}")
    is_well_formed(lone_vertex, 1)
    arc_sums(lone_vertex, 1, 2)
    strings_ascend(np.zeros(0, np.uint8), np.zeros(2, np.int64))
