"""The outcome of ranking a graph's ids."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from traceless_server.kernels.machine import Array


@dataclass(frozen=True)
class IdTable:
    """The id table that was written, in the terms of `Shape`."""

    vertices: int
    kind: Literal["range", "integer", "string"]
    first_id: int = 0
    text_bytes: int = 0


Rename = Callable[[Array], Array]
"""Returns the names of a logged block. It may overwrite the block, and its previous result."""
