"""What the questions about a graph's structure return."""

import html
from dataclasses import dataclass
from typing import Any

import numpy as np

from traceless._batch import as_arrow, as_pandas, optional_module
from traceless.contract.columns import Array, Columns


class _Partition:
    """Two columns: the vertices, and beside each what it shares with the others of its group."""

    def groups(self) -> list[list[Any]]:
        """Return a list of ids for each value of the second column. Values and ids ascend."""
        groups: dict[Any, list[Any]] = {}
        for vertex, key in zip(*(column.tolist() for column in vars(self).values()), strict=True):
            groups.setdefault(key, []).append(vertex)
        return [sorted(groups[key]) for key in sorted(groups)]

    def to_arrow(self) -> Any:
        """Return a `pyarrow.Table` of both columns."""
        return as_arrow(vars(self))

    def to_pandas(self) -> Any:
        """Return a `pandas.DataFrame` of both columns."""
        return as_pandas(vars(self))


@dataclass(frozen=True, eq=False)
class Components(_Partition):
    """Every vertex, in no promised order, and beside it the smallest id in its component."""

    vertex: Array
    component: Array

    @property
    def count(self) -> int:
        """The number of components."""
        return int(np.count_nonzero(self.vertex == self.component))


@dataclass(frozen=True, eq=False)
class Generations(_Partition):
    """Every vertex, ascending, and beside it the arcs on the longest path that ends there."""

    vertex: Array
    generation: Array

    @property
    def count(self) -> int:
        """The number of generations."""
        return int(self.generation.max(initial=-1)) + 1


@dataclass(frozen=True, eq=False)
class Bipartition(_Partition):
    """Every vertex, ascending, and its side: 0 or 1. The smallest id in a component has 0."""

    vertex: Array
    side: Array


@dataclass(frozen=True, eq=False, repr=False)
class Subgraph:
    """Some vertices and every edge among them. In a notebook it shows as a picture.

    `vertex` goes by `depth`, the hops from the ids that were asked for. `source` and `target` are
    the ends of each edge, and an undirected edge comes once.
    """

    vertex: Array
    depth: Array
    source: Array
    target: Array
    directed: bool
    label: Array | None = None
    """With `with_labels`, each edge's. One that has several comes once for each."""

    def __repr__(self) -> str:
        return f"<Subgraph: {len(self.vertex)} vertices, {len(self.source)} edges>"

    def to_networkx(self) -> Any:
        """Return a `networkx.DiGraph` or `Graph`; with labels, a multigraph that has `label`."""
        kind = f"{'Multi' * (self.label is not None)}{'Di' * self.directed}Graph"
        graph = getattr(optional_module("networkx"), kind)()
        graph.add_nodes_from(self.vertex.tolist())
        rows = zip(*(column.tolist() for column in self._edges().values()), strict=True)
        graph.add_edges_from((u, v, {"label": rest[0]} if rest else {}) for u, v, *rest in rows)
        return graph

    def to_arrow(self) -> Any:
        """Return a `pyarrow.Table` of the edges."""
        return as_arrow(self._edges())

    def to_pandas(self) -> Any:
        """Return a `pandas.DataFrame` of the edges."""
        return as_pandas(self._edges())

    def _edges(self) -> Columns:
        ends = {"source": self.source, "target": self.target}
        return ends if self.label is None else ends | {"label": self.label}

    def to_html(self) -> str:
        """Return a page that draws it and needs no network. A large one is thinned out."""
        from traceless import _picture  # here, as it would slow every command's start

        return _picture.page(_picture.thinned(**vars(self)))

    def _repr_html_(self) -> str:
        """The frame keeps the page and the notebook out of each other's reach."""
        style = "width: 100%; height: 560px; border: 1px solid #ccc"
        page = html.escape(self.to_html())
        return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{page}"></iframe>'
