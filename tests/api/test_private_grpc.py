"""The client goes on without gRPC's private API, so only these tests notice if it goes."""

import threading

import grpc
import numpy as np
import pytest

from traceless import _private_grpc as private_grpc
from traceless._channel import Endpoint
from traceless.contract.query import make_query
from traceless.contract.wire.messages import encode_query


@pytest.fixture
def start_walk(server, name):
    """Starts a stream that is too long to end before it is read."""
    with server.connect() as client:
        client.load(name, (np.arange(1_000_000), np.arange(1_000_000) + 1))
    endpoint = Endpoint(grpc, server.address, None, None, None)
    yield lambda: endpoint.method("Traverse")(encode_query(name, make_query("bfs")))
    endpoint.close()


def test_a_stream_starts_no_thread(start_walk):
    before = set(threading.enumerate())
    stream = start_walk()
    next(stream)
    assert set(threading.enumerate()) <= before


def test_a_cancelled_stream_is_read_to_its_end(start_walk):
    stream = start_walk()
    next(stream)
    private_grpc.cancel(stream)
    assert "cancelled by the client" in stream.details()  # the public `cancel` has other words
