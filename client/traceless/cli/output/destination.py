"""Where results go, and in which format: standard output, or a file that is whole or absent."""

import contextlib
import errno
import importlib.util
import os
import select
import stat
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from traceless.cli.console import READER_LEFT, if_killed
from traceless.cli.options import Format, Output
from traceless.errors import InvalidArgumentError, TracelessError, UnsupportedError

if TYPE_CHECKING:
    from traceless.contract.columns import Columns

ROW_FORMATS = tuple(format for format in Format if format not in (Format.DOT, Format.HTML))

_STDOUT, _STDOUT_NAME = 1, "standard output"
_BY_SUFFIX = {f".{format}": format for format in Format if format != Format.TABLE}
_BY_SUFFIX |= {".txt": Format.TSV, ".ndjson": Format.JSONL, ".gv": Format.DOT, ".htm": Format.HTML}


@contextlib.contextmanager
def _writing(name: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        sys.exit(READER_LEFT)
    except OSError as error:
        raise TracelessError(f"cannot write {name}: {error.strerror}") from error


def _write(descriptor: int, name: str, chunk: bytes | memoryview) -> None:
    left = memoryview(chunk)
    with _writing(name):
        while left:
            try:
                left = left[os.write(descriptor, left) :]
            except BlockingIOError:  # whoever shares the descriptor has made it non-blocking
                select.select([], [descriptor], [])


def print_lines(lines: Iterable[str]) -> None:
    _write(_STDOUT, _STDOUT_NAME, "".join(f"{line}\n" for line in lines).encode())


@dataclass(frozen=True)
class Destination:
    descriptor: int
    name: str
    format: Format
    raw: bool

    @property
    def is_terminal(self) -> bool:
        return os.isatty(self.descriptor)

    def write(self, chunks: Iterable[bytes | memoryview]) -> None:
        for chunk in chunks:
            _write(self.descriptor, self.name, chunk)

    def write_rows(self, batches: Iterator["Columns"]) -> None:
        from traceless.cli.output.encoding import encode_rows

        self.write(encode_rows(batches, self.format, raw=self.raw))


@contextlib.contextmanager
def _replacing(path: Path, old: os.stat_result | None, name: str) -> Iterator[int]:
    """Write beside the file, and take its place if the block ends well."""
    partial = path.with_name(f".traceless-{os.urandom(8).hex()}.partial")
    with if_killed(partial.unlink), contextlib.ExitStack() as stack:
        with _writing(name):
            if old and not os.access(path, os.W_OK):
                raise OSError(errno.EACCES, os.strerror(errno.EACCES))
            descriptor = os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
            stack.callback(partial.unlink, missing_ok=True)
            stack.callback(os.close, descriptor)
            if old:
                os.fchmod(descriptor, stat.S_IMODE(old.st_mode))
        yield descriptor
        with _writing(name):
            os.fsync(descriptor)
            partial.replace(path)


def _open(file: str, stack: contextlib.ExitStack) -> int:
    path, old = Path(file), None
    with _writing(repr(file)):
        with contextlib.suppress(FileNotFoundError):
            old = path.stat()
        if old and os.path.samestat(old, os.fstat(_STDOUT)):
            return _STDOUT
        if old and not stat.S_ISREG(old.st_mode):  # a pipe or a device must not be replaced
            return stack.enter_context(path.open("wb")).fileno()
    return stack.enter_context(_replacing(path.resolve(), old, repr(file)))


def format_of(file: str) -> Format | None:
    return _BY_SUFFIX.get(Path(file).suffix.lower())


def _choose_format(asked: str | None, file: str | None, offered: Sequence[Format]) -> Format:
    choices = ", ".join(offered)
    if asked is None:
        if file is None:
            return Format.TABLE if os.isatty(_STDOUT) and Format.TABLE in offered else Format.TSV
        asked = format_of(file) if Path(file).suffix else Format.TSV
        if asked is None:
            raise InvalidArgumentError(
                f"the suffix of {file!r} names no format: pass --output with one of {choices}"
            )
    if asked not in offered:
        hint = "; --output-file names a file" if "." in asked else ""
        raise InvalidArgumentError(
            f"--output cannot be {str(asked)!r} here: choose from {choices}{hint}"
        )
    return Format(asked)


@contextlib.contextmanager
def open_destination(
    output: Output, offered: Sequence[Format] = ROW_FORMATS
) -> Iterator[Destination]:
    """Check and open the output. Do it first, so that a mistake does not cost a long load."""
    file = None if output.output_file == "-" else output.output_file
    format = _choose_format(output.output, file, offered)
    if format == Format.PARQUET and importlib.util.find_spec("pyarrow") is None:
        raise UnsupportedError("Parquet output needs pyarrow: pip install pyarrow")
    with contextlib.ExitStack() as stack:
        descriptor = _STDOUT if file is None else _open(file, stack)
        name = _STDOUT_NAME if file is None else repr(file)
        destination = Destination(descriptor, name, format, output.raw)
        if format in (Format.PARQUET, Format.HTML) and destination.is_terminal:
            what = "Parquet" if format == Format.PARQUET else "HTML"
            raise InvalidArgumentError(
                f"{what} is not for a terminal: pass --output-file, or redirect the output"
            )
        yield destination
