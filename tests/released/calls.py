"""Calls by the revision that they need. Any release's client can run this file on a server."""

import io
import json
import sys

import traceless

EDGES = b"1 2\n2 3\n3 1\n1 4\n4 3\n5 1\n"
LABELLED = ([1, 2, 1, 3], [2, 3, 3, 1], ["a", "a", "b", "a"])


def rows(stream):
    return sorted(map(repr, stream))


def chunks(series):
    return [column.tolist() for chunk in series for column in chunk]


def sided(client, source):
    return [
        ids.tolist()
        for ids in client.load("sided", source, sides=["u", "i"], replace=True).vertices()
    ]


FIRST = {
    "bfs": lambda c, g: rows(g.bfs(1, max_depth=2, blocked=[2], direction="both")),
    "dfs": lambda c, g: rows(g.dfs(5, events=["discover", "edges"], engine="in-place")),
    "reachable": lambda c, g: [g.reachable(5, 3), g.reachable(3, 5)],
    "shortest_path": lambda c, g: g.shortest_path(5, 3, blocked=[2]),
    "components": lambda c, g: g.components().count,
    "find_cycle": lambda c, g: g.find_cycle(),
    "edges": lambda c, g: chunks(g.edges()),
    "verify": lambda c, g: g.verify(),
    "frames": lambda c, g: c.load("pairs", ([1], [2]), replace=True).info.arcs,
}
"""Each takes a client and the graph of EDGES."""
SECOND = {
    "labels": lambda c, g: g.shortest_path(1, 3, labels=["a"]),
    "blocked": lambda c, g: g.find_cycle(blocked=[3]),
    "sources": lambda c, g: g.find_cycle([2]),
    "missing": lambda c, g: rows(g.bfs([1, 99], missing="skip")),
    "'label' in fields": lambda c, g: rows(g.dfs(1, fields=["vertex", "label"])),
    "with_labels": lambda c, g: chunks(g.edges(with_labels=True)),
    "direction": lambda c, g: (
        c.load("dag", [(1, 2)], replace=True).topological_order(direction="in").tolist()
    ),
    "sides": lambda c, g: [sided(c, io.BytesIO(b"1 1\n")), sided(c, [(1, 1)])],
    "label": lambda c, g: c.load("labelled", LABELLED, replace=True).info.labels,
    "placement": lambda c, g: (
        c.load("disk", [(1, 2)], placement="disk", replace=True).info.placement
    ),
    "neighborhoods": lambda c, g: rows(g.neighborhoods([1, 2], labels="a")),
    "strong=True": lambda c, g: g.components(strong=True).count,
    "shortest_paths": lambda c, g: g.shortest_paths([1, 2], [3, 1]),
    "update": lambda c, g: (
        c.load("up", [(1, 2)], replace=True).update(add=io.BytesIO(b"2 3\n")).edges_added
    ),
}
"""Each takes a client and the graph of LABELLED, and stands under the word that refuses it."""


def answers(address, revision):
    with traceless.connect(address) as client:
        graph = client.load("plain", io.BytesIO(EDGES), reverse=True, replace=True)
        found = {name: call(client, graph) for name, call in FIRST.items()}
        if revision > 1:
            graph = client.load("labelled", LABELLED, replace=True)
            found |= {name: call(client, graph) for name, call in SECOND.items()}
    return json.loads(json.dumps(found))


if __name__ == "__main__":
    print(json.dumps([traceless.__version__, answers(sys.argv[1], int(sys.argv[2]))]))
