"""Open snapshots with seeded damage and matching checksums: FOLDER COUNT KIND.

KIND is plain or compact. The outcomes are printed. This is a program of its own, so that it can
run with the kernels interpreted and bounds checked.
"""

import itertools
import json
import random
import sys
from collections import Counter
from pathlib import Path

import numpy as np

import traceless_server
from tests import gap_rows
from tests.store.snapshots import COMPACT, CONTENT, edges_of, fixture, pack, unpack
from traceless.errors import DamagedSnapshotError

_ODD = [0, 1, -1, 4, 8, 2**31, 2**32, 2**63 - 1, 2**63, -(2**63), 1.5, True, False, None, [], {}]
_ODD += ["", "range", "integer", "string", "../x", "\ud800", [1], float("nan")]


def _damage_rows(rng, shape, sections):
    """Most of a small compact buffer is offsets and padding, so aim at the bytes between."""
    name, size = rng.choice(
        [("buffer", "row_bytes"), ("reverse", "reverse_row_bytes")][: 1 + shape["reverse"]]
    )
    if rng.random() < 0.1:
        shape[size] += rng.choice([-1, 1])
    else:
        octets = sections[name].view("u1")[: -gap_rows.PADDING]
        at = -rng.randint(1, shape[size])
        octets[at] = rng.choice([0, 255, *(octets[at] ^ 1 << bit for bit in range(8))])


def _rows_of(shape, sections):
    if shape.get("compact"):
        arcs = gap_rows.from_words(sections["buffer"], shape["row_bytes"])
        assert "ranks" not in sections or sections["ranks"].tolist() == gap_rows.ranks_of(arcs)
        return arcs[1:]
    n, words = shape["vertices"], sections["buffer"].tolist()
    starts = [*words[1 : n + 1], len(words)]
    assert (words[0], starts[0], words[n + 1]) == (n, n + 2, len(words) - n - 2)
    assert starts == sorted(starts)
    return [words[a:b] for a, b in itertools.pairwise(starts)]


def _damage(rng, manifest, sections):
    shape, array = manifest["shape"], rng.choice(list(sections.values()))
    at, roll = rng.randrange(len(array)), rng.random()
    if "compact" in shape and rng.random() < 0.5:
        _damage_rows(rng, shape, sections)
    elif roll < 0.45:
        array[at] = rng.randrange(min(len(array) + 3, 256**array.itemsize))
    elif roll < 0.6:
        array.view("u1")[rng.randrange(array.nbytes)] ^= 1 << rng.randrange(8)
    elif roll < 0.7:
        other = rng.randrange(len(array))
        array[[at, other]] = array[[other, at]]
    elif roll < 0.75:  # the same length of file, cut differently
        shift = rng.choice([-1, 1])
        shape["vertices"], shape["arcs"] = shape["vertices"] + shift, shape["arcs"] - shift
    else:
        fields = rng.choice([shape, shape, shape, manifest["report"], manifest])
        key = rng.choice(sorted(fields))
        fields[key] = rng.choice(_ODD)
        if rng.random() < 0.1:
            del fields[key]
        return False
    return True


def _check(graph, rows):
    """What was accepted must be a graph by the textbook, and every engine must walk it."""
    n = graph.info.vertices
    assert (len(rows), sum(map(len, rows))) == (n, graph.info.arcs)
    assert all(row == sorted(set(row)) for row in rows)
    assert all(1 <= name <= n for row in rows for name in row)
    ids = np.concatenate(list(graph.vertices())).tolist()
    assert len(ids) == n and ids == sorted(set(ids))
    arcs = {(ids[u], ids[v - 1]) for u, row in enumerate(rows) for v in row}
    edges = set(edges_of(graph))
    assert arcs == edges | (set() if graph.info.directed else {(v, u) for u, v in edges})
    if graph.info.reverse:
        back = graph.dfs(direction="in", events=["tree_edge", "back_edge", "forward_or_cross_edge"])
        assert arcs == {(event.vertex, event.parent) for event in back}
    engines = ["in-place", "read-only" if graph.info.compact else "paper", "auto"]
    for engine, walk in itertools.product(engines, [graph.bfs, graph.dfs]):
        assert sorted(walk(engine=engine).collect().vertex.tolist()) == ids
    graph.find_cycle()
    for label in graph.info.labels:
        graph.dfs(labels=label, fields="label", direction="both", engine="in-place").collect()
    assert graph.verify()


def main(folder, count, kind):
    outcomes, file = Counter(), folder / "fuzzed.snapshot"
    for seed in range(count):
        rng = random.Random(seed)
        name = rng.choice([*COMPACT] if kind == "compact" else [*CONTENT, "v2-strings"])
        manifest, sections = unpack(fixture(name).read_bytes())
        while _damage(rng, manifest, sections) and rng.random() < 0.3:
            pass
        file.write_bytes(pack(manifest, sections, version=int(name[1])))
        try:
            with traceless_server.open(file) as graph:
                _check(graph, _rows_of(manifest["shape"], sections))
            outcomes["a graph"] += 1
        except DamagedSnapshotError as error:
            outcomes[str(error).partition("cannot be used: ")[2].partition(". ")[0]] += 1
        except BaseException as error:
            error.add_note(f"seed {seed}")
            raise
    print(json.dumps(outcomes))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
