"""Notes on how a change was read, where the graph's own load suggests another reading."""

from traceless import LoadReport
from traceless.contract.wording import quote
from traceless.ingest.guessing.as_loaded import positions_as_loaded
from traceless.ingest.guessing.column_names import are_only_kinds, folded, named_pairs, stated_kinds
from traceless.ingest.guessing.endpoints import COLUMNS, SIDES


def about_columns(taken: tuple[str, ...], report: LoadReport) -> list[str]:
    """Say how the ends were chosen, where the load's columns may suggest another way."""
    own = tuple(map(str, positions_as_loaded(report))) or report.columns
    if are_only_kinds(own) and taken == own[::-1]:
        return [
            f"took {quote(taken[0])} for the source, as it comes first, though it was the target "
            f"in the graph's own file; {COLUMNS} chooses otherwise"
        ]
    if own == ("1", "2") or taken not in (own, ("1", "2")) or not "".join(own).isdecimal():
        return []
    if taken == own and not positions_as_loaded(report):  # both were guessed, and alike
        return []
    link = "as" if taken == own else "though"
    return [
        f"took columns {taken[0]} and {taken[1]} for the ends, {link} the graph's own file had "
        f"them in {own[0]} and {own[1]}; {COLUMNS} chooses others"
    ]


def about_sides(taken: tuple[str, ...], report: LoadReport) -> list[str]:
    """Say that the graph's sides were used, though a name like `forum_id` may mean another."""
    is_own = set(map(folded, taken)) == set(map(folded, report.columns))
    has_names = not all(map(str.isdecimal, taken))
    if not (report.sides and has_names) or is_own or stated_kinds(taken) or named_pairs(taken):
        return []
    names, sides = (" and ".join(map(quote, pair)) for pair in (taken, report.sides))
    return [f"took {names} for the graph's sides, {sides}; {SIDES} names others"]
