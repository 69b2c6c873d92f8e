"""What several methods share: groups of keyword options, and the ways to read an answer.

A method takes a group as `**options`. `methods` spells it out in the method's signature, with the
defaults that `Query` has. An answer that is not handed over as a stream is read as a `Question` or
as a `Series`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, NamedTuple, TypedDict, TypeVar

from traceless._types import StopReason
from traceless.contract.columns import Array, Part
from traceless.contract.id_lists import Labels, VertexIds
from traceless.contract.query import Query

T = TypeVar("T")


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


class Question(NamedTuple, Generic[T]):
    """A query whose whole answer is read into one value."""

    query: Query
    read: Callable[[Part], T]


class Series(NamedTuple, Generic[T]):
    """A query whose answer is read into items, part by part."""

    query: Query
    read: Callable[[Part], Iterable[T]]


def column(name: str) -> Callable[[Part], Array]:
    return lambda whole: whole.columns[name]


def list_or_none(whole: Part) -> list[Any] | None:
    return whole.columns["vertex"].tolist() or None


def found_target(whole: Part) -> bool:
    return whole.summary is not None and whole.summary.stop_reason == StopReason.TARGET
