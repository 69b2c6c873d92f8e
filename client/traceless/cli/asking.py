"""How a command opens its graph, puts a question to it, and writes the answer as it comes.

GRAPH is a name on the server, or a file that is opened in this process.
"""

import contextlib
import itertools
import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from traceless._types import StopReason, Summary
from traceless.cli.console import announce_compiling, answer_no, if_killed, progress_bar, say
from traceless.cli.extras import server_module
from traceless.cli.options import Format, Output, Reading, Source
from traceless.cli.output.destination import ROW_FORMATS, Destination, open_destination
from traceless.contract.checks import is_name
from traceless.errors import (
    CycleError,
    GraphNotFoundError,
    InputError,
    InvalidArgumentError,
    UnavailableError,
)
from traceless.ingest.folders import open_path

if TYPE_CHECKING:
    from traceless import Graph
    from traceless.contract.columns import Columns, Part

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


def open_files(path: str, reading: Reading, stack: contextlib.ExitStack) -> dict[str, BinaryIO]:
    """Open what a load takes as its `source`, and its `vertices` if it has a list of them."""
    if path == reading.vertices == "-":
        raise InvalidArgumentError("only one of the graph and --vertices can be standard input")
    files = {"source": stack.enter_context(open_edges(path))}
    if reading.vertices is not None:
        files["vertices"] = stack.enter_context(open_input(reading.vertices))
    return files


def _is_file(text: str) -> bool:
    return os.path.lexists(text) and not Path(text).is_dir()


def _in_process(source: Source, stack: contextlib.ExitStack) -> "Graph":
    options = source.reading.options() | open_files(source.graph, source.reading, stack)
    if source.connection.names_server:
        say(f"note: {source.graph!r} is a file, so it is opened here and not on the server")
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="traceless-")))
    stack.enter_context(if_killed(lambda: shutil.rmtree(folder)))
    with progress_bar("Loading"):
        files = server_module("files", f"opening {source.graph!r} without a server")
        graph: Graph = files.open_file(options.pop("source"), options, folder, announce_compiling)
        return stack.enter_context(graph)


def _on_server(source: Source, stack: contextlib.ExitStack) -> "Graph":
    name, certain = source.graph, source.connection.names_server
    if flag := source.reading.first_flag():
        why = f"--server makes {name!r} a stored graph" if certain else f"there is no file {name!r}"
        hint = "; --labels chooses among its labels" if flag == "--label" else ""
        raise InvalidArgumentError(f"{flag} is for reading a file, and {why}{hint}")
    client = stack.enter_context(source.connection.connect())
    try:
        return client.graph(name)
    except (GraphNotFoundError, UnavailableError) as error:
        if os.path.lexists(name):
            what = "file" if _is_file(name) else "folder"
            raise type(error)(f"{error}; to open the {what}, write ./{name}") from error
        if not certain and Path(name).suffix.lower() in _FILE_SUFFIXES.split():
            raise InputError(f"cannot read {name!r}: No such file or directory") from error
        raise


class Asker:
    """Streams answers. `gathering` is the graph itself, whose methods gather them in memory."""

    summary: Summary
    """The summary of the latest answer. It is set when that answer's last batch is read."""

    def __init__(self, graph: "Graph", timeout: float | None, stack: contextlib.ExitStack) -> None:
        self.gathering, self.info, self.timeout, self._stack = graph, graph.info, timeout, stack

    def rows(self, operation: str, **options: Any) -> Iterator["Columns"]:
        """Return the batches of an answer, of which there is at least one."""
        from traceless.contract.query import make_query

        query = make_query(operation, timeout=self.timeout, **options)
        parts = self._stack.enter_context(contextlib.closing(self.gathering._transport.run(query)))
        return map(self._columns, parts)

    def _columns(self, part: "Part") -> "Columns":
        if part.summary:
            self.summary = part.summary
        return part.columns

    def count(self, operation: str, **options: Any) -> Summary:
        list(self.rows(operation, count_only=True, **options))
        return self.summary

    def has(self, ids: Sequence[str]) -> Any:
        return self.gathering.contains(ids, timeout=self.timeout)

    def note_limit(self) -> None:
        if self.summary.stop_reason == StopReason.LIMIT:
            say("note: stopped at --limit, and there may be more")


@contextlib.contextmanager
def asking(source: Source, *, notes: bool = True) -> Iterator[Asker]:
    """Open the graph for questions. Leaving the block cancels what is left of their answers.

    What could be a name or an existing file is the file, unless --server.
    """
    with contextlib.ExitStack() as stack:
        if is_name(source.graph) and (source.connection.names_server or not _is_file(source.graph)):
            graph = _on_server(source, stack)
        else:
            graph = _in_process(source, stack)
            for note in graph.info.report.notes if notes else ():
                say(f"note: {note}")
        yield Asker(graph, source.connection.timeout, stack)


@dataclass(frozen=True)
class Inquiry:
    """The options of every command that writes rows: where they go, and which graph is asked."""

    output: Output
    source: Source

    @contextlib.contextmanager
    def open(self, offered: Sequence[Format] = ROW_FORMATS) -> Iterator[tuple[Asker, Destination]]:
        with open_destination(self.output, offered) as destination, asking(self.source) as graph:
            yield graph, destination

    def answer(
        self, operation: str, no: str = "", no_at: StopReason = StopReason.COMPLETED, **options: Any
    ) -> None:
        """Write the rows. Say `no`, if given, when there are none and the reason is `no_at`."""
        with self.open() as (graph, destination):
            batches = graph.rows(operation, **options)
            try:
                for first in batches:
                    if not no or len(first["vertex"]):
                        break
                else:
                    if graph.summary.stop_reason == no_at:
                        answer_no(no)
                destination.write_rows(itertools.chain([first], batches))
            except CycleError as error:
                answer_no(str(error))
            graph.note_limit()
