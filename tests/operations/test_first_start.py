"""A server whose kernel cache is empty.

`.ci/run` names its own cache in EMPTY_KERNEL_CACHE, so that the kernels are compiled only once.
"""

import os

import numpy as np
import pytest

from benchmarks.graphs import kronecker
from tests.operations.support import kill
from tests.servers import Server
from traceless import DeadlineExceededError

REST = "compiling the other kernels, and calls that need them wait"


@pytest.mark.timeout(900)
def test_a_load_and_a_bfs_come_first_and_the_rest_follows(tmp_path):
    sample, text = kronecker(1 << 15), tmp_path / "edges.txt"
    text.write_text("10 20\n20 5000000000\n")
    cache = {"TRACELESS_CACHE_DIR": os.environ.get("EMPTY_KERNEL_CACHE", str(tmp_path / "cache"))}
    with Server("--workers", 2, env=cache) as server, server.connect() as client:
        assert server.logs("still starting: compiling the first kernels")[-1]["done"] == "100%"
        large = client.load("large", (sample.sources, sample.targets), directed=False)
        named = client.load("named", (["a", "b"], ["b", "c"], ["x", "y"]), reverse=True)
        sparse, source = client.load("sparse", text), int(sample.sources[0])
        depths = [
            np.bincount(large.bfs(source, engine=e).collect().depth) for e in ("auto", "in-place")
        ]
        assert np.array_equal(*depths) and depths[0].sum() > 20_000
        assert [e.vertex for e in named.bfs("c", direction="in", labels="y")] == ["c", "b"]
        assert sparse.bfs(10).count().visited == 3 and large.verify()
        with pytest.raises(DeadlineExceededError):
            named.dfs("a", timeout=0.2).count()
        assert not server.compiled_by_workers()

        for worker in server.workers():  # their successors go on where they stopped
            kill(worker)
        assert [event.vertex for event in named.dfs("a")] == ["a", "b", "c"]
        assert named.update(add=[("c", "a")]) and named.components(strong=True).count == 1
        assert server.logs(REST)[-1]["done"] == "100%"
        assert not server.compiled_by_workers()

        server.stop()
        assert "compiling" not in server.start().log_path.read_text()
