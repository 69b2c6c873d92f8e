"""Health, reflection, logs and metrics."""

import json
import re

import grpc
import pytest
from google.protobuf import descriptor_pool
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from tests.operations.support import (
    LONG,
    health,
    in_background,
    logged,
    metric,
    path,
    stall,
    wait_until_idle,
)
from tests.servers import Server, wait_for
from tests.store.probes import Probe
from traceless.errors import VertexNotFoundError
from traceless.v1 import traceless_pb2 as pb
from traceless.v1.traceless_pb2_grpc import TracelessServiceStub
from traceless_server.store.space import in_pages

SERVICE = "traceless.v1.TracelessService"


def test_health(pair):
    assert health(pair.address) == health(pair.address, SERVICE) == "SERVING"
    with pytest.raises(grpc.RpcError, match="NOT_FOUND"):
        health(pair.address, "another.Service")


def test_a_malformed_health_check_logs_no_traceback(pair):
    """The worker silences a logger of gRPC's by its private name, which this would find changed."""
    with grpc.insecure_channel(pair.address) as channel:
        check = channel.unary_unary("/grpc.health.v1.Health/Check")
        with pytest.raises(grpc.RpcError, match="deserializing"):
            check(b"\xff", timeout=30)
    assert "deserializing" not in pair.log_path.read_text()


def test_reflection_describes_the_public_messages(pair):
    with grpc.insecure_channel(pair.address) as channel:
        remote = ProtoReflectionDescriptorDatabase(channel)
        assert {SERVICE, "grpc.health.v1.Health"} <= set(remote.get_services())
        service = descriptor_pool.DescriptorPool(remote).FindServiceByName(SERVICE)
        depth = service.methods_by_name["Traverse"].output_type.fields_by_name["depth"]
        assert depth.type == depth.TYPE_FIXED32


def test_each_request_is_one_json_line(pair, clients, name):
    graph = clients[0].load(name, path())
    graph.dfs(0, engine="in-place").count()
    with pytest.raises(VertexNotFoundError):
        graph.bfs(-1).count()
    stall(graph).walk.close()
    wait_for(lambda: len(logged(pair, "Traverse", name)) >= 3)
    wait_until_idle(pair)
    everything = map(json.loads, pair.log_path.read_text().splitlines())
    records = [record for record in everything if record.get("graph") == name]
    assert sorted((record["message"], record["status"]) for record in records) == [
        ("LoadGraph", "OK"),
        ("Traverse", "CANCELLED"),
        ("Traverse", "NOT_FOUND"),
        ("Traverse", "OK"),
    ]
    (walk,) = (record for record in records if "engine" in record)
    assert (walk["engine"], walk["visited"]) == ("in-place", LONG) and walk["kernel_ms"] > 0
    assert {"time", "level", "ms", "queued_ms", "peer", "pid"} <= walk.keys()


def test_each_request_is_one_text_line_that_cannot_be_forged():
    with Server(text=True) as server:
        with server.connect() as client:
            client.load("g", path(5)).bfs(0).count()
        with grpc.insecure_channel(server.address) as channel, pytest.raises(grpc.RpcError):
            TracelessServiceStub(channel).GetGraph(pb.GetGraphRequest(graph="g\nforged\x1b[2J"))
        server.stop()
        lines = server.log_path.read_text().splitlines()
    assert all(re.match(r"[-\d]+T[:.\d]+Z INFO ", line) and line.isprintable() for line in lines)
    calls = sorted(line.split(maxsplit=2)[2] for line in lines if " peer=" in line)
    assert [call.split()[0] for call in calls] == ["GetGraph", "LoadGraph", "Traverse"]
    assert re.match(r"Traverse graph=g status=OK ms=\S+ engine=read-only visited=5 ", calls[2])


def test_metrics_sum_over_the_workers(pair, clients, name):
    readings = {
        "ok": ("requests_total", {"method": "Traverse", "status": "OK"}),
        "missing": ("requests_total", {"method": "Traverse", "status": "NOT_FOUND"}),
        "walks": ("kernel_seconds_count", {"engine": "paper"}),
        "kernel": ("kernel_seconds_sum", {"engine": "paper"}),
        "queue": ("queue_seconds_sum", {"engine": "paper"}),
        "memory": ("graph_memory_bytes", {}),
    }

    def read():
        return {key: metric(pair, name, **labels) for key, (name, labels) in readings.items()}

    wait_until_idle(pair)
    before, info = read(), clients[0].load(name, path(1000)).info
    graphs, probe = [client.graph(name) for client in clients], Probe(pair, name)
    with probe.holding():
        walks = [in_background(graph.bfs(0, engine="paper").count) for graph in graphs]
        wait_for(lambda: probe.queue == 3 and metric(pair, "active_requests") == 2)
    summaries = [walk.result(60) for walk in walks]
    with pytest.raises(VertexNotFoundError):
        graphs[0].bfs(-1).count()
    wait_until_idle(pair)
    assert {key: value - before[key] for key, value in read().items()} == pytest.approx(
        {
            "ok": 2,
            "missing": 1,
            "walks": 2,
            "kernel": sum(summary.kernel_seconds for summary in summaries),
            "queue": sum(summary.queued_seconds for summary in summaries),
            "memory": in_pages(info.memory_bytes) + in_pages(1),  # with its control file
        }
    )
