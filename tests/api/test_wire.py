"""The public proto, as another language sees it, and the twins that must match it."""

import grpc
import numpy as np
import pytest
from google.rpc import error_details_pb2
from grpc_status import rpc_status
from hypothesis import given, settings
from hypothesis import strategies as st

from traceless import Engine, EventKind, GraphInfo, StopReason
from traceless.contract.columns import Part
from traceless.contract.operations import DIRECTIONS, FIELDS
from traceless.contract.query import Query
from traceless.contract.wire.messages import decode_part, encode_part
from traceless.contract.wire.twin import twin
from traceless.v1 import traceless_pb2 as pb
from traceless.v1.traceless_pb2_grpc import TracelessServiceStub
from traceless_server.kernels import events, sift

INT64 = st.integers(-(2**63), 2**63 - 1)
ROWS = st.lists(
    st.tuples(st.integers(1, 7), INT64, st.text(), st.integers(0, 2**32 - 1)), min_size=1
)


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(ROWS)
def test_the_twin_and_the_public_message_have_the_same_bytes(rows):
    kinds, numbers, texts, depths = map(list, zip(*rows, strict=True))
    public = pb.TraverseResponse(
        kind=kinds, vertex=pb.Ids(integers=numbers), parent=pb.Ids(strings=texts), depth=depths
    ).SerializeToString()
    columns = {
        "kind": np.array(kinds, np.uint8),
        "vertex": np.array(numbers, np.int64),
        "parent": np.array(texts, object),
        "depth": np.array(depths, np.uint32),
    }
    assert encode_part("Traverse", Part(columns)) == public
    part = decode_part(twin("TraverseResponse").FromString(public), Query("bfs"), GraphInfo("g"))
    assert [column.tolist() for column in part.columns.values()] == [kinds, numbers, texts, depths]


@pytest.mark.parametrize(
    ("enum", "values"),
    [
        (pb.Engine, Engine),
        (pb.EventKind, EventKind),
        (pb.StopReason, StopReason),
        (pb.Direction, DIRECTIONS),
        (pb.Field, (*FIELDS, "label")),
    ],
)
def test_enums_are_listed_in_the_order_of_their_numbers(enum, values):
    prefix = enum.Name(0).removesuffix("UNSPECIFIED")
    names = [prefix + value.upper().replace("-", "_") for value in values]
    assert list(enumerate(names, 1)) == [(number, name) for name, number in enum.items()[1:]]


def test_the_kernels_use_the_protocols_numbers():
    for kind in EventKind:
        assert getattr(events, kind.name) == pb.EventKind.Value(f"EVENT_KIND_{kind.name}")
    assert pb.StopReason.values()[1:] == [sift.COMPLETED, sift.AT_LIMIT, sift.AT_TARGET]


@pytest.fixture
def stub(server):
    with grpc.insecure_channel(server.address) as channel:
        yield TracelessServiceStub(channel)


def upload(name, *steps):
    return iter([pb.LoadGraphRequest(**step) for step in [{"options": {"graph": name}}, *steps]])


def test_a_generated_stub_can_do_the_main_job(stub, name):
    edges = {"source": {"integers": [-1, 5]}, "target": {"integers": [5, 2**40]}}
    assert stub.LoadGraph(upload(name, {"edges": edges}, {"end": True})).info.vertices == 3
    request = pb.TraverseRequest(graph=name, order=pb.ORDER_DFS, sources={"integers": [-1]})
    (response,) = stub.Traverse(request)
    assert (response.vertex.integers, response.depth) == ([-1, 5, 2**40], [0, 1, 2])
    assert response.summary.stop_reason == pb.STOP_REASON_COMPLETED
    request.max_depth = 0
    assert next(stub.Traverse(request)).vertex.integers == [-1]


def reason_of(call):
    with pytest.raises(grpc.RpcError) as caught:
        call()
    info = error_details_pb2.ErrorInfo()
    assert rpc_status.from_call(caught.value).details[0].Unpack(info)
    return caught.value.code().name, info.reason


@pytest.mark.parametrize(
    "fields",
    [
        {"order": 0},
        {"order": 9},
        {"engine": -1},
        {"events": [0]},
        {"events": [pb.EVENT_KIND_BACK_EDGE]},
        {"fields": [77]},
        {"direction": 4},
    ],
)
def test_the_server_checks_requests_itself(stub, client, name, fields):
    client.load(name, [(1, 2)])
    request = pb.TraverseRequest(**{"graph": name, "order": pb.ORDER_BFS} | fields)
    assert reason_of(lambda: list(stub.Traverse(request))) == ("INVALID_ARGUMENT",) * 2


@pytest.mark.parametrize(
    "steps",
    [
        [{"file": b"1 2\n"}],
        [{"file": b"1 2\n"}, {"vertices": {"integers": [1]}}, {"end": True}],
        [{"vertices": {"integers": [1]}}, {"vertices": {"strings": ["a"]}}, {"end": True}],
        [{"edges": {"source": {"integers": [1, 2]}, "target": {"integers": [1]}}}, {"end": True}],
        [{"edges": {"source": {"strings": ["x" * 4097]}, "target": {"strings": ["y"]}}}],
        [{}, {"end": True}],
    ],
)
def test_a_malformed_upload_stores_nothing(stub, name, steps):
    assert reason_of(lambda: stub.LoadGraph(upload(name, *steps)))[0] == "INVALID_ARGUMENT"
    missing = reason_of(lambda: stub.GetGraph(pb.GetGraphRequest(graph=name)))
    assert missing == ("NOT_FOUND", "GRAPH_NOT_FOUND")
