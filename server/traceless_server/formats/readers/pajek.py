"""Pajek: `*Vertices n`, then sections of arcs and edges. A vertex is its number, from 1 to n."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from traceless.errors import InputError
from traceless.ingest.guessing import weights
from traceless_server.formats import ids
from traceless_server.formats.base import Findings, ReadOptions
from traceless_server.formats.feed import Feed, chunks
from traceless_server.formats.messages import show
from traceless_server.formats.text.blocks import Text
from traceless_server.formats.text.fields import SplitBlock, split
from traceless_server.formats.text.quotes import Offsets

_STAR, _SLASH = b"*/"
_LINKS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
_NOT_OF_THE_GRAPH = ("partition", "vector", "permutation", "cluster", "hierarchy")
"""A project file adds these, each with a `*Vertices` line of its own."""
_MAX_SECTIONS = 5000
_RELATION = re.compile(r"[^:]*(?:: ?(\d*) ?(.*))?", re.DOTALL)
"""A heading such as `*Arcs :2 "knows"` numbers and names its relation."""
_WORD = re.compile(r'"[^"]*"|\S+')
_SIZES = re.compile(r"(\d{1,39})(?: (\d{1,39}))?", re.ASCII)


def read(text: Text, options: ReadOptions, feed: Feed) -> Findings:
    """Send the vertices and edges to the feed."""
    network = _Network(feed, str(options.label.column or "").lower())
    for block in text.blocks():
        for heading, rows in _sections(split(block)):
            if heading:
                network.open(*heading)
            if len(rows):
                network.add(rows)
    network.close()
    only_edges = network.has_edges and not network.has_arcs
    return feed.findings("pajek", not only_edges, "Pajek's sections say so")


def _sections(rows: SplitBlock) -> Iterator[tuple[tuple[list[str], int] | None, SplitBlock]]:
    """Yield each heading with its line, and the rows under it. The first rows have no heading."""
    rows = rows.where(rows.initials(rows.firsts) != _SLASH)
    stars = np.flatnonzero(rows.initials(rows.firsts) == _STAR).tolist()
    yield None, rows.where(slice(0, stars[0] if stars else None))
    headings = rows.where(np.array(stars, np.int64)).to_lists()
    for words, start, stop in zip(headings, stars, [*stars[1:], None], strict=False):
        yield (words, int(rows.lines[start])), rows.where(slice(start + 1, stop))


class _Network:
    def __init__(self, feed: Feed, label: str) -> None:
        self._feed, self._label, self._relation = feed, label, ""
        self._section = ""
        self._line, self._sections = 1, 0
        self._n: int | None = None
        self._first_mode = self._height = self._width = self._entries = 0
        self.has_arcs = self.has_edges = False

    def open(self, words: list[str], line: int) -> None:
        self.close()
        self._sections += 1
        if self._sections > _MAX_SECTIONS:
            raise InputError(
                f"line {line} passes the limit of {_MAX_SECTIONS:,} sections: join them"
            )
        name, rest = words[0][1:].lower().partition(":")[0], " ".join(words[1:])
        if name == "vertices" and self._section in _NOT_OF_THE_GRAPH:
            return
        if name in ("network", "vertices") and self._n is not None:
            raise InputError(f"line {line} starts a second network: save each in one file")
        if name == "vertices":
            if not (sizes := _SIZES.match(rest)) or int(sizes[2] or 0) > int(sizes[1]):
                raise InputError(
                    f"line {line} should give the number of vertices, and has {show(rest)}"
                )
            self._n, self._first_mode = int(sizes[1]), int(sizes[2] or 0)
            # With two modes, a matrix has a row for each of the first, and columns for the rest.
            self._height, self._width = self._first_mode or self._n, self._n - self._first_mode
            self._feed.add_vertex_range(1, self._n)
        elif name not in (*_LINKS, *_NOT_OF_THE_GRAPH, "network", "description"):
            raise InputError(
                f"line {line} opens {show(words[0])}, which is no section of a Pajek network"
            )
        elif name in _LINKS and self._n is None:
            raise InputError(f"line {line} opens {show(words[0])} before *Vertices")
        self.has_edges |= name.startswith("edges")
        self.has_arcs |= name in _LINKS and not name.startswith("edges")
        self._section, self._line, self._entries = name, line, 0
        number, title = _RELATION.fullmatch(" ".join(words)).groups()  # type: ignore[union-attr]
        self._relation = (title or "").strip('"') or number or ""

    def close(self) -> None:
        if self._section == "matrix" and self._entries != (size := self._height * self._width):
            raise InputError(
                f"the matrix at line {self._line} needs {size:,} entries, and has {self._entries:,}"
            )

    def add(self, rows: SplitBlock) -> None:
        section, n = self._section, self._n or 0
        if section in ("arcs", "edges"):
            rows.refuse(rows.widths < 2, "has no target: the file may be truncated")
            sources, targets = (rows.vertex_numbers(rows.firsts + end, n) for end in (0, 1))
            self._feed.weigh_fields(rows, rows.fields_in(2), "Pajek's third column")
            self._add_edges(sources, targets, self._keyed_labels(rows))
        elif section in ("arcslist", "edgeslist"):
            fields, owners, columns = rows.flatten()
            numbers, listed = rows.vertex_numbers(fields, n), columns > 0
            sources = numbers[~listed][owners[listed]]
            self._add_edges(sources, numbers[listed])
        elif section == "matrix":
            self._add_matrix(rows)
        elif section == "vertices":
            rows.vertex_numbers(rows.firsts, n)
        elif section in ("", "network"):
            raise InputError(f"line {rows.lines[0]} comes before Pajek's *Vertices")

    def _add_matrix(self, rows: SplitBlock) -> None:
        fields = rows.flatten()[0]
        try:
            values = np.from_dlpack(rows.text(fields, strict=False).cast(pa.float64()))
        except pa.ArrowInvalid:
            raise InputError(
                f"the matrix at line {self._line} has an entry that is no number"
            ) from None
        entries = self._entries + np.flatnonzero(values)
        if weights.has_any(values[values != 0]):
            self._feed.weights = weights.MATRIX
        self._entries += len(values)
        if self._entries > self._height * self._width:
            self.close()
        sources, targets = np.divmod(entries, self._width)
        self._add_edges(sources + 1, targets + 1 + self._first_mode)

    def _add_edges(self, sources: Offsets, targets: Offsets, labels: Any = None) -> None:
        """Where the section's relation is the label, repeat it for one chunk of edges at a time."""
        undirected = self._section.startswith("edges")
        if self._label != "relation":
            self._feed.add_edges(sources, targets, undirected, labels)
            return
        relation = ids.from_strings([self._relation])
        for part in chunks(len(sources), relation):
            ends = sources[part], targets[part]
            self._feed.add_edges(*ends, undirected, pa.repeat(relation[0], len(ends[0])))

    def _keyed_labels(self, rows: SplitBlock) -> Any:
        """Return the word after a key such as `l` in each row, if that is the label."""
        if self._label in ("", "relation"):
            return None
        pairs = (dict(pairwise(_WORD.findall(" ".join(row[2:])))) for row in rows.to_lists())
        return ids.from_strings([after.get(self._label, "").strip('"') for after in pairs])
