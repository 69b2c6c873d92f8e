"""A graph of 64-bit words through a snapshot, a server and the wire."""

import contextlib
import pickle
import random
import shutil

import numpy as np
import pytest

from benchmarks.soak_oracle import QUESTIONS, Oracle
from tests.operations.support import in_background, path
from tests.servers import Server, wait_for
from tests.store.probes import graph_folders
from traceless import DeadlineExceededError
from traceless.ingest.preparing import prepare
from traceless_server.kernels.cache import cache_folder, read
from traceless_server.kernels.forests import unite
from traceless_server.store.archive import Archive
from traceless_server.store.catalog import Catalog
from traceless_server.store.loading import Load
from traceless_server.store.memory import Memory

COMPILING = "compiling the kernels for 64-bit words, and calls that need them wait"


@pytest.fixture
def oracle():
    return Oracle(3000, seed=1)


@pytest.fixture
def options(oracle):
    return {"vertices": np.arange(oracle.n), "reverse": True}


@pytest.fixture
def cache(tmp_path):
    """A copy of the kernel cache that lacks one small kernel for 64-bit words."""
    copy = shutil.copytree(cache_folder(), tmp_path / "cache" / cache_folder().name)
    for file in copy.glob(f"{unite.__module__}.unite-*"):
        signature, _ = pickle.loads(read(file.name))
        if signature[0][0][0].dtype.bitwidth == 64:
            file.unlink()
    return copy


@pytest.fixture
def server(tmp_path, oracle, options, cache):
    """It has that cache, and the graph `wide`, which nothing has asked about yet."""
    (data := tmp_path / "data").mkdir()
    with prepare(oracle.edges, options) as (table, choices):
        load = Load(table.chunks(), choices, tmp_path, word_bytes=8)
        Catalog(Archive(data), Memory(tmp_path / "own", 1 << 30)).load("wide", load, replace=False)
    with Server(data_dir=data, env={"TRACELESS_CACHE_DIR": str(cache.parent)}) as running:
        yield running


@contextlib.contextmanager
def frozen_compiler(server):
    """It is caught while it imports numba, long before it can have compiled anything."""
    [worker] = server.workers()
    [compiler] = wait_for(
        lambda: [child for child in worker.children() if "-m" in child.cmdline()],
        what="the compiler's process",
    )
    compiler.suspend()
    try:
        yield
    finally:
        compiler.resume()


@pytest.mark.timeout(900)
def test_a_worker_that_has_to_compile_says_so(server, cache):
    """Other tests assert that no worker compiles. This one shows that they would notice."""
    (cache / ".lock").unlink(missing_ok=True)
    (cache / ".lock").mkdir()  # without this lock, no other process is asked to compile
    with server.connect() as client:
        assert client.graph("wide").bfs(0).count().visited
    assert len(server.compiled_by_workers()) == 1


@pytest.mark.timeout(900)
def test_wide_words_are_compiled_before_the_graph_is_touched(server, oracle, options):
    with server.connect() as client:
        wide, narrow = client.graph("wide"), client.load("narrow", oracle.edges, **options)
        assert wide.info.buffer_bytes == 2 * narrow.info.buffer_bytes
        first = in_background(wide.bfs(0).count)
        wait_for(lambda: server.logs(COMPILING), 120, "the compiler to start")
        with frozen_compiler(server):
            with pytest.raises(DeadlineExceededError):
                wide.bfs(0, timeout=0.1).count()
            assert client.load("other", path(5)).bfs(0).count().visited == 5
            assert not first.done() and not graph_folders(server, "wide")
        assert first.result(800).visited == oracle.size(0, None)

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
        assert not server.compiled_by_workers()
