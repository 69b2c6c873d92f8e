"""What a change takes over from its graph's load, for files and for tables in memory alike.

The caller's options come first, then the change's own header, and then the load report.
"""

from collections.abc import Callable, Sequence

from traceless._types import LoadReport
from traceless.contract.column_names import folded, named_pairs, stated_kinds

Sides = tuple[str, str]

_TOLD_FROM_THE_BYTES = ("utf", "ascii", "windows-1252")


def columns_as_loaded(names: Sequence[str], report: LoadReport) -> tuple[int | str, ...] | None:
    """Return the ends of a change whose columns have these names, or None to have them guessed."""
    own = set(map(folded, report.columns))
    if len(own) == 2 and own <= set(map(folded, names)) and not all(map(str.isdecimal, own)):
        return report.columns
    positions = positions_as_loaded(report)
    return (
        positions if positions and max(positions) <= len(names) and not named_pairs(names) else None
    )


def positions_as_loaded(report: LoadReport) -> tuple[int, ...]:
    """Older reports have no `positions`. There a target before its source was surely asked for."""
    if report.positions or report.header or not all(map(str.isdecimal, report.columns)):
        return report.positions
    numbers = tuple(map(int, report.columns))
    return numbers if numbers[:1] > numbers[1:] > (0,) else ()


def encoding_as_loaded(report: LoadReport) -> str | None:
    """Return what a change is read as if it is not Unicode, unless that is the usual guess."""
    return None if report.encoding.startswith(_TOLD_FROM_THE_BYTES) else report.encoding or None


def sides_as_loaded(
    given: Sides | None, stated: Sides | None, report: LoadReport, has_kind: Callable[[str], bool]
) -> Sides | None:
    """Return what a change's sources and targets start with. An empty side adds nothing.

    `stated` are the kinds in its header. `has_kind` tells whether some id of the graph has a kind.
    """
    if given and given != stated:
        return given if given[0] != given[1] or has_kind(given[0]) else None
    if not stated:
        return (report.sides[0], report.sides[1]) if report.sides else None
    # The load's own header may have stated a kind that is stored under another side, or under none.
    own_kinds = stated_kinds(report.columns)
    known = {folded(side): side for side in report.sides}
    known |= zip(map(folded, own_kinds or ()), report.sides or ("", ""), strict=False)
    source, target = (known.get(folded(kind), kind) for kind in stated)
    is_plain = source == target and not (source and (report.sides or has_kind(source)))
    return None if is_plain else (source, target)
