"""Updates: a change is merged with a stored graph into a new generation of it.

`reading` builds the change as a graph of its own, which sorts it. `vertices` gives the vertices of
both their new names, `effects` says what becomes of each arc, and `merging` writes the new buffers
and `columns` in one pass over the old.
"""

from traceless_server.store.changes.merging import Merge
from traceless_server.store.changes.reading import Change, Upload, read_change
from traceless_server.store.changes.stored import Stored

__all__ = ["Change", "Merge", "Stored", "Upload", "read_change"]
