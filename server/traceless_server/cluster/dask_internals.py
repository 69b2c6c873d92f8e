"""All that Traceless uses of Dask beyond its documented interface.

tests/cluster/test_dask_internals.py fails if a release of Dask changes any of it.
"""

from typing import Any


async def call_actor(caller: Any, address: str, key: str, method: str, message: bytes) -> Any:
    """Call an actor's method over the connections of a Dask client or worker.

    This is the request that an `Actor` handle sends. The handle itself is of no use here: it
    starts a client in each worker that holds it, and waits for ever when a worker is lost.
    Raise OSError if the worker cannot be reached, or if it has no such actor.
    """
    try:
        reply = await caller.rpc(address).actor_execute(actor=key, function=method, args=[message])
    except KeyError as error:  # from a new worker at the old address
        raise OSError(f"there is no actor {key}") from error
    if reply["status"] != "OK":
        raise reply["exception"]
    return reply["result"]


def usable_memory(worker: Any) -> int | None:
    """Return the bytes past which Dask pauses a worker, and soon after kills it, if it does."""
    memory = worker.memory_manager
    return int((memory.memory_limit or 0) * (memory.memory_pause_fraction or 1)) or None
