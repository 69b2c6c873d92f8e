"""Compile, or fetch from the cache, every kernel that a graph of 32-bit words can need.

Those for 64-bit words are compiled when first used: such a graph takes far longer to load.
"""

from pathlib import Path

import numpy as np

from traceless.contract.operations import QUESTIONS
from traceless_server import operations
from traceless_server.kernels.arcs import arc_sums, is_well_formed
from traceless_server.kernels.building.pairs import scan_pairs
from traceless_server.kernels.lookup import strings_ascend
from traceless_server.local import open_graph
from traceless_server.query.engines import FIRST_BATCH
from traceless_server.store import builder


def warm_up(temp_dir: Path) -> None:
    """Ask each question, on a graph whose whole walk is just too large to count as small."""
    builder.warm_up(temp_dir)
    ids = np.arange(2 * FIRST_BATCH)
    with open_graph((ids[:-1], ids[1:]), {"reverse": True}, temp_dir=temp_dir) as graph:
        for name in QUESTIONS:
            operations.question(name).warm(graph)
    with open_graph((["a"], ["b"]), {}, temp_dir=temp_dir) as graph:
        graph.bfs("a").collect()
    scan_pairs(b"1 2\n", " ")
    lone_vertex = np.array([1, 3, 0], np.uint32)
    is_well_formed(lone_vertex, 1)
    arc_sums(lone_vertex, 1, 2)
    strings_ascend(np.zeros(0, np.uint8), np.zeros(2, np.int64))
