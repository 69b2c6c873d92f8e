import itertools

import pytest

from tests.servers import Server

_numbers = itertools.count()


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
    seen = set()
    for item in items:
        # Most tests in these folders start, stall or kill servers of their own.
        if item.path.parent.name in ("operations", "deploy", "cluster"):
            item.add_marker(pytest.mark.slow)
        # The clients share all but their I/O, so the asyncio one takes one case of each test.
        fixtures = getattr(getattr(item, "callspec", None), "params", {})
        if any(fixtures.get(name) == "asyncio" for name in ("load", "client")):
            if (item.path, item.originalname) in seen:
                item.add_marker(pytest.mark.sweep)
            seen.add((item.path, item.originalname))
