"""A folder or a pattern of parts, sent as one tar that is written while it is read."""

import glob
import io
import os
import re
import tarfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, cast

from traceless.errors import InputError

IS_A_FOLDER = {"comment": "parts of one graph"}
"""The tar's own header. In any other archive, only files named like parts are joined."""

_CHUNK = 1 << 20
_TABLE_LOGS = ("_delta_log", ".hoodie")


def is_marker(name: str) -> bool:
    """Whether a file or folder is Spark's or the system's own, such as `_SUCCESS` or `.crc`."""
    return name.startswith(("_", ".")) and name not in (".", "..") and "=" not in name


def open_path(path: str | os.PathLike[str]) -> BinaryIO:
    """Open a file, a folder or a pattern. A file that has the very name outranks the pattern."""
    name = os.fspath(path)
    try:
        if Path(name).is_dir():
            return cast(BinaryIO, Folder(name, _files_under(Path(name))))
        if not os.path.lexists(name) and re.search(r"[*?\[]", name):
            found = [Path(match) for match in glob.glob(name, recursive=True)]  # noqa: PTH207
            files = [
                file
                for match in found
                if not is_marker(match.name)
                for file in (_files_under(match) if match.is_dir() else [match])
            ]
            return cast(BinaryIO, Folder(name, files))
        return Path(name).open("rb")
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {name!r}: {getattr(error, 'strerror', error)}") from error


def _files_under(folder: Path) -> list[Path]:
    """List a folder, and those in it that are partitions, such as `year=2024`."""
    files = []
    for entry in folder.iterdir():
        if entry.name in _TABLE_LOGS:
            raise ValueError(
                "a Delta or Hudi table keeps deleted rows in its files, so export it first"
            )
        if is_marker(entry.name):
            continue
        if not entry.is_dir():
            files.append(entry)
        elif "=" in entry.name:
            files += _files_under(entry)
        else:
            raise ValueError(
                f"this directory holds another, {entry.name!r}: name the files with a pattern such "
                "as 'edges/*/*.csv'"
            )
    return files


class Folder(io.RawIOBase):
    """Reads as a tar of the files. `size` is about its length."""

    def __init__(self, name: str, files: list[Path]) -> None:
        if not files:
            raise ValueError("no file matches, or the directory is empty")
        if odd := [file for file in files if not file.is_file()]:
            raise ValueError(f"{odd[0].name!r} is not a plain file")
        self.name = name
        self.size = sum(file.stat().st_size + 2 * tarfile.BLOCKSIZE for file in files)
        self._chunks = self._tar(sorted({file.absolute() for file in files}))
        self._held = b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._held or next(self._chunks, b"")
        count = min(len(data), len(buffer))
        buffer[:count], self._held = data[:count], data[count:]
        return count

    def _tar(self, files: list[Path]) -> Iterator[bytes]:
        root = os.path.commonpath([file.parent for file in files])
        yield tarfile.TarInfo.create_pax_global_header(IS_A_FOLDER)
        for path in files:
            with path.open("rb") as file:
                member = tarfile.TarInfo(path.relative_to(root).as_posix())
                member.size = left = os.fstat(file.fileno()).st_size
                yield member.tobuf(tarfile.PAX_FORMAT)
                while left:
                    if not (chunk := file.read(min(left, _CHUNK))):
                        raise OSError(f"{path.name!r} shrank while it was read")
                    left -= len(chunk)
                    yield chunk
            if padding := -member.size % tarfile.BLOCKSIZE:
                yield bytes(padding)
        yield bytes(2 * tarfile.BLOCKSIZE)
