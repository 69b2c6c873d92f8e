"""Asks a graph many questions with random options, and checks each answer against NetworkX."""

import collections
import itertools

import networkx as nx

UNKNOWN = 10**15


def random_peer(rng, n, directed):
    peer = nx.gnm_random_graph(n, int(rng.choice([0.7, 1.3, 2, 4]) * n), rng, directed)
    peer.add_edges_from((v, v) for v in rng.sample(range(n), n // 10))
    return peer


class Case:
    """Random options, and the graph as NetworkX must see it under them."""

    def __init__(self, rng, peer, info, engine):
        self.rng, self.engine, vertices = rng, engine, list(peer)
        ways = ["out", "in", "both"][: 2 if engine == "paper" else 3]
        direction = rng.choice(ways if info.reverse or not info.directed else ["out"])
        blocked = rng.sample(vertices, rng.choice([0, 0, min(3, len(peer))]))
        missing = rng.choice(["error", "skip"])
        self._pool = vertices + [UNKNOWN] * (missing == "skip") * (1 + len(peer) // 8)
        self.open = nx.restricted_view(peer, blocked, []).copy()
        self.walked = self.open
        if info.directed and direction != "out":
            self.walked = self.open.reverse() if direction == "in" else self.open.to_undirected()
        self.counts_twice = info.directed and direction == "both"
        self.max_depth = rng.choice([None, None, 0, 1, 2, 4])
        blocked += [UNKNOWN] * (missing == "skip")
        self.scope = {"blocked": blocked, "direction": direction, "missing": missing}
        self.search = self.scope | {"max_depth": self.max_depth, "engine": engine}

    def ids(self, count=None):
        pool = self.rng.choice([self._pool, self._pool, self.rng.choices(self._pool, k=2)])
        return self.rng.choices(pool, k=self.rng.randint(0, 9) if count is None else count)

    def heads(self, v):
        return sorted(self.walked[v]) if v in self.walked else []

    def depths(self, v):
        if v not in self.walked:
            return {}
        return nx.single_source_shortest_path_length(self.walked, v, self.max_depth)

    def check_path(self, path, sources, targets):
        lengths = [d for s in sources for v, d in self.depths(s).items() if v in targets]
        assert (path is None) == (not lengths)
        if path is not None:
            assert path[0] in sources and path[-1] in targets and nx.is_path(self.walked, path)
            assert len(path) - 1 == min(lengths)


def by_query(stream):
    rows = list(stream)
    assert [row.query for row in rows] == sorted(row.query for row in rows)
    assert stream.summary.visited == len(rows)
    groups = collections.defaultdict(list)
    for query, *rest in rows:
        groups[query].append(tuple(rest))
    return groups


def check_rows(graph, case):
    ids = case.ids()
    assert graph.contains(ids).tolist() == [v != UNKNOWN for v in ids]
    degree = dict(case.open.degree) if case.counts_twice else {v: len(case.heads(v)) for v in ids}
    assert graph.degrees(ids, **case.scope).tolist() == [degree.get(v, 0) for v in ids]
    expected = [(i, head) for i, v in enumerate(ids) for head in case.heads(v)]
    assert list(graph.neighbors(ids, **case.scope)) == expected


def check_neighborhoods(graph, case):
    ids, limit = case.ids(), case.rng.choice([None, None, 0, 1, 5, 16])
    groups = by_query(graph.neighborhoods(ids, limit=limit, **case.search))
    assert groups.keys() <= set(range(len(ids)))
    for i, source in enumerate(ids):
        depths, found = case.depths(source), {}
        assert [depth for *_, depth in groups[i]] == sorted(depths.values())[:limit]
        for v, parent, depth in groups[i]:
            assert v not in found and depths[v] == depth
            is_child = found.get(parent) == depth - 1 and v in case.walked[parent]
            assert is_child or v == parent == source
            found[v] = depth


def check_sample(graph, case):
    ids, fanout = case.ids(), case.rng.choices([0, 1, 2, 2, 3, 7, -1], k=case.rng.randint(1, 3))
    groups = by_query(graph.sample(ids, fanout, case.rng.getrandbits(64), **case.scope))
    for i, source in enumerate(ids):
        rows, taken = groups[i], 1
        assert rows[:1] == [(source, source, 0)] * (source in case.walked)
        for u, _, depth in rows:
            if depth < len(fanout):
                heads = case.heads(u)
                count = len(heads[: None if fanout[depth] < 0 else fanout[depth]])
                drawn = {v for v, *rest in rows[taken : taken + count] if rest == [u, depth + 1]}
                assert len(drawn) == count and drawn <= set(heads)
                taken += count
        assert len(rows) in (0, taken)


def check_pairs(graph, case):
    sources = case.ids()
    targets = case.ids(len(sources))
    pairs = list(zip(sources, targets, strict=True))
    expected = [case.depths(a).get(b, -1) for a, b in pairs]
    assert graph.distances(sources, targets, **case.search).tolist() == expected
    paths = graph.shortest_paths(sources, targets, **case.search)
    for path, (a, b) in zip(paths, pairs, strict=True):
        case.check_path(path, [a], [b])


def check_one_pair(graph, case):
    sources, targets = case.ids(case.rng.choice([1, 1, 3, 9])), case.ids(case.rng.choice([1, 1, 3]))
    path = graph.shortest_path(sources, targets, **case.search)
    case.check_path(path, sources, targets)
    assert graph.reachable(sources, targets, **case.search) == (path is not None)
    expected = sorted(
        other
        for a, b in itertools.product(set(sources), set(targets))
        if path and case.depths(a).get(b) == len(path) - 1
        for other in nx.all_shortest_paths(case.walked, a, b)
    )
    limit, options = case.rng.choice([None, None, 0, 2]), case.scope | {"max_depth": case.max_depth}
    assert list(graph.all_shortest_paths(sources, targets, limit, **options)) == expected[:limit]


def check_everything(rng, graph, peer, engine="auto"):
    case = Case(rng, peer, graph.info, engine)
    for check in (check_rows, check_neighborhoods, check_sample, check_pairs, check_one_pair):
        check(graph, case)
