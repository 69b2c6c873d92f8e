"""Addresses, TLS, tokens, file modes and graph names."""

import dataclasses
import inspect
import stat

import grpc
import pytest

from tests.operations.certificates import issue
from tests.operations.support import files_in, health, logged, path, refusal
from tests.servers import Server
from traceless import Tls
from traceless.errors import (
    InvalidArgumentError,
    PermissionDeniedError,
    UnauthenticatedError,
    UnavailableError,
)
from traceless.v1 import traceless_pb2 as pb
from traceless.v1.traceless_pb2_grpc import TracelessServiceStub
from traceless_server.cli.serve import serve
from traceless_server.service.settings import Settings

QUERY, ADMIN, WRONG = "query-3f9a1c", "admin-77b2e0", "wrong-c41d58"


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    ours, theirs = issue(folder, "ca"), issue(folder, "other-ca")
    for name, authority in [("server", ours), ("client", ours), ("stranger", theirs)]:
        issue(folder, name, authority)
    return folder


def _tls_options(keys):
    return "--tls-cert", keys / "server.pem", "--tls-key", keys / "server.key"


def _settings(**changes):
    """Settings that are only checked. Nothing binds to their address or connects to it."""
    blank = {field.name: None for field in dataclasses.fields(Settings)}
    return Settings(**blank | {"listen": "127.0.0.1:0", "preload": {}} | changes)


def test_the_default_address_is_loopback():
    assert inspect.signature(serve).parameters["listen"].default == "127.0.0.1:50051"


@pytest.mark.parametrize("address", ["0.0.0.0:0", "[::]:0", "192.0.2.1:0"])
def test_another_address_needs_a_token_client_certificates_or_insecure(keys, address):
    tls = {"tls_cert": keys / "server.pem", "tls_key": keys / "server.key"}
    for unguarded in ({}, tls):
        with pytest.raises(InvalidArgumentError, match="--insecure"):
            _settings(listen=address, **unguarded).check()
    mutual = tls | {"tls_client_ca": keys / "ca.pem"}
    for guard in ({"query_token": QUERY}, {"admin_token": ADMIN}, {"insecure": True}, mutual):
        _settings(listen=address, **guard).check()


def test_serve_refuses_an_open_address_before_it_touches_anything(tmp_path):
    # No machine has this documentation address, so even a broken check would open nothing.
    assert "can be reached from other machines" in refusal(tmp_path, "--listen", "192.0.2.1:0")
    assert files_in(tmp_path) == []


def test_guards_that_would_not_guard_are_refused(keys):
    for changes in [
        {"query_token": ""},
        {"query_token": ADMIN, "admin_token": ADMIN},
        {"admin_token": f"{ADMIN}\n"},
        {"tls_client_ca": keys / "ca.pem"},
        {"tls_cert": keys / "server.pem"},
        {"tls_cert": keys / "server.pem", "tls_key": keys / "client.key"},
    ]:
        with pytest.raises(InvalidArgumentError) as caught:
            _settings(**changes).check()
        assert ADMIN not in f"{caught.value} {_settings(**changes)!r}"


def _assert_cannot_connect(server, monkeypatch, advice):
    monkeypatch.setattr("traceless._calls.attempts._RETRY_PAUSES", ())
    for tls, words in [*advice.items()] * 5:  # a refusal comes before or after the first call
        with (
            server.connect(tls=tls, timeout=60) as client,
            pytest.raises(UnavailableError, match=words),
        ):
            client.graphs()


def test_tls(keys, monkeypatch):
    with Server(*_tls_options(keys)) as server:
        with server.connect(tls=keys / "ca.pem") as client:
            assert client.load("g", path(5)).bfs(0).count().visited == 5
        _assert_cannot_connect(
            server, monkeypatch, {None: "wants TLS", keys / "other-ca.pem": "not trusted"}
        )


def test_mutual_tls(keys, monkeypatch):
    def as_(name):
        return Tls(keys / "ca.pem", keys / f"{name}.pem", keys / f"{name}.key")

    with Server(*_tls_options(keys), "--tls-client-ca", keys / "ca.pem") as server:
        with server.connect(tls=as_("client")) as client:
            assert client.load("g", path(5)).bfs(0).count().visited == 5
        _assert_cannot_connect(
            server,
            monkeypatch,
            {keys / "ca.pem": "needs a client certificate", as_("stranger"): "has not signed"},
        )


