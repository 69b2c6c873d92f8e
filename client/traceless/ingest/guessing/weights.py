"""Where a source keeps the weights of its edges, and the note that says they were left out.

A value counts as a weight unless it is 1, which is what an edge without a weight counts for.
"""

import functools
import numbers
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from traceless._types import LoadReport
from traceless.contract.columns import Array
from traceless.contract.wording import printable, quote
from traceless.ingest.id_text import NO_VALUE, is_number

MATRIX = "the matrix's entries"

_OPENING = "left out the weights in "
_LONGEST_NAME = 40
_MOST_COLUMNS = 8
_MISSING = {*NO_VALUE, "<na>"}
_NAME = re.compile(
    r"((edge|link|arc|total)[\W_]?)?(weights?|wt|w|costs?|distances?|dist|lengths?|len|value)"
    r"([\W_]+[a-z]{1,7}\W*)?",  # a unit or a type, as in `length_m` and `weight:float`
    re.IGNORECASE,
)
_NO_NAME = re.compile(r"|(V|X|_c|col(umn)?_?)?\d+")
"""What R, Spark, DuckDB and pandas call the columns of a table that had no header."""
_AMOUNT = re.compile(r"\s*\W?[-+]?\.?\d")
_ONE = re.compile(r"\s*\+?1(\.0*|,00?)?([eE][-+]?0+)?\s*")


def note(where: str) -> str:
    """Word the load report's note. `where` is such as `column 'cost'`."""
    return printable(f"{_OPENING}{where}, so paths count hops")


def were_dropped(report: LoadReport) -> bool:
    """Tell whether the graph's source had weights."""
    return any(map(is_note, report.notes))


def is_note(text: str) -> bool:
    """Tell whether this note, of a load or an update, says that weights were left out."""
    return text.removeprefix("in add, ").startswith(_OPENING)


def is_name(name: object) -> bool:
    """Tell whether a column or an attribute is called weight, cost, distance or the like."""
    return isinstance(name, str) and len(name) <= _LONGEST_NAME and _is_name(name)


@functools.lru_cache(1024)
def _is_name(name: str) -> bool:
    return _NAME.fullmatch(name.strip()) is not None


def is_weight(value: Any) -> bool:
    """Tell whether a value is a number other than 1, or a text that starts with one."""
    if isinstance(value, str):
        return bool(_AMOUNT.match(value)) and not _ONE.fullmatch(value)
    is_a_number = isinstance(value, numbers.Number) and not isinstance(value, bool)
    return is_a_number and value == value and value != 1  # NaN differs from itself


def has_any(values: Array) -> bool:
    """Tell whether any of these values is a weight."""
    if values.dtype.kind in "iufc":
        return bool(((values != 1) & (values == values)).any())
    return values.dtype.kind != "b" and any(map(is_weight, values.tolist()))


def in_attributes(attributes: Iterable[tuple[Any, Any]], label: object) -> str:
    """Say where an edge's names and values hold a weight, or return nothing."""
    for name, value in attributes:
        if is_name(name) and name != label and is_weight(value):
            return f"the attribute {quote(name)}"
    return ""


def in_table(
    names: Sequence[str],
    taken: Sequence[int],
    first_cells: Callable[[int], Sequence[str]],
    may_follow: Callable[[int], bool],
) -> str:
    """Say which column of a table holds weights, or return nothing.

    Columns count from 0. `taken` are those of the source, the target and perhaps the label. Where
    a column's first cells are all ones or empty, `may_follow` says whether later ones may differ.
    """
    free = [at for at in range(len(names)) if at not in taken]
    named = [at for at in free if is_name(names[at])][:_MOST_COLUMNS]
    # A column with no name counts only if it closely follows the ends.
    near = [at for at in free[:4] if min(taken[:2]) < at <= 3 and max(taken[:2]) <= 2]
    for at in named or [at for at in near if _NO_NAME.fullmatch(names[at])]:
        cells = [cell for cell in first_cells(at) if cell.lower() not in _MISSING]
        if not named and 2 * sum(is_number(c.replace(",", ".")) for c in cells) <= len(cells):
            continue
        if any(map(is_weight, cells)) or (all(map(_ONE.fullmatch, cells)) and may_follow(at)):
            return f"column {quote(names[at]) if named else at + 1}"
        if not named:  # what follows a column of ones is a time, as in KONECT's files
            break
    return ""


def in_rows(
    names: Sequence[str], rows: Sequence[Sequence[str]], taken: Sequence[int], is_whole: bool
) -> str:
    """As `in_table`, from the first rows alone. Unless `is_whole`, more rows follow them."""
    return in_table(
        names, taken, lambda at: [row[at] for row in rows if at < len(row)], lambda _: not is_whole
    )
