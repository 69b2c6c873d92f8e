"""From GRAPH to a graph: a name on the server, or a file that is opened in this process."""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from traceless.cli.console.exits import if_killed
from traceless.cli.console.messages import say
from traceless.cli.console.progress import announce_compiling, progress_bar
from traceless.cli.extras import server_module
from traceless.cli.options import Reading, Source
from traceless.contract.checks import check_name
from traceless.errors import (
    GraphNotFoundError,
    InputError,
    InvalidArgumentError,
    UnavailableError,
)
from traceless.ingest.folders import open_path

if TYPE_CHECKING:
    from traceless import Graph

_FILE_SUFFIXES = (
    ".adj .adjlist .bz2 .csv .dat .dimacs .e .edgelist .edges .el .gr .graph .graphml .gz .metis "
    ".mtx .npz .parquet .tsv .txt .xml .xz .zip .zst .dot .gexf .gml .gv .json .jsonl .net .nt "
    ".sif .tar .tgz .xlsx"
)


def open_input(path: str) -> BinaryIO:
    if path == "-" and os.isatty(0):
        raise InvalidArgumentError("- reads standard input, which is a terminal: pipe a file in")
    try:
        # Not sys.stdin: Python aborts at exit if the uploading thread still waits on that.
        return open(0, "rb", buffering=0, closefd=False) if path == "-" else Path(path).open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path!r}: {error.strerror}") from error


def open_edges(path: str) -> BinaryIO:
    """Edges may also be in a folder, or in the files that a pattern matches."""
    return open_input(path) if path == "-" else open_path(path)


@contextlib.contextmanager
def open_files(path: str, reading: Reading) -> Iterator[tuple[BinaryIO, BinaryIO | None]]:
    """Open a graph's file, and its vertex list if it has one."""
    if path == reading.vertices == "-":
        raise InvalidArgumentError("only one of the graph and --vertices can be standard input")
    with contextlib.ExitStack() as stack:
        graph = stack.enter_context(open_edges(path))
        listed = reading.vertices
        yield graph, None if listed is None else stack.enter_context(open_input(listed))


def _is_name(text: str) -> bool:
    try:
        check_name(text)
    except InvalidArgumentError:
        return False
    return True


def _is_file(text: str) -> bool:
    return os.path.lexists(text) and not Path(text).is_dir()


@contextlib.contextmanager
def _in_process(source: Source) -> Iterator["Graph"]:
    options = source.reading.options()
    with contextlib.ExitStack() as stack:
        file, options["vertices"] = stack.enter_context(open_files(source.graph, source.reading))
        if source.connection.names_server:
            say(f"note: {source.graph!r} is a file, so it is opened here and not on the server")
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="traceless-")))
        stack.enter_context(if_killed(lambda: shutil.rmtree(folder)))
        with progress_bar("Loading"):
            files = server_module("files", f"opening {source.graph!r} without a server")
            graph = stack.enter_context(files.open_file(file, options, folder, announce_compiling))
        yield graph


@contextlib.contextmanager
def _on_server(source: Source) -> Iterator["Graph"]:
    name, certain = source.graph, source.connection.names_server
    if flag := source.reading.first_flag():
        why = f"--server makes {name!r} a stored graph" if certain else f"there is no file {name!r}"
        hint = "; --labels chooses among its labels" if flag == "--label" else ""
        raise InvalidArgumentError(f"{flag} is for reading a file, and {why}{hint}")
    with source.connection.connect() as client:
        try:
            graph = client.graph(name)
        except (GraphNotFoundError, UnavailableError) as error:
            if os.path.lexists(name):
                what = "file" if _is_file(name) else "folder"
                raise type(error)(f"{error}; to open the {what}, write ./{name}") from error
            if not certain and Path(name).suffix.lower() in _FILE_SUFFIXES.split():
                raise InputError(f"cannot read {name!r}: No such file or directory") from error
            raise
        yield graph


@contextlib.contextmanager
def open_source(source: Source, *, notes: bool = True) -> Iterator["Graph"]:
    """Open the graph. What could be a name or an existing file is the file, unless --server."""
    text = source.graph
    if _is_name(text) and (source.connection.names_server or not _is_file(text)):
        with _on_server(source) as graph:
            yield graph
    else:
        with _in_process(source) as graph:
            for note in graph.info.report.notes if notes else ():
                say(f"note: {note}")
            yield graph
