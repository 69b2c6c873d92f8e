"""Requests that cost far more to take in than to send."""

import gzip
import io
import random

import grpc
import pytest
from google.protobuf.message import DecodeError

from benchmarks.serving import Peak, resident_bytes
from tests.operations.support import logged, path
from tests.servers import Server
from traceless import ResourceExhaustedError
from traceless.contract.query import MAX_IDS
from traceless.contract.wire.framing import field_head
from traceless.v1 import traceless_pb2 as pb
from traceless_server.service.rpc import requests

TOKEN = "large-requests"
START = pb.TraverseRequest(graph="g", order="ORDER_BFS").SerializeToString()
MANY = 10_000_000


def field(number, content):
    return field_head(number, len(content)) + content


@pytest.fixture(scope="module")
def guarded():
    with Server("--admin-token", TOKEN, "--max-upload", "1MiB") as server:
        with server.connect(token=TOKEN) as client:
            client.load("g", path(5))
        yield server
        assert "Traceback" not in server.log_path.read_text()


def status(server, data, token=TOKEN, method="/traceless.v1.TracelessService/Traverse"):
    with grpc.insecure_channel(server.address) as channel:
        call = channel.unary_stream(method)(data, 60, [("authorization", f"Bearer {token}")])
        with pytest.raises(grpc.RpcError):
            list(call)
    return call.code().name, call.details()


def growth(server):
    (worker,) = server.workers()
    return Peak(lambda: resident_bytes(worker.pid))


def test_a_request_with_no_token_is_not_even_received(guarded):
    with growth(guarded) as peak:
        assert status(guarded, START + field(3, b"\x12\x00" * 3 * MANY), "")[0] == "UNAUTHENTICATED"
    assert peak.growth < 16 << 20


@pytest.mark.parametrize(
    "make",
    [
        lambda: field(3, b"\x12\x00" * MANY),
        lambda: field(3, b"\x12\x00") * (MANY // 2),
        lambda: field(11, b"\x01" * 2 * MANY),
        lambda: b"\x58\x01" * MANY,
        lambda: bytes.fromhex("e3031a06128080808004e403") + field(3, b"\x12\x00" * MANY),
    ],
    ids=["ids", "lists of ids", "packed events", "unpacked events", "after a group"],
)
def test_values_are_counted_before_they_are_made(guarded, make):
    data = START + make()
    with growth(guarded) as peak:
        code, details = status(guarded, data)
    assert code == "INVALID_ARGUMENT" and "at most 1,000,000" in details
    assert peak.growth < 4 * len(data)


def test_the_largest_query_still_passes():
    ids = {"strings": ["x"] * (MAX_IDS // 2)}, {"integers": range(MAX_IDS // 2)}
    request = pb.TraverseRequest(sources=ids[0], blocked=ids[1])
    assert requests.parse("Traverse", request.SerializeToString()) == request


def test_the_count_bounds_what_any_bytes_parse_to():
    rng, kind = random.Random(0), pb.TraverseRequest
    valid = kind(sources={"strings": ["a"] * 9}, targets={"integers": [1] * 9}, events=[1] * 9)
    for _ in range(3000):
        data = bytearray(valid.SerializeToString())
        for _ in range(rng.randint(0, 3)):
            data[rng.randrange(len(data))] = rng.randrange(256)
        count = requests._count(kind.DESCRIPTOR, bytes(data), MANY)
        try:
            request = kind.FromString(bytes(data))
        except DecodeError:
            continue
        lists = (request.sources, request.targets, request.blocked)
        assert count >= len(request.events) + sum(len(i.strings) + len(i.integers) for i in lists)


def test_a_malformed_request_is_the_clients_fault(guarded):
    assert status(guarded, b"\xff\xff") == (
        "INVALID_ARGUMENT",
        "the request is not a valid TraverseRequest",
    )
    assert status(guarded, b"\xff\xff", method="/grpc.health.v1.Health/Watch")[0] == "INTERNAL"


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (lambda: io.BytesIO(b"1 2\n" * 300_000), "is larger than 1.0 MiB"),
        (lambda: path(100_000), "is larger than 1.0 MiB"),
        (lambda: io.BytesIO(gzip.compress(b"1 2\n" * 300_000)), "unpacks to more than 1.0 MiB"),
    ],
    ids=["file", "columns", "packed"],
)
def test_max_upload(guarded, name, source, words):
    with guarded.connect(token=TOKEN) as client, pytest.raises(ResourceExhaustedError, match=words):
        client.load(name, source())
    assert "--max-upload" in logged(guarded, "LoadGraph", name)[0]["error"]
