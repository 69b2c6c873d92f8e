import pytest

from tests.operations.support import METRICS, client_of_each, narrow, wait_until_idle
from tests.servers import Server


@pytest.fixture(scope="session")
def _pair():
    with Server("--workers", 2, *METRICS) as running:
        yield running
        assert not running.compiled_by_workers()


@pytest.fixture
def pair(_pair):
    """An idle server with two workers and metrics. Tests share it, and kill none of it."""
    wait_until_idle(_pair)
    return _pair


@pytest.fixture
def clients(pair):
    """Two clients that stall at once when they stop reading, each on a different worker."""
    with client_of_each(pair) as found:
        yield list(found.values())


@pytest.fixture(scope="session")
def _tight():
    limits = ["--scratch-budget", "4MiB", "--spool-limit", "16MiB", "--memory-limit", "16MiB"]
    with Server(*limits, "--max-queries", 8, *METRICS) as running:
        yield running


@pytest.fixture
def tight(_tight):
    """An idle server with no graphs, and little scratch memory, spool and memory."""
    wait_until_idle(_tight)
    with narrow(_tight.address) as client:
        for info in client.graphs():
            client.drop(info.name)
    wait_until_idle(_tight)
    return _tight
