"""Updates among restarts, kills, workers and replicas."""

import contextlib
import functools
import random
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import traceless
from tests.model import Model
from tests.operations.support import in_background, kill, worker_of
from tests.servers import Server, wait_for
from tests.store.snapshots import unpack
from traceless_server.store.archive import Archive


@pytest.mark.parametrize("length", [35, pytest.param(130, marks=pytest.mark.sweep)])
def test_loads_updates_restarts_and_queries_against_a_model(length):
    rng, steps = random.Random(607), []
    with Server("--workers", 2) as server, server.connect() as client:
        for step in ["load", *rng.choices(["load", "update", "restart"], [12, 85, 3], k=length)]:
            if step == "load":
                (model := Model(rng)).load(functools.partial(client.load, "g", replace=True))
            elif step == "update":
                model.update(client.graph("g"))
            else:
                server.kill()
                server.start()
            model.check_queries(client.graph("g"))
            model.check_stored(Archive(server.data_dir).open("g").manifest)
            version = (server.data_dir / "g.snapshot").read_bytes()[8]
            assert version == (4 if model.compact else 1 + bool(client.graph("g").info.labels))
            steps.append((step, version))
        assert len(set(steps)) == 9 and not server.compiled_by_workers()


def test_updates_at_once_on_workers_and_replicas_all_take_effect(pair, name):
    def add(number):
        with (pair, replica)[number % 2].connect() as client:
            return client.graph(name).update(add=([0], [-number], [f"k{number % 3}"])).edges_added

    ids = np.arange(200_000)
    with Server(data_dir=pair.data_dir) as replica, pair.connect() as client:
        graph = client.load(name, (ids[:-1], ids[1:]))
        with ThreadPoolExecutor(8) as pool:
            assert list(pool.map(add, range(1, 25))) == [1] * 24
        assert graph.neighbors(0).collect().vertex.tolist() == [*range(-24, 0), 1]
        client.drop(name)


@pytest.mark.parametrize("between", ["replace", "drop"])
def test_an_update_does_not_undo_what_came_during_it(pair, name, between):
    ids = np.arange(3_000_000)
    with pair.connect() as client:
        graph = client.load(name, (ids[:-1], ids[1:]))
        old = set(pair.shared_folder.glob(f"{name}@*"))
        updating = in_background(graph.update, add=[(7, 5)], reverse=True)
        wait_for(lambda: set(pair.shared_folder.glob(f"{name}@*")) - old or updating.done())
        if between == "drop":
            client.drop(name)
            with contextlib.suppress(traceless.GraphNotFoundError):
                updating.result()
            assert name not in [info.name for info in client.graphs()]
        else:
            client.load(name, [(5, 6)], replace=True)
            assert updating.result().edges_added == 1 and client.graph(name).info.vertices <= 3
            client.drop(name)


def test_a_kill_leaves_the_old_graph_or_the_new():
    """Each update moves one arc, so a mixture would have none or two."""
    ids, rng, cut_off = np.arange(1, 400_000), random.Random(1), 0
    with Server() as server, server.connect() as client:
        graph = client.load("g", (ids - 1, ids), reverse=True)
        for _ in range(12):
            [head] = graph.neighbors(0).collect().vertex.tolist()
            killer = threading.Timer(rng.uniform(0, 0.08), kill, [worker_of(server, client)])
            killer.start()
            try:
                graph.update(add=[(0, head + 1)], remove=[(0, head)])
                allowed = [[head + 1]]
            except traceless.UnavailableError:
                allowed, cut_off = [[head], [head + 1]], cut_off + 1
            killer.join()
            assert graph.neighbors(0).collect().vertex.tolist() in allowed and graph.verify()
        assert cut_off
        wait_for(lambda: not list(server.data_dir.glob(".unfinished*")), what="the sweep")
        wait_for(lambda: len(list(server.shared_folder.glob("g@*"))) == 1, what="the sweep")


def test_damage_is_not_carried_into_a_new_snapshot(pair, name):
    with pair.connect() as client:
        graph, path = client.load(name, [(1, 2), (2, 3)]), pair.data_dir / f"{name}.snapshot"
        data = path.read_bytes()
        assert unpack(data)[1]["buffer"][-1] == 3
        path.write_bytes(data[:-4] + bytes([1, 0, 0, 0]))
        with pytest.raises(traceless.DamagedSnapshotError, match="checksum"):
            graph.update(add=[(3, 1)])
        client.drop(name)


def test_an_update_needs_the_admin_token():
    tokens = {"TRACELESS_QUERY_TOKEN": "ask", "TRACELESS_ADMIN_TOKEN": "rule"}
    with Server(env=tokens) as server, server.connect(token="rule") as admin:
        assert admin.load("g", [(1, 2)]).update(add=[(2, 3)]).edges_added == 1
        with server.connect(token="ask") as client, pytest.raises(traceless.PermissionDeniedError):
            client.graph("g").update(remove_vertices=1)
