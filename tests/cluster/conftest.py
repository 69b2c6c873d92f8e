import contextlib

import pytest

from tests.cluster.support import dask_cluster, wait_until_quiet
from tests.operations.support import METRICS, narrow, wait_until_idle
from tests.servers import Server, wait_for


@pytest.fixture(scope="module")
def cluster():
    """A scheduler and three workers, which the tests of a file share. They kill none of it."""
    with dask_cluster() as running:
        yield running
        assert "Traceback" not in running.log_path.read_text()


@pytest.fixture(scope="module")
def server(cluster):
    with Server("--dask", cluster.address, "--workers", 2, *METRICS) as running:
        yield running
        assert not running.compiled_by_workers()
        assert not running.logs("a request failed unexpectedly")


@pytest.fixture
def client(server, cluster):
    """Its streams stall when it stops reading. Whatever a test does must leave nothing behind."""
    with narrow(server.address) as connected:
        yield connected
        wait_until_idle(server)
        wait_until_quiet(cluster)
        for info in connected.graphs():
            with contextlib.suppress(LookupError):
                connected.drop(info.name)
    wait_for(lambda: not any(w["shards"] for w in cluster.census()), what="the shards to go")
