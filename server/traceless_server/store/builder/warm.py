"""Compile the build kernels before the first load needs them."""

import tempfile
from pathlib import Path

import numpy as np

from traceless_server.formats.ids import from_strings
from traceless_server.store.builder.build import Tuning
from traceless_server.store.builder.builder import Builder
from traceless_server.store.space import Space

_TUNING = Tuning(block=1, run=1024, stride=8)
"""Blocks of one edge make the set of strings grow."""
_MEMORY_LIMIT = 128
"""Enough for these graphs, and so little that their repeated edges start the census."""


def warm_up(temp_dir: Path) -> None:
    """Run every kernel for 32-bit words once, which compiles it or loads it from the cache."""
    dense, sparse = np.array([1, 3], np.int64), np.array([1, 2**40], np.int64)
    for ids in (dense, sparse, from_strings("abcd")):
        with tempfile.TemporaryDirectory(prefix="traceless-", dir=temp_dir) as name:
            folder = Path(name)
            with Builder(Space(folder), folder, _MEMORY_LIMIT, tuning=_TUNING) as builder:
                for _ in range(_MEMORY_LIMIT // 4):
                    builder.add_edges(ids, ids)
                builder.finish(directed=True, reverse=True)
