"""A graph of 64-bit words through a snapshot, a server and the wire."""

import random

import numpy as np
import pytest

from benchmarks.soak_oracle import QUESTIONS, Oracle
from tests.operations.support import path
from tests.servers import Server
from tests.store.probes import graph_folders
from traceless import DeadlineExceededError
from traceless.contract.loading import prepare
from traceless_server.store.archive import Archive
from traceless_server.store.catalog import Catalog
from traceless_server.store.loading import Load
from traceless_server.store.memory import Memory


@pytest.mark.timeout(900)
def test_wide_words_are_compiled_before_the_graph_is_touched(tmp_path):
    oracle, data = Oracle(3000, seed=1), tmp_path / "data"
    data.mkdir()
    options = {"vertices": np.arange(oracle.n), "reverse": True}
    with prepare(oracle.edges, options) as (table, choices):
        load = Load(table.chunks(), choices, tmp_path, word_bytes=8)
        Catalog(Archive(data), Memory(tmp_path / "own", 1 << 30)).load("wide", load, replace=False)

    with Server(data_dir=data) as server, server.connect() as client:
        wide, narrow = client.graph("wide"), client.load("narrow", oracle.edges, **options)
        assert wide.info.buffer_bytes == 2 * narrow.info.buffer_bytes
        with pytest.raises(DeadlineExceededError):
            wide.bfs(0, timeout=0.3).count()
        assert not graph_folders(server, "wide")
        assert client.load("other", path(5)).bfs(0).count().visited == 5

        for engine in ("auto", "in-place", "read-only", "paper"):
            for order in ("bfs", "dfs"):
                found = getattr(wide, order)(0, engine=engine).collect()
                assert len(found) == oracle.size(0, None) and oracle.goes_on(order, 0, found, 0)
            walks = (g.dfs(0, blocked=1, engine=engine).count().visited for g in (wide, narrow))
            assert len(set(walks)) == 1
        for direction in ("in", "both"):
            for engine in ("in-place", "read-only"):
                walks = (g.dfs(0, direction=direction, engine=engine) for g in (wide, narrow))
                assert np.array_equal(*(walk.collect().vertex for walk in walks))
        assert all(question(wide, random.Random(0))(oracle) for question in QUESTIONS)
        assert wide.components().count == narrow.components().count
        assert wide.find_cycle() == narrow.find_cycle() and wide.verify()
        assert not server.logs("a worker is compiling kernels")
