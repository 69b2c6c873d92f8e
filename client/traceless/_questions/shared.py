"""The keyword options that several methods share. Each takes a group as `**options`.

`methods` spells a group out in the method's signature, with the defaults that `Query` has.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TypedDict

from traceless.contract.id_lists import Labels, VertexIds


class Filters(TypedDict, total=False):
    """Which vertices and arcs count, and how long the answer may take."""

    blocked: VertexIds | None
    labels: Labels | None
    missing: str
    timeout: float | None


class Directed(Filters, total=False):
    direction: str


class OnEngine(Filters, total=False):
    engine: str


class DirectedOnEngine(Directed, OnEngine):
    pass


class Searching(DirectedOnEngine, total=False):
    max_depth: int | None


class Walking(Searching, total=False):
    min_depth: int | None
    limit: int | None
    targets: VertexIds | None
    events: str | Iterable[str] | None
    fields: str | Iterable[str] | None


class Parsing(TypedDict, total=False):
    """How to find the edges in what is loaded, or in a change."""

    format: str | None
    columns: Sequence[int | str] | None
    header: bool | None
    delimiter: str | None
    encoding: str | None
    sides: Sequence[str] | None
    label: int | str | None
