"""What the server and Dask's workers agree on, and how either of them calls a worker."""

import hashlib
import pickle
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from traceless.contract.columns import Array
from traceless.errors import TracelessError, UnavailableError
from traceless_server.cluster.dask_internals import call_actor

WORK = 1 << 22
"""The arcs that a worker looks at in one round: enough to outweigh the cost of the call."""

_ROWS_IN_A_ROUND, _MOST_ROWS = 1 << 23, 1 << 18


class Seat(NamedTuple):
    """Where one server process has its actor on a worker."""

    address: str
    key: str


class Span(NamedTuple):
    """Some rows of one generation of a graph."""

    name: str
    path: str
    generation: str
    rows: range
    """The names of their vertices."""


class Demand(NamedTuple):
    """What queries are waiting for on a worker."""

    shards: bool = False
    """Room for a shard, which the shards of other queries may be taking."""
    claims: bool = False
    """Room for a walk, which other walks are taking."""


def room_for(workers: int) -> int:
    """Return how many rows one worker may write in a round.

    All workers' rows may be meant for the same one, or for the server, so their sum is bounded too.
    """
    return min(_ROWS_IN_A_ROUND // workers, _MOST_ROWS)


def by_owner(bounds: Array, names: Array) -> Iterator[tuple[int, Array]]:
    """Yield each worker that holds some of the names, with their positions in ascending order."""
    owners = bounds[1:].searchsorted(names, "right").astype(np.uint16)
    order, ends = owners.argsort(kind="stable"), np.bincount(owners).cumsum()
    for worker, positions in enumerate(np.split(order, ends[:-1])):
        if len(positions):
            yield worker, positions


def release() -> str:
    """Return a digest of the server's code, which must be the same on the workers.

    Take it at the start, since an upgrade changes the files and not a process that is running.
    """
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()


def lost(address: str) -> UnavailableError:
    return UnavailableError(
        f"the Dask worker at {address} was lost: ask again, and the others will take its rows"
    )


def encode(method: str, *arguments: Any) -> bytes:
    """Pickle a call. Dask passes bytes as they are, but would inspect a tuple item by item."""
    return pickle.dumps((method, arguments), pickle.HIGHEST_PROTOCOL)


async def call(caller: Any, seat: Seat, message: bytes) -> Any:
    """Have an actor carry out an encoded call. The caller is a Dask client or worker."""
    try:
        reply = await call_actor(caller, seat.address, seat.key, "call", message)
    except OSError as error:
        raise lost(seat.address) from error
    if isinstance(result := pickle.loads(reply), TracelessError):
        raise result
    return result
