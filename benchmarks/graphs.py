"""The benchmark graphs, generated from seeds. Vertices are numbered from 0."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

import traceless_server
from traceless_server.kernels.machine import Array


@dataclass(frozen=True)
class Sample:
    """Edges as generated: they may repeat, and an undirected one is listed once."""

    n: int
    sources: Array
    targets: Array
    directed: bool

    def matrix(self) -> Any:
        """Return the sorted, merged float64 CSR matrix that SciPy's traversals take uncopied."""
        rows, columns = self.sources.astype(np.int32), self.targets.astype(np.int32)
        if not self.directed:
            rows, columns = np.concatenate([rows, columns]), np.concatenate([columns, rows])
        matrix = scipy.sparse.csr_array((np.ones(len(rows)), (rows, columns)), (self.n, self.n))
        matrix.sum_duplicates()
        matrix.data[:] = 1  # a repeated edge is one arc, also when paths are counted
        return matrix


def kronecker_edges(scale: int, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Draw edges with Graph500's quadrant weights: 0.57, 0.19, 0.19 and 0.05."""
    sources, targets = np.zeros(count, np.int32), np.zeros(count, np.int32)
    for _ in range(scale):
        draw = rng.random(count, np.float32)
        sources = 2 * sources + (draw >= 0.76)
        targets = 2 * targets + (((draw >= 0.57) & (draw < 0.76)) | (draw >= 0.95))
    return sources, targets


def kronecker(n: int) -> Sample:
    """Sixteen edges a vertex, with the vertices shuffled, as in Graph500."""
    rng, scale = np.random.default_rng(1), n.bit_length() - 1
    sources, targets = kronecker_edges(scale, 16 << scale, rng)
    shuffle = rng.permutation(1 << scale).astype(np.int32)
    return Sample(1 << scale, shuffle[sources], shuffle[targets], directed=False)


def uniform(n: int) -> Sample:
    """Eight arcs a vertex, with both ends drawn at random."""
    sources, targets = np.random.default_rng(2).integers(n, size=(2, 8 * n), dtype=np.int32)
    return Sample(n, sources, targets, directed=True)


def grid(n: int) -> Sample:
    side = round(n**0.5)
    cells = np.arange(side * side, dtype=np.int32).reshape(side, side)
    sources = np.concatenate([cells[:, :-1].ravel(), cells[:-1].ravel()])
    targets = np.concatenate([cells[:, 1:].ravel(), cells[1:].ravel()])
    return Sample(side * side, sources, targets, directed=False)


def path(n: int) -> Sample:
    return Sample(n, np.arange(n - 1), np.arange(1, n), directed=True)


def git(n: int) -> Sample:
    """A repository's objects: few vertices, long rows, and nearly every head already seen.

    A commit points at its parent and at a tree of 1,000 files, four of which the parent has in
    another version. Objects are numbered at random, as hashes are, but the newest commit is 0.
    """
    rng, files, changes = np.random.default_rng(4), 1000, 4
    count = n // (2 + changes)
    commits, trees = np.arange(2 * count, dtype=np.int32).reshape(2, count)
    n = 2 * count + files + changes * count
    versions = np.arange(2 * count, n, dtype=np.int32)
    entries = np.zeros((count, files), np.int32)
    entries[0] = versions[:files]
    entries[commits.repeat(changes), rng.integers(files, size=changes * count)] = versions[files:]
    sources = np.concatenate([commits[:-1], commits, trees.repeat(files)])
    targets = np.concatenate([commits[1:], trees, np.maximum.accumulate(entries).ravel()])
    shuffle = np.concatenate([[0], 1 + rng.permutation(n - 1)]).astype(np.int32)
    return Sample(n, shuffle[sources], shuffle[targets], directed=True)


def star(n: int) -> Sample:
    return Sample(n, np.zeros(n - 1, np.int64), np.arange(1, n), directed=False)


def caterpillar(n: int) -> Sample:
    """A spine of the even vertices, each with one leg."""
    heads = np.arange(1, n)
    return Sample(n, (heads - 1) // 2 * 2, heads, directed=True)


def mostly_isolated(n: int) -> Sample:
    sources, targets = np.random.default_rng(3).integers(n, size=(2, n // 100))
    return Sample(n, sources, targets, directed=True)


def triples(n: int) -> tuple[Array, Array, Array]:
    """Return the subjects, objects and predicates of a made-up knowledge graph, all as IRIs.

    Half of the entities have a random number below 10^8 in one namespace. The others have a name in
    a second, of two or three words from 50,000 of 3 to 10 random letters. There are four triples an
    entity, with subjects drawn uniformly. Objects, the 40 predicates and the words are drawn with a
    chance of about 1 / rank, and an object's rank has nothing to do with its IRI.
    """
    rng = np.random.default_rng(8)

    def ranks(count: int, size: int) -> Array:
        return ((count + 1) ** rng.random(size)).astype(np.int64) - 1

    letters = rng.integers(ord("a"), ord("z") + 1, (50_000, 10), np.uint8)
    words = [row[: rng.integers(3, 11)].tobytes().decode().title() for row in letters]
    drawn = ranks(len(words), 3 * (n // 2)).reshape(-1, 3).tolist()
    names = ("_".join(words[w] for w in row[: 2 + i % 2]) for i, row in enumerate(drawn))
    iris = {f"http://example.org/resource/{name}" for name in names}
    iris |= {
        f"http://www.example.com/entity/Q{number}" for number in rng.integers(10**8, size=n // 2)
    }
    entities = rng.permutation(np.array(sorted(iris), object))
    predicates = np.array([f"http://example.org/ontology/{word}" for word in words[:40]], object)
    size = 4 * len(entities)
    return (
        rng.choice(entities, size),
        entities[ranks(len(entities), size)],
        predicates[ranks(40, size)],
    )


def from_file(path: Path) -> Sample:
    """Read any file that Traceless can, and number its vertices in the order of their ids."""
    with traceless_server.open(path) as graph:
        ids = np.concatenate(list(graph.vertices()))
        ends = map(np.concatenate, zip(*graph.edges(), strict=True))
        sources, targets = map(ids.searchsorted, ends)
        return Sample(len(ids), sources, targets, graph.info.directed)


MAIN: dict[str, tuple[Callable[[int], Sample], int]] = {
    "git": (git, 180_000),
    "Kronecker": (kronecker, 2**21),
    "uniform": (uniform, 2**22),
    "grid": (grid, 2000 * 2000),
    "path": (path, 10**7),
}


def first_source(matrix: Any) -> int:
    """Return the first vertex with two arcs, or the one with most if that reaches more."""
    degrees = np.diff(matrix.indptr)
    choices = int(np.argmax(degrees > 1)), int(np.argmax(degrees))
    return max(choices, key=lambda v: len(csgraph.breadth_first_order(matrix, v, True, False)))
