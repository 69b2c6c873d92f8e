"""Today's client on the servers of the releases, and their clients on today's server.

The releases come from the repository's history, and run with the JIT off to start at once.
"""

import asyncio
import io
import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import traceless
from tests.operations.support import logged
from tests.released import calls
from tests.servers import Server

pytestmark = pytest.mark.slow

RELEASES = {1: "0b84fce", 2: "82b7588"}
"""By the revision of the protocol that each speaks."""


class Release:
    def __init__(self, revision, folder):
        command = ["git", "archive", RELEASES[revision], "client", "server", "pyproject.toml"]
        archive = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True)
        if archive.returncode:
            pytest.skip(f"this checkout lacks the commit {RELEASES[revision]}")
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        project = tomllib.loads((folder / "pyproject.toml").read_text())["project"]
        module, function = project["scripts"]["traceless"].split(":")
        script = f"import sys, {module}; del sys.argv[0]; {module}.{function}()"
        self.env = {"PYTHONPATH": f"{folder}/client:{folder}/server", "NUMBA_DISABLE_JIT": "1"}
        self.server = Server(env=self.env, launcher=[sys.executable, "-c", script])


@pytest.fixture(scope="module")
def releases(tmp_path_factory):
    first, second = (Release(n, tmp_path_factory.mktemp("release")) for n in RELEASES)
    with first.server, second.server:
        yield {1: first, 2: second}


@pytest.mark.parametrize("revision", RELEASES)
def test_either_client_gets_the_same_answers_from_either_server(releases, server, revision):
    old, expected = releases[revision], calls.answers(server.address, revision)
    assert calls.answers(old.server.address, revision) == expected
    for address in (old.server.address, server.address):
        command = [sys.executable, calls.__file__, address, str(revision)]
        output = subprocess.check_output(command, env=os.environ | old.env)
        assert json.loads(output) == ["0.1.0", expected]


@pytest.mark.parametrize("word", calls.SECOND)
def test_what_the_first_release_lacks_is_refused_by_name(releases, word):
    with releases[1].server.connect() as client:
        graph = client.load("refused", calls.LABELLED[:2], replace=True)
        with pytest.raises(traceless.UnsupportedError, match=rf"(old for|know).* {word}\b"):
            calls.SECOND[word](client, graph)
        assert {"sided", "labelled", "disk"}.isdisjoint(info.name for info in client.graphs())


@pytest.mark.parametrize("revision", RELEASES)
def test_no_release_is_asked_for_a_compact_graph(releases, revision):
    with releases[revision].server.connect() as client:
        with pytest.raises(traceless.UnsupportedError, match="too old for compact"):
            client.load("compact", [(1, 2)], compact=True)
        graph = client.load("compact", [(1, 2)], compact=False)
        with pytest.raises(traceless.UnsupportedError, match="too old for compact"):
            graph.update(compact=True)
        assert revision == 1 or not graph.update(add=[(2, 3)], compact=False).info.compact


@pytest.mark.parametrize("revision", RELEASES)
def test_the_asyncio_client_learns_the_revision_too(releases, revision):
    async def ask():
        async with traceless.aio.connect(releases[revision].server.address) as client:
            graph = await client.load("ring", [(1, 2), (2, 1)], replace=True)
            return await graph.find_cycle(blocked=[2])

    if revision == 1:
        with pytest.raises(traceless.UnsupportedError, match="too old for blocked"):
            asyncio.run(ask())
    else:
        assert asyncio.run(ask()) is None


def test_the_revision_is_learnt_once_and_costs_todays_server_no_call(releases, server, name):
    for running, probes in ((releases[2].server, 1), (server, 0)):
        with running.connect() as client:
            graph = client.load(name, calls.LABELLED)
            for _ in range(5):
                assert graph.shortest_path(1, 3, labels="a") == [1, 2, 3]
            graph.verify()
        logged(running, "VerifyGraph", name)
        ours = (r for r in running.logs("FindPath") if r.get("graph") in (name, f"{name}@2"))
        asked = [record["status"] for record in ours]
        assert asked == ["INVALID_ARGUMENT"] * probes + ["OK"] * 5


def test_a_graph_outlives_a_rollback_and_an_upgrade(releases):
    """Both servers use one port and one folder, so the old one also opens today's snapshot."""
    old = releases[1].server
    old.stop()
    new = Server(data_dir=old.data_dir)
    new.address = old.address
    with new, new.connect() as client:
        graph = client.load("kept", io.BytesIO(b"1 2\n2 1\n"), columns=[2, 1])
        assert graph.find_cycle(blocked=[2]) is None
        new.stop()
        old.start()
        with pytest.raises(traceless.UnsupportedError, match="too old for blocked"):
            graph.find_cycle(blocked=[2])
        assert graph.find_cycle() == [1, 2]
        old.stop()
        new.start()
        assert graph.find_cycle(blocked=[2]) is None
    old.start()


@pytest.mark.parametrize(
    ("source", "options", "remedy"),
    [
        (b"Post.id|Person.id\n1|7\n", {}, {"sides": ["Forum", "Tag"]}),
        (b"1 2\n", {"columns": [2, 1]}, {"columns": [2, 1]}),
        ("a,я\n".encode("cp1251"), {"encoding": "cp1251"}, {"encoding": "cp1251"}),
    ],
)
def test_a_change_that_the_second_release_would_misread_is_refused(
    releases, source, options, remedy
):
    with releases[2].server.connect() as client:
        graph = client.load("changed", io.BytesIO(source), replace=True, **options)
        with pytest.raises(traceless.UnsupportedError, match=f"without .*{next(iter(remedy))}"):
            graph.update(add=io.BytesIO(b"3 4\n"))
        assert graph.update(add=io.BytesIO(b"3 4\n"), **remedy).edges_added == 1
        assert graph.update(add=pd.DataFrame({"from": [5], "to": [6]})).edges_added == 1


def test_networkx_sees_one_generation_on_the_second_release(releases):
    with releases[2].server.connect() as client:
        graph = client.load("tree", [(1, 2), (2, 3)])
        layers = nx.bfs_layers(graph, 3)
        assert nx.is_tree(graph)
        client.graph("tree").update(add=[(3, 1)])
        assert not nx.is_tree(graph) and list(layers) == [[3], [1], [2]]
