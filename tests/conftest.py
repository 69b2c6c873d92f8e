import collections
import gc
import itertools
import os

import pytest

from tests.servers import Server

SLOW_FOLDERS = ("operations", "deploy", "cluster")
"""Most of their tests start, stall or kill servers of their own."""
_numbers = itertools.count()

# Nothing here uses BLAS, whose threads would spin in each process that the tests start.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# NetworkX and numba make many small objects, and few are garbage.
gc.set_threshold(100_000)


@pytest.fixture(scope="session")
def server():
    """A server with default settings that tests share. They must not stop or break it."""
    with Server() as running:
        yield running
        assert not running.compiled_by_workers()


@pytest.fixture
def client(server):
    with server.connect() as connected:
        yield connected


@pytest.fixture
def name():
    """A graph name that no other test uses."""
    return f"graph-{next(_numbers)}"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    seen, cases = set(), collections.Counter()
    for item in items:
        if item.path.parent.name in SLOW_FOLDERS:
            item.add_marker(pytest.mark.slow)
        if sample := item.get_closest_marker("one_case_in"):
            if cases[item.path, item.originalname] % sample.args[0]:
                item.add_marker(pytest.mark.sweep)
            cases[item.path, item.originalname] += 1
        # The clients share all but their I/O, so the asyncio one takes one case of each test.
        fixtures = getattr(getattr(item, "callspec", None), "params", {})
        if any(fixtures.get(name) == "asyncio" for name in ("load", "client")):
            if (item.path, item.originalname) in seen:
                item.add_marker(pytest.mark.sweep)
            seen.add((item.path, item.originalname))
    # Slow files go first, so that no process is left with a long one when the others have finished.
    slow = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: (item.path.parent.name not in SLOW_FOLDERS, item.path not in slow))