def _call(channel, method, graph, token=None):
    """Make any call through the generated stub, and return its status."""
    request = getattr(pb, f"{method}Request")()
    if method == "LoadGraph":
        edges = {"source": {"integers": [1]}, "target": {"integers": [2]}}
        options = {"graph": graph, "replace": True, "reverse": True}
        steps = [{"options": options}, {"edges": edges}, {"end": True}]
        request = iter([pb.LoadGraphRequest(**step) for step in steps])
    elif method == "UpdateGraph":
        steps = [{"options": {"graph": graph}}, {"end": True}]
        request = iter([pb.UpdateGraphRequest(**step) for step in steps])
    elif method != "ListGraphs":
        request.graph = graph
    if method == "Traverse":
        request.order = pb.ORDER_BFS
    if method == "SampleNeighborhoods":
        request.fanout.append(1)
    if method in ("FindPath", "FindAllPaths"):
        request.sources.integers.append(1)
        request.targets.integers.append(2)
    headers = [("authorization", f"Bearer {token}")] if token else []
    try:
        answer = getattr(TracelessServiceStub(channel), method)(request, 60, headers)
        if isinstance(answer, grpc.Call):
            list(answer)
    except grpc.RpcError as error:
        return error.code().name
    return "OK"


_METHODS = [*pb.DESCRIPTOR.services_by_name["TracelessService"].methods_by_name]
_METHODS.sort(key=lambda method: (method != "LoadGraph", method == "DropGraph"))


def test_tokens_guard_every_method_and_are_never_logged():
    tokens = {"TRACELESS_QUERY_TOKEN": QUERY, "TRACELESS_ADMIN_TOKEN": ADMIN}
    with Server(env=tokens) as server, grpc.insecure_channel(server.address) as channel:
        for method in _METHODS:
            for token in (None, WRONG, ADMIN[:-1], ADMIN + "0"):
                assert _call(channel, method, "g", token) == "UNAUTHENTICATED"
            writes = method in ("LoadGraph", "UpdateGraph", "DropGraph")
            expected = "PERMISSION_DENIED" if writes else "OK"
            assert _call(channel, method, "g", QUERY) == expected
            assert _call(channel, method, "g", ADMIN) == "OK"
        with server.connect() as client, pytest.raises(UnauthenticatedError, match="token="):
            client.graphs()
        with server.connect(token=QUERY) as client, pytest.raises(PermissionDeniedError):
            client.drop("last")
        assert health(server.address) == "SERVING"
        logged(server, "DropGraph", "last")
        visible = server.log_path.read_text() + " ".join(server.workers()[0].cmdline())
        assert not any(token[:-1] in visible for token in (QUERY, ADMIN, WRONG))


def test_buffers_and_snapshots_are_private_whatever_the_umask():
    with Server(launcher=["sh", "-c", 'umask 0 && exec "$@"', "sh"]) as server:
        with server.connect() as client:
            client.load("words", (["a"], ["b"]), reverse=True)
            client.load("path", path()).dfs(0, engine="read-only").count()
        folders = (server.data_dir, server.shared_folder)
        entries = [entry for folder in folders for entry in (folder, *folder.rglob("*"))]
        assert {"words.snapshot", "buffer", "text", "control"} <= {entry.name for entry in entries}
        for entry in entries:
            assert stat.S_IMODE(entry.stat().st_mode) == (0o700 if entry.is_dir() else 0o600), entry


def test_a_graphs_name_cannot_reach_outside_its_folder(pair, clients, name):
    clients[0].load(name, path(5))
    bait = pair.data_dir.parent / "bait.snapshot"
    bait.write_bytes(content := (pair.data_dir / f"{name}.snapshot").read_bytes())
    before = [files_in(folder) for folder in (pair.data_dir.parent, pair.data_dir, pair.shm_dir)]
    hostile = ["../bait", str(bait.with_suffix("")), f"./{name}", f"{name}\n", f"{name}\0", "a/b"]
    hostile += ["", ".", "..", ".lock", "-rf", "a@0123456789abcdef", "..\\bait", "é", "x" * 10_000]
    with grpc.insecure_channel(pair.address) as channel:
        for graph in hostile:
            for method in set(_METHODS) - {"ListGraphs"}:
                assert _call(channel, method, graph) == "INVALID_ARGUMENT", (method, graph)
    assert bait.read_bytes() == content
    assert before == [files_in(f) for f in (pair.data_dir.parent, pair.data_dir, pair.shm_dir)]
