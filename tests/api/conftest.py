import contextlib

import pytest

import traceless
import traceless_server
from tests.api import awaited
from traceless_server.local import open_graph

ENGINES = ["auto", "in-place", "paper", "read-only"]


@pytest.fixture(scope="session")
def loop():
    with awaited.running_loop() as running:
        yield running


def connect(request, kind):
    server = request.getfixturevalue("server")
    if kind == "asyncio":
        return awaited.connect(request.getfixturevalue("loop"), server.address)
    return server.connect()


@pytest.fixture(params=["blocking", "asyncio"])
def client(request):
    with connect(request, request.param) as connected:
        yield connected


@pytest.fixture(params=["blocking", "asyncio", "local"])
def load(request, name):
    """Load a graph into a real server with each client, and then into this process."""
    if request.param == "local":
        yield traceless_server.open
        return
    with connect(request, request.param) as client:
        yield lambda source, **options: client.load(name, source, replace=True, **options)
        with contextlib.suppress(traceless.GraphNotFoundError):
            client.drop(name)


@pytest.fixture
def load_wide():
    return lambda source, **options: open_graph(source, options, word_bytes=8)


@pytest.fixture(params=ENGINES)
def engine(request):
    return request.param
