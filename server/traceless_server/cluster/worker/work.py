"""What every kind of work on a shard has: its scope, and its mail."""

from typing import NamedTuple, TypeAlias

import numpy as np

from traceless.contract.columns import Array
from traceless_server.cluster.wire import by_owner, room_for
from traceless_server.cluster.worker.shard import Shard
from traceless_server.kernels.scope import Scope, View

Mail: TypeAlias = tuple[Array, Array]
"""Two uint32 columns. The first holds names of the receiver's, and the second may be empty."""


class Site(NamedTuple):
    shard: Shard
    bounds: Array
    """The first name of each worker, and then n + 1."""
    scope: Scope


class Work:
    """The server calls a subclass's methods by name. They run one at a time."""

    def __init__(self, site: Site) -> None:
        self.shard, self._bounds, self.scope = site
        self.room = room_for(len(self._bounds) - 1)
        self.inbox: list[Mail] = []
        """What the workers sent in the last round, in their order."""
        self.outbox: dict[int, Mail] = {}

    @property
    def view(self) -> View:
        return self.shard.view(self.scope)

    def read_mail(self) -> Mail:
        pieces, self.inbox = [(np.empty(0, np.uint32),) * 2, *self.inbox], []
        return np.concatenate([p[0] for p in pieces]), np.concatenate([p[1] for p in pieces])

    def mail(self, names: Array, others: Array) -> None:
        """Send each row to the worker that holds its name. Call it once in a round."""
        self.outbox = {
            worker: (names[some], others[some] if len(others) else others)
            for worker, some in by_owner(self._bounds, names)
        }

    def close(self) -> None:
        """Put the shard back as it was."""
