"""The revisions of the protocol. `tests/released/test_releases.py` has the real older servers."""

import re
from pathlib import Path

import grpc
import pytest

import traceless
from traceless.contract.operations import OPERATIONS, QUESTIONS, REVISION, SERVICE
from traceless.contract.query import make_query
from traceless.contract.revisions import needs_of
from traceless.contract.wire.framing import field_head
from traceless.v1 import traceless_pb2 as pb

RELEASED = (Path(__file__).parents[1] / "released/protos/traceless/v1/traceless.proto").read_text()
UNKNOWN = field_head(99, 0)


def test_the_table_dates_all_that_the_latest_release_lacks():
    stated = re.search(r"This is revision (\d+)", RELEASED)
    released = int(stated[1]) if stated else 2
    for name, operation in OPERATIONS.items():
        request = SERVICE.methods_by_name[operation.rpc].input_type.name
        old = re.search(rf"message {request} {{(.*?)}}\n", RELEASED, re.DOTALL)
        assert (operation.since > released) == (old is None), name
        for option in operation.options if old else ():
            assert (operation.later.get(option, 0) > released) == (f" {option} = " not in old[1])
        assert max([operation.since, *operation.later.values()]) <= REVISION


def test_a_default_needs_nothing():
    defaults = {"blocked": [], "missing": "error", "direction": "out", "sources_only": False}
    assert needs_of(make_query("cycle", **defaults)) == {}
    assert needs_of(make_query("cycle", labels=[])) == {"labels (--labels)": 2}
    assert needs_of(make_query("bfs", fields=["vertex"], blocked=[1])) == {}


def send(server, rpc, *messages):
    with grpc.insecure_channel(server.address) as channel:
        return list(channel.stream_stream(f"/{SERVICE.full_name}/{rpc}")(iter(messages)))


def refusal(server, rpc, *messages):
    with pytest.raises(grpc.RpcError) as caught:
        send(server, rpc, *messages)
    trailers = dict(caught.value.trailing_metadata())
    assert (trailers["traceless-reason"], trailers["traceless-revision"]) == ("UNSUPPORTED", "3")
    return caught.value.details()


@pytest.mark.parametrize("rpc", SERVICE.methods_by_name)
def test_every_call_refuses_a_field_that_it_does_not_know(server, rpc):
    assert f"field 99 of {rpc}Request" in refusal(server, rpc, UNKNOWN)


def test_an_unknown_field_is_found_at_any_depth_and_nothing_is_stored(server, name):
    column = pb.Column.FromString(UNKNOWN)
    steps = [{"options": {"graph": name, "columns": [column] * 2}}, {"file": b"1 2"}, {"end": True}]
    upload = [pb.LoadGraphRequest(**step).SerializeToString() for step in steps]
    assert "field 99 of Column" in refusal(server, "LoadGraph", *upload)
    request = pb.FindCycleRequest(graph=name, blocked=pb.Ids.FromString(UNKNOWN))
    assert "field 99 of Ids" in refusal(server, "FindCycle", request.SerializeToString())
    with server.connect() as client, pytest.raises(traceless.GraphNotFoundError):
        client.graph(name)


def test_a_name_can_ask_for_a_revision(server, client, name):
    client.load(name, [(1, 2)])
    ours, later = (pb.GetGraphRequest(graph=f"{name}@{n}").SerializeToString() for n in (3, 4))
    assert pb.GetGraphResponse.FromString(*send(server, "GetGraph", ours)).info.name == name
    assert "needs revision 4" in refusal(server, "GetGraph", later)
    assert pb.GetServerResponse.FromString(*send(server, "GetServer", ours)).revision == REVISION


def test_a_later_client_refuses_by_name(client, name, monkeypatch):
    graph = client.load(name, [(1, 2), (2, 1)])
    monkeypatch.setitem(QUESTIONS["cycle"].later, "blocked", REVISION + 1)
    with pytest.raises(traceless.UnsupportedError, match=r"too old for blocked: .* revision 3"):
        graph.find_cycle(blocked=[2])
    assert graph.find_cycle(missing="skip") == [1, 2]
