"""The changes that an older server would read wrongly, though it knows all their options."""

from collections.abc import Iterable

from traceless._types import LoadReport
from traceless.contract.loading import LoadOptions
from traceless.contract.operations import AS_LOADED, OPERATIONS
from traceless.contract.revisions import Needs
from traceless.contract.wording import both_ways
from traceless.ingest.guessing.as_loaded import (
    encoding_as_loaded,
    positions_as_loaded,
    sides_as_loaded,
)
from traceless.ingest.guessing.column_names import stated_kinds
from traceless.ingest.preparing import Files, UpdatePart


def needs_of_update(parts: Iterable[UpdatePart], loaded: LoadReport) -> Needs:
    """A server from before `AS_LOADED` takes too little over from the load, or too much."""
    doubts = []
    for _, source, choices in parts:
        is_file = isinstance(source, Files)
        if _may_misplace_kinds(choices, loaded, is_file=is_file):
            doubts.append(f"two different {both_ways('sides')}")
        if is_file and not choices.columns and positions_as_loaded(loaded):
            doubts.append(both_ways("columns"))
        if is_file and not choices.encoding and encoding_as_loaded(loaded):
            doubts.append(both_ways("encoding"))
    since = OPERATIONS["update"].later[AS_LOADED]
    return {f"a change to this graph without {option}": since for option in doubts}


def _may_misplace_kinds(choices: LoadOptions, loaded: LoadReport, *, is_file: bool) -> bool:
    """Tell whether revision 2 may prefix the ids wrongly, as it ignores the kinds in a header."""
    if len(set(choices.sides)) == 2:
        return False
    if is_file:  # whose header only the server reads
        return bool(loaded.sides)
    stated = stated_kinds(choices.column_names)
    right = sides_as_loaded(choices.sides, stated, loaded, lambda _: bool(loaded.sides))
    return right != (None if choices.sides else loaded.sides or None)
