"""A graph under random updates, as a NetworkX multigraph whose keys are the labels."""

import collections

import networkx as nx

import traceless_server


def _columns(rows):
    return tuple(map(list, zip(*rows, strict=True))) or ([], [], [])


class Model:
    def __init__(self, rng):
        self.rng, self.reverse = rng, rng.random() < 0.5
        self.compact = rng.random() < 0.5
        self.peer = nx.MultiDiGraph() if rng.random() < 0.7 else nx.MultiGraph()
        spell = rng.choice([int, lambda v: v * 10**17 - 5, lambda v: f"v{v}é"])
        self.ids = [spell(v) for v in range(rng.choice([3, 8, 30]))]
        self.kinds = rng.choice([[""], ["", "x"], ["x", "y", "z"]])
        self.peer.add_edges_from((*row, {}) for row in self._rows(len(self.ids) + 1))

    def _rows(self, count):
        rng = self.rng
        return [(*rng.choices(self.ids, k=2), rng.choice(self.kinds)) for _ in range(count)]

    def load(self, load):
        options = {"reverse": self.reverse, "compact": self.compact}
        if not self.peer:
            return load(self.peer, **options)
        options["directed"] = self.peer.is_directed()
        return load(_columns(self.peer.edges(keys=True)), vertices=list(self.peer), **options)

    def _distinct(self, rows):
        return {
            (*(row[:2] if self.peer.is_directed() else sorted(row[:2])), row[2]) for row in rows
        }

    def update(self, graph):
        """Make one random change to both, and check the report."""
        rng, peer, counts = self.rng, self.peer, collections.Counter()
        if rng.random() < 0.1:
            self.kinds = rng.choice([[""], ["y", "w"]])
        there = rng.sample(list(peer.edges(keys=True)), rng.randint(0, peer.size()) // 2)
        remove = [(u, v, rng.choice([k, ""])) for u, v, k in there] + self._rows(rng.randint(0, 2))
        add = self._rows(rng.choice([0, 1, 3, len(self.ids)])) + there[:1]
        gone = rng.sample(self.ids, rng.choice([0, 0, 0, 1, 2, len(self.ids)]))
        lone, reverse = (
            rng.sample(self.ids, rng.choice([0, 0, 1])),
            rng.choice([None] * 4 + [True, False]),
        )
        self.reverse = self.reverse if reverse is None else reverse
        compact = rng.choice([None] * 4 + [True, False])
        self.compact = self.compact if compact is None else compact

        for u, v, k in self._distinct(remove):
            counts["edges_removed" if peer.has_edge(u, v, k or None) else "edges_not_there"] += 1
        counts.update("vertices_removed" if v in peer else "vertices_not_there" for v in gone)
        for u, v, k in remove:
            peer.remove_edges_from(
                [(u, v, key) for key in ([k] if k else peer.get_edge_data(u, v, default={}))]
            )
        peer.remove_nodes_from(gone)
        for row in self._distinct(add):
            counts["edges_already_there" if peer.has_edge(*row) else "edges_added"] += 1
        before = len(peer)
        peer.add_edges_from((*row, {}) for row in add)
        peer.add_nodes_from(lone)
        counts["vertices_added"] = len(peer) - before

        report = graph.update(
            _columns(add),
            _columns(remove),
            gone,
            add_vertices=lone,
            reverse=reverse,
            compact=compact,
        )
        assert {name: getattr(report, name) for name in counts} == counts
        assert report.info == graph.info and graph.info.compact == self.compact

    def fresh_manifest(self):
        with self.load(traceless_server.open) as fresh:
            return fresh._transport.graph.manifest

    def check_stored(self, manifest):
        """Every section must be what a fresh load of the same edges gives."""
        fresh = self.fresh_manifest()
        assert (manifest.shape, manifest.labels) == (fresh.shape, fresh.labels)
        assert manifest.checksums == fresh.checksums

    def check_queries(self, graph):
        rng, labels = self.rng, sorted({k for *_, k in self.peer.edges(keys=True)} - {""})
        assert list(graph.info.labels) == labels
        wanted = rng.sample(labels, rng.randint(1, len(labels))) if labels else None
        part = nx.subgraph_view(self.peer, filter_edge=lambda u, v, k: not wanted or k in wanted)
        options = {"labels": wanted, "engine": rng.choice(["auto", "in-place", "read-only"])}
        for source in rng.sample(list(part), min(len(part), 2)):
            turned = self.reverse and part.is_directed() and rng.random() < 0.5
            way, direction = (part.reverse(), "in") if turned else (part, "out")
            depths = {e.vertex: e.depth for e in graph.bfs(source, direction=direction, **options)}
            assert depths == nx.single_source_shortest_path_length(way, source)
            order = [e.vertex for e in graph.dfs(source, direction=direction, **options)]
            assert order == list(nx.dfs_preorder_nodes(way, source, sort_neighbors=sorted))
        find = nx.strongly_connected_components if part.is_directed() else nx.connected_components
        assert graph.components(strong=True, **options).groups() == sorted(map(sorted, find(part)))
