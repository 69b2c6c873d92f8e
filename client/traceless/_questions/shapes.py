"""How an answer is read, where it is not handed over as a stream."""

from collections.abc import Callable, Iterable
from typing import Any, Generic, NamedTuple, TypeVar

from traceless._types import StopReason
from traceless.contract.columns import Array, Part
from traceless.contract.query import Query

T = TypeVar("T")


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
