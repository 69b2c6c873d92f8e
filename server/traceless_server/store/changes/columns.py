"""The rule by which an update carries each column into the new graph."""

from collections import Counter
from collections.abc import Callable
from typing import Protocol

import numpy as np

from traceless.contract.columns import Array
from traceless_server.store.builder.build import Build
from traceless_server.store.builder.columns import Legend
from traceless_server.store.builder.labels import write_sets
from traceless_server.store.changes.effects import NO_ARC, Effects, Named
from traceless_server.store.graph.labels import LabelSets
from traceless_server.store.graph.shape import Shape, code_type


class UpdateRule(Protocol):
    """Serves one column beside the arcs during one merge. Its methods are called in this order."""

    def survey(self, block: Named) -> bool:
        """Look at some arcs of the change, and tell whether the value of any changes."""

    def declare(self, build: Build, shape: Shape) -> tuple[Shape, Legend]:
        """Return the new graph's shape with the column, or without it. Write its lookups."""

    def edited(self, block: Named) -> Array:
        """Return the new value of each of these arcs. Any will do for one that goes."""

    def kept(self, values: Array) -> Array:
        """Return the new values of old arcs that the change does not name."""


class LabelUpdate:
    """Only the sets that are in use have codes, and in order, so any code may change."""

    def __init__(self, effects: Effects) -> None:
        self._old_sets = effects.old_sets
        self._arcs = Counter(dict(zip(effects.old_sets, effects.survivors.tolist(), strict=True)))

    def survey(self, block: Named) -> bool:
        for outcome, count in zip(block.outcomes, np.bincount(block.which).tolist(), strict=True):
            self._arcs[outcome.before] -= count
            self._arcs[outcome.after] += count
        del self._arcs[NO_ARC]
        return any(outcome.before != outcome.after for outcome in block.outcomes)

    def declare(self, build: Build, shape: Shape) -> tuple[Shape, Legend]:
        sets = LabelSets.of(+self._arcs)
        self._codes, renewed = sets.codes, [sets.codes.get(old, 0) for old in self._old_sets]
        self._renewed = np.array(renewed, code_type(len(sets.codes)))
        self._are_same = renewed == list(range(len(renewed)))
        return write_sets(build, shape, sets), sets.names

    def edited(self, block: Named) -> Array:
        codes = np.array([self._codes.get(outcome.after, 0) for outcome in block.outcomes])
        return codes.take(block.which)

    def kept(self, values: Array) -> Array:
        return values if self._are_same else self._renewed.take(values)


UPDATE_RULES: dict[str, Callable[[Effects], UpdateRule]] = {"labels": LabelUpdate}
"""By the name of the column."""
