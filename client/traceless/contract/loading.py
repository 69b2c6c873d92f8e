"""The options of a load and of an update, and their checks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

from traceless.contract.checks import is_unicode
from traceless.contract.wording import both_ways, quote
from traceless.errors import InvalidArgumentError

Role: TypeAlias = Literal["add", "remove", "add_vertices", "remove_vertices"]

LONGEST_COLUMN_NAME = 100
"""How much of a column's name a load report keeps."""
_TEXT_OPTIONS = ("format", "delimiter", "encoding")
FILE_OPTIONS = (*_TEXT_OPTIONS, "header")


class LabelChoice(NamedTuple):
    """Where a load finds its labels. By default, only triples have some."""

    column: int | str | None = None
    """A column's name or its position from 1, or the name of an edge attribute."""
    is_optional: bool = False
    """For a change to a labelled graph: whether edges may come with no label at all."""
    is_off: bool = False

    @property
    def is_required(self) -> bool:
        return self.column is not None and not self.is_optional


USUAL_LABELS = LabelChoice()


@dataclass(frozen=True)
class LoadOptions:
    """The checked options of a load, named as in the protocol."""

    filename: str = ""
    format: str | None = None
    directed: bool | None = None
    columns: tuple[int | str, ...] = ()
    header: bool | None = None
    delimiter: str | None = None
    encoding: str | None = None
    reverse: bool = False
    sides: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    allow_empty: bool = False
    label: LabelChoice = USUAL_LABELS
    placement: str = "memory"
    column_names: tuple[str, ...] = ()
    compact: bool = False


@dataclass(frozen=True)
class Update:
    sources: Mapping[Role, Any]
    """The inputs that were given: edges as a load takes them, and vertices as checked ids."""
    reverse: bool | None
    placement: str | None
    timeout: float | None
    options: Mapping[str, Any]
    """How to read the edges."""
    compact: bool | None = None


def load_options(options: Mapping[str, Any]) -> LoadOptions:
    """Check a caller's options, of which `vertices` is input and no option. None is the default."""
    given: dict[str, Any] = {k: v for k, v in options.items() if v is not None and k != "vertices"}
    for option, value in given.items():
        if option in _TEXT_OPTIONS:
            if not isinstance(value, str) or not is_unicode(value):
                raise InvalidArgumentError(
                    f"{both_ways(option)} must be a string, not {quote(value)}"
                )
        elif option == "columns":
            given[option] = check_columns(value)
        elif option == "sides":
            given[option] = check_sides(value)
        elif option == "placement":
            check_placement(value)
        elif option == "label":
            given[option] = value if isinstance(value, LabelChoice) else check_label(value)
        elif not isinstance(value, bool):
            raise InvalidArgumentError(f"{option} must be True or False, not {quote(value)}")
    return LoadOptions(**given)


def _is_column(column: Any) -> bool:
    if isinstance(column, str):
        return is_unicode(column)
    return type(column) is int and 1 <= column < 2**31


def check_label(label: Any) -> LabelChoice:
    if label is False:
        return LabelChoice(is_off=True)
    if not _is_column(label) or not 0 < len(str(label)) <= 1000:
        raise InvalidArgumentError(
            f"label (--label) must be a column's name or its position from 1, not {quote(label)}"
        )
    return LabelChoice(label)


def check_placement(placement: Any) -> str:
    if not isinstance(placement, str) or placement not in ("memory", "disk", "cluster"):
        raise InvalidArgumentError(
            f"placement (--placement) must be memory, disk or cluster, not {quote(placement)}"
        )
    return placement


def _are_two(values: Any, is_valid: Callable[[Any], bool]) -> bool:
    return isinstance(values, list | tuple) and len(values) == 2 and all(map(is_valid, values))


def check_columns(columns: Any) -> tuple[int | str, ...]:
    if not _are_two(columns, _is_column):
        raise InvalidArgumentError(
            f"columns (--columns) must be two names, or two positions from 1, not {quote(columns)}"
        )
    return tuple(columns)


def check_sides(sides: Any) -> tuple[str, str]:
    def is_name(name: Any) -> bool:
        return (
            isinstance(name, str)
            and 0 < len(name) <= 64
            and name.isprintable()
            and ":" not in name
            and name == name.strip()
        )

    if not _are_two(sides, is_name):
        raise InvalidArgumentError(
            "sides (--sides) must be two short names with no colon, such as user and item, not "
            f"{quote(sides)}"
        )
    return sides[0], sides[1]
