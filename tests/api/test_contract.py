"""The table of operations, and the mistakes that it makes impossible."""

import dataclasses
import pkgutil
import types

import numpy as np
import pytest
from google.protobuf import empty_pb2, unknown_fields

import traceless
import traceless_server
from traceless.contract.columns import DEPTHS
from traceless.contract.operations import OPERATIONS, QUESTIONS, Access, Operation
from traceless.contract.wire.agreement import disagreements
from traceless.contract.wire.framing import field_head
from traceless_server import operations
from traceless_server.service.rpc.auth import Gate


def test_the_table_agrees_with_the_proto_and_the_server():
    assert disagreements() == []
    assert {module.name for module in pkgutil.iter_modules(operations.__path__)} == set(QUESTIONS)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"rpc": "Elsewhere"}, "FindCycle states no access"),
        ({"columns": {"vertex": DEPTHS}}, "column vertex as fixed32"),
        ({"options": {}}, "option engine"),
    ],
)
def test_a_disagreement_is_found(monkeypatch, change, words):
    monkeypatch.setitem(OPERATIONS, "cycle", dataclasses.replace(OPERATIONS["cycle"], **change))
    assert words in " ".join(disagreements())


def with_token(token):
    return types.SimpleNamespace(invocation_metadata=lambda: [("authorization", f"Bearer {token}")])


def test_access_must_be_stated():
    with pytest.raises(TypeError, match="access"):
        Operation("RenameGraph")
    for gate in (Gate(None, None), Gate("ask", "rule")):
        with pytest.raises(traceless.PermissionDeniedError, match="states no access"):
            gate.check("RenameGraph", with_token("rule"))


def test_an_rpc_is_as_closed_as_its_strictest_operation(monkeypatch):
    Gate("ask", "rule").check("FindCycle", with_token("ask"))
    monkeypatch.setitem(OPERATIONS, "break_cycle", Operation("FindCycle", Access.ADMIN))
    with pytest.raises(traceless.PermissionDeniedError, match="admin token"):
        Gate("ask", "rule").check("FindCycle", with_token("ask"))


@pytest.mark.parametrize("ids", [(1, 2), (10, 2**40), ("a", "b")])
@pytest.mark.parametrize(
    ("batch", "error"),
    [
        ({"size": [1]}, KeyError),
        ({"vertex": [0]}, IndexError),
        ({"vertex": [2**31]}, IndexError),
        ({"vertex": [2**32 + 1]}, IndexError),
    ],
)
def test_no_stray_number_reaches_the_id_table(monkeypatch, ids, batch, error):
    def answer(run, query):
        yield {name: np.array(column) for name, column in batch.items()}

    monkeypatch.setattr(operations.question("cycle"), "answer", answer)
    with traceless_server.open([ids]) as graph, pytest.raises(error):
        graph.find_cycle()


@pytest.mark.parametrize("number", [1, 15, 16, 2047, 2048, 2**29 - 1])
@pytest.mark.parametrize("size", [0, 127, 128, 20_000])
def test_any_field_number_is_framed_as_protobuf_reads_it(number, size):
    message = empty_pb2.Empty.FromString(field_head(number, size) + bytes(size))
    [field] = unknown_fields.UnknownFieldSet(message)
    assert (field.field_number, field.data) == (number, bytes(size))


@pytest.mark.parametrize("dtype", [np.uint8, np.uint32, np.int64])
def test_names_of_any_width_become_the_right_ids(monkeypatch, dtype):
    def answer(run, query):
        yield {"vertex": np.array([1, 2, 3], dtype)[::-1]}

    monkeypatch.setattr(operations.question("cycle"), "answer", answer)
    with traceless_server.open([("a", "b"), ("b", "c")]) as graph:
        assert graph.find_cycle() == ["c", "b", "a"]
