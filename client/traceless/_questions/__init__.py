"""The methods of a graph: what each takes, what it asks, and how it reads the answer.

There is no I/O here. Both clients make their methods from these functions. Where a function passes
on `locals()`, its arguments are named as its operation's options are. Annotations are left
unevaluated, so that `help` shows `Vertices` and not what it stands for.
"""

from traceless._questions.many import contains, degrees, neighborhoods, neighbors, sample
from traceless._questions.paths import (
    all_shortest_paths,
    distances,
    reachable,
    shortest_path,
    shortest_paths,
)
from traceless._questions.shapes import Question, Series
from traceless._questions.structure import (
    bipartition,
    bridges,
    components,
    cut_vertices,
    find_cycle,
    generations,
    subgraph,
    topological_order,
)
from traceless._questions.walks import bfs, dfs
from traceless._questions.whole import edges, vertices

__all__ = [
    "Question",
    "Series",
    "all_shortest_paths",
    "bfs",
    "bipartition",
    "bridges",
    "components",
    "contains",
    "cut_vertices",
    "degrees",
    "dfs",
    "distances",
    "edges",
    "find_cycle",
    "generations",
    "neighborhoods",
    "neighbors",
    "reachable",
    "sample",
    "shortest_path",
    "shortest_paths",
    "subgraph",
    "topological_order",
    "vertices",
]
