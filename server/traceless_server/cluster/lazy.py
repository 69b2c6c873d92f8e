"""An attribute that is computed at its first use, which may take long."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class Lazy(Generic[T]):
    """Like `functools.cached_property`, but with no lock.

    In Python 3.11 that has one lock for all instances. A query that held it while it waited for
    the workers' memory would block the very queries that it waits for.
    """

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute = compute

    def __get__(self, instance: object, owner: type | None = None) -> T:
        value = vars(instance)[self._compute.__name__] = self._compute(instance)
        return value
