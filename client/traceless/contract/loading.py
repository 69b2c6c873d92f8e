"""What a caller wants loaded: its options checked, and its files opened."""

import contextlib
import io
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from traceless._types import LoadReport
from traceless.contract.checks import is_unicode
from traceless.contract.endpoints import USUAL_LABELS, LabelChoice
from traceless.contract.folders import open_path
from traceless.contract.streams import is_stream
from traceless.contract.tables import EdgeTable, as_table
from traceless.contract.wording import both_ways, printable, quote
from traceless.errors import InputError, InvalidArgumentError

_TEXT_OPTIONS = ("format", "delimiter", "encoding")
LONGEST_COLUMN_NAME = 100
FILE_OPTIONS = (*_TEXT_OPTIONS, "header")


@dataclass(frozen=True)
class Files:
    graph: BinaryIO
    vertices: BinaryIO | None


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


def _checked(options: Mapping[str, Any]) -> dict[str, Any]:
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
    return given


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


def check_columns(columns: Any) -> tuple[int | str, ...]:
    if (
        not isinstance(columns, list | tuple)
        or len(columns) != 2
        or not all(map(_is_column, columns))
    ):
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

    if not isinstance(sides, list | tuple) or len(sides) != 2 or not all(map(is_name, sides)):
        raise InvalidArgumentError(
            "sides (--sides) must be two short names with no colon, such as user and item, not "
            f"{quote(sides)}"
        )
    return sides[0], sides[1]


def is_file(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) or (
        hasattr(source, "read") and not is_stream(source)
    )


def _open(source: Any, stack: contextlib.ExitStack) -> BinaryIO:
    if isinstance(source, io.TextIOBase):
        raise InvalidArgumentError("open the file in binary mode, or give its path")
    if hasattr(source, "read"):
        file: BinaryIO = source
        return file
    return stack.enter_context(open_path(source))


def _ends_to_record(table: EdgeTable, columns: Sequence[int | str]) -> dict[str, Any]:
    """Return what the report is to say of a table's ends, so that an update can find them again."""
    names = tuple(printable(name)[:LONGEST_COLUMN_NAME] for name in table.ends.values())
    are_numbers = all(str(column).isdecimal() for column in columns)
    return {
        "column_names": () if all(map(str.isdecimal, names)) else names,
        "columns": (tuple(table.ends) if are_numbers else names) if columns else (),
    }


@contextlib.contextmanager
def prepare(
    source: Any, options: Mapping[str, Any], loaded: LoadReport | None = None
) -> Iterator[tuple[Files | EdgeTable, LoadOptions]]:
    """Check a load before anything is sent, and keep its files open meanwhile.

    With `loaded`, the source is a change to the graph that has this report.
    """
    given, vertices = _checked(options), options.get("vertices")
    if vertices is not None and is_file(vertices) != is_file(source):
        raise InvalidArgumentError("vertices= must be a file for a file, and ids for anything else")
    if not is_file(source):
        if stray := [option for option in FILE_OPTIONS if option in given]:
            raise InvalidArgumentError(f"{stray[0]}= is for files")
        columns, sides = given.pop("columns", None), given.get("sides")
        label = given.get("label", USUAL_LABELS)
        table = as_table(source, columns, vertices, given.get("directed"), sides, label, loaded)
        given |= _ends_to_record(table, columns or ())
        given["label"] = LabelChoice(table.label, is_optional=True)  # it has been found, if named
        # The kinds in a change's header are the server's to settle, from `column_names`.
        sides = sides if loaded else table.sides
        given |= {"directed": table.directed, "sides": sides or (), "notes": table.notes}
        yield table, LoadOptions(**given, allow_empty=table.may_be_empty)
        return
    with contextlib.ExitStack() as stack:
        graph = _open(source, stack)
        name = getattr(graph, "name", "")
        filename = Path(name).name.encode(errors="replace").decode() if type(name) is str else ""
        files = Files(graph, None if vertices is None else _open(vertices, stack))
        yield files, LoadOptions(filename=filename, **given)


def read_chunks(file: BinaryIO) -> Iterator[bytes]:
    try:
        while chunk := file.read(1 << 20):
            if isinstance(chunk, str):
                raise TypeError("it is open in text mode")
            yield bytes(chunk)
    except Exception as error:  # a decompressor may raise anything
        raise InputError(
            f"cannot read the file: {getattr(error, 'strerror', None) or error}"
        ) from error
