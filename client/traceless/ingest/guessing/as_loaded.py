"""What a change takes over from its graph's load, for files and for tables in memory alike.

The caller's options come first, then the change's own header, and then the load report.
"""

from collections.abc import Callable, Sequence

from traceless._types import LoadReport
from traceless.ingest.guessing.column_names import are_only_kinds, folded, named_pairs, stated_kinds

Sides = tuple[str, str]

_TOLD_FROM_THE_BYTES = ("utf", "ascii", "windows-1252")


def columns_as_loaded(names: Sequence[str], report: LoadReport) -> tuple[int | str, ...] | None:
    """Return the ends of a change whose columns have these names, or None to have them guessed."""
    own, present = list(map(folded, report.columns)), list(map(folded, names))
    if len(set(own)) == 2 and set(own) <= set(present) and not all(map(str.isdecimal, own)):
        if are_only_kinds(report.columns) and not report.given_columns:
            # Post.id and Person.id say nothing of direction: in such a header, the order does.
            return tuple(sorted(report.columns, key=lambda name: present.index(folded(name))))
        return report.columns
    positions = positions_as_loaded(report)
    fit = positions and max(positions) <= len(names) and not named_pairs(names)
    return positions if fit else None


def positions_as_loaded(report: LoadReport) -> tuple[int, ...]:
    """Return the positions of the ends, from 1, if the load's caller gave them as numbers."""
    # A report of an earlier release lacks `given_columns`. But in a file with no header, a target
    # before its source was surely asked for.
    columns = report.given_columns or (() if report.header else report.columns)
    if len(columns) != 2 or not all(map(str.isdecimal, columns)):
        return ()
    source, target = map(int, columns)
    was_given = report.given_columns or target < source
    return (source, target) if was_given and source and target else ()


def encoding_as_loaded(report: LoadReport) -> str | None:
    """Return what a change is read as if it is not Unicode, unless that is the usual guess."""
    return None if report.encoding.startswith(_TOLD_FROM_THE_BYTES) else report.encoding or None


def sides_as_loaded(
    given: Sequence[str], stated: Sides | None, report: LoadReport, has_kind: Callable[[str], bool]
) -> Sides | None:
    """Return what a change's sources and targets start with. An empty side adds nothing.

    `given` are the caller's sides, and `stated` the kinds in the change's header. `has_kind` tells
    whether the graph has an id of a kind.
    """
    if given:
        return (given[0], given[1]) if given[0] != given[1] or has_kind(given[0]) else None
    if stated:
        return _stored_as(stated, report, has_kind)
    return (report.sides[0], report.sides[1]) if report.sides else None


def _stored_as(kinds: Sides, report: LoadReport, has_kind: Callable[[str], bool]) -> Sides | None:
    """Return the prefixes of these kinds. The load may have given a kind another one, or none."""
    own_kinds = stated_kinds(report.columns) or ()
    if kinds[0] == kinds[1] and not (report.sides or own_kinds or has_kind(kinds[0])):
        return None  # the graph knows of no kinds, so it is taken to be all of this one
    known = {folded(side): side for side in report.sides}
    known |= zip(map(folded, own_kinds), report.sides or ("", ""), strict=False)
    source, target = (known.get(folded(kind), kind) for kind in kinds)
    return (source, target) if source or target else None
