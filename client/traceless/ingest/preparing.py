"""Checks a load or an update before anything is sent, and opens its files or reads its tables."""

import contextlib
import io
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from traceless._types import GraphInfo, LoadReport
from traceless.contract.loading import (
    FILE_OPTIONS,
    LONGEST_COLUMN_NAME,
    LabelChoice,
    LoadOptions,
    Role,
    Update,
    check_label,
    load_options,
)
from traceless.contract.wording import printable
from traceless.errors import InputError, InvalidArgumentError
from traceless.ingest.folders import open_path
from traceless.ingest.guessing import weights
from traceless.ingest.tables.edge_table import EdgeTable
from traceless.ingest.tables.frames import is_stream
from traceless.ingest.tables.sources import as_table


@dataclass(frozen=True)
class Files:
    graph: BinaryIO
    vertices: BinaryIO | None


class UpdatePart(NamedTuple):
    role: Role
    source: Files | EdgeTable
    choices: LoadOptions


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


def _as_found(choices: LoadOptions, table: EdgeTable, is_change: bool) -> LoadOptions:
    """Add what was found in a table, for the report and so that an update finds its ends again."""
    names = tuple(printable(name)[:LONGEST_COLUMN_NAME] for name in table.ends.values())
    are_numbers = all(str(column).isdecimal() for column in choices.columns)
    return replace(
        choices,
        directed=table.directed if choices.directed is None else choices.directed,
        columns=(tuple(table.ends) if are_numbers else names) if choices.columns else (),
        column_names=() if all(map(str.isdecimal, names)) else names,
        # The kinds in a change's header are the server's to settle, from `column_names`.
        sides=choices.sides if is_change else table.sides,
        label=LabelChoice(table.label, is_optional=True),  # it has been found, if named
        notes=(*table.notes, weights.note(table.weights)) if table.weights else table.notes,
        allow_empty=table.may_be_empty,
    )


@contextlib.contextmanager
def prepare(
    source: Any, options: Mapping[str, Any], loaded: LoadReport | None = None
) -> Iterator[tuple[Files | EdgeTable, LoadOptions]]:
    """Yield one source with its checked options, and keep its files open meanwhile.

    With `loaded`, the source is a change to the graph that has this report.
    """
    choices, vertices = load_options(options), options.get("vertices")
    if vertices is not None and is_file(vertices) != is_file(source):
        raise InvalidArgumentError("vertices= must be a file for a file, and ids for anything else")
    if not is_file(source):
        if stray := [option for option in FILE_OPTIONS if getattr(choices, option) is not None]:
            raise InvalidArgumentError(f"{stray[0]}= is for files")
        table = as_table(source, vertices, choices, loaded or LoadReport())
        yield table, _as_found(choices, table, is_change=loaded is not None)
        return
    with contextlib.ExitStack() as stack:
        graph = _open(source, stack)
        name = getattr(graph, "name", "")
        filename = Path(name).name.encode(errors="replace").decode() if type(name) is str else ""
        files = Files(graph, None if vertices is None else _open(vertices, stack))
        yield files, replace(choices, filename=filename)


def _label(update: Update, role: Role, info: GraphInfo) -> LabelChoice:
    """By default, labels are where the graph's own were. Edges to remove need have none."""
    if (given := update.options.get("label")) is not None:
        return check_label(given)._replace(is_optional=role == "remove")
    return LabelChoice(info.report.label or None, is_optional=True)


@contextlib.contextmanager
def prepare_update(update: Update, info: GraphInfo) -> Iterator[list[UpdatePart]]:
    """Yield the parts of an update, each prepared as a load is, and keep their files open."""
    with contextlib.ExitStack() as stack:
        parts = []
        for role, source in update.sources.items():
            if role in ("add", "remove"):
                options = {**update.options, "directed": info.directed}
                options["label"] = _label(update, role, info)
                if not is_file(source) and any(map(is_file, update.sources.values())):
                    options |= dict.fromkeys(FILE_OPTIONS)  # they are meant for the other part
                prepared = stack.enter_context(prepare(source, options, info.report))
                parts.append(UpdatePart(role, *prepared))
            else:
                parts.append(UpdatePart(role, EdgeTable((), (), source), LoadOptions()))
        yield parts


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
