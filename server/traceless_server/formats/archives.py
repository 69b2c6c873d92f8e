"""Finds the graph in a zip or a tar: one file, or the parts of one, and perhaps a vertex list.

A folder arrives as a tar too. No member's name is ever used as a path.
"""

import re
import tarfile
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from traceless.errors import InputError
from traceless.ingest.folders import IS_A_FOLDER, is_marker
from traceless_server.formats.feed import Feed
from traceless_server.formats.messages import damaged, plural, show
from traceless_server.formats.text.unpack import Borrowed, File, refuse_bomb, unpacked, zip_member

Spill: TypeAlias = Callable[[Iterable[bytes]], File]
"""Writes chunks to a temporary file, which lasts as long as the load."""

MAX_MEMBERS = 100_000

_MAX_TAR_HEADER_BYTES = 1 << 16
_ABOUT = re.compile(
    r"(readme|licen[sc]e|copying|citation|changelog|checksums?|md5sums?|sha\d+sums?)\b.*"
    r"|.*\.(md|rst|html?|pdf|png|jpe?g|svg|bib|properties|md5|sha\d+)"
)
_VERTEX_LIST = re.compile(r"(.*[-_.])?(nodes|vertices|(node|vertex)_?list)\..*|.*\.v")
_PART = re.compile(
    r"(.*[-_.])?(part|shard|chunk)[-_.]?(\w-)?\d.*|data_\d+\..*|.*(?<!\d)0\d{4,}\b.*|x[a-z]{2}"
)


class ArchiveEntry(NamedTuple):
    name: str
    file: File


@dataclass(frozen=True)
class Contents:
    parts: list[ArchiveEntry]
    vertex_lists: Sequence[ArchiveEntry] = ()
    packing: str = ""
    notes: tuple[str, ...] = ()
    is_sheet: bool = False
    """The one part is CSV that was made from a spreadsheet."""

    @property
    def are_cuts(self) -> bool:
        """Whether the names say that the parts were cut from one table."""
        return all(_PART.fullmatch(_base(part.name)) for part in self.parts)

    @property
    def partition_keys(self) -> list[str]:
        """The columns that are in folders' names, as in `day=2/`, and so not in the files."""
        return re.findall(r"([^/=]+)=[^/]*/", self.parts[0].name) if len(self.parts) > 1 else []


def open_zip(file: File, feed: Feed, spill: Spill) -> Contents:
    with damaged("zip archive"):
        archive = zipfile.ZipFile(Borrowed(file))
    members = {m.filename: m for m in archive.infolist() if m.file_size}
    parts, vertices, notes = _choose(list(members), is_folder=False)
    chosen = [members[name] for name in [*parts, *vertices]]
    size = sum(member.file_size for member in chosen)
    refuse_bomb(Borrowed(file).size, size)  # members may share their packed bytes
    feed.progress(size)
    copy = spill(chunk for member in chosen for chunk in zip_member(archive, member, feed.progress))
    opened, start = [], 0
    for member in chosen:
        opened.append(ArchiveEntry(member.filename, Borrowed(copy, start, member.file_size)))
        start += member.file_size
    return Contents(opened[: len(parts)], opened[len(parts) :], "zip", notes)


def open_tar(file: File, compression: str, feed: Feed, spill: Spill) -> Contents:
    if compression:
        file = spill(_reported(unpacked(file, compression), feed))
    members, size = {}, Borrowed(file).size
    with damaged("tar archive"), tarfile.TarFile(fileobj=_Headers(file)) as archive:
        for count, member in enumerate(archive):
            if count == MAX_MEMBERS:
                raise InputError(f"the archive has over {MAX_MEMBERS:,} members")
            if member.offset_data + member.size > size or member.issparse():
                raise ValueError(f"{member.name} is cut off or sparse")
            if member.isfile() and member.size:
                members[member.name] = Borrowed(file, member.offset_data, member.size)
        # tarfile takes a missing or damaged header for the end, and would lose the later parts.
        if Borrowed(file, archive.offset).read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
            raise ValueError("its end is missing")
        is_folder = IS_A_FOLDER.items() <= archive.pax_headers.items()
    parts, vertices, notes = _choose(list(members), is_folder)
    packing = "" if is_folder else f"tar, {compression}".strip(", ")
    opened = [ArchiveEntry(name, members[name]) for name in [*parts, *vertices]]
    return Contents(opened[: len(parts)], opened[len(parts) :], packing, notes)


class _Headers(Borrowed):
    """tarfile reads an extended header whole, whatever size it claims."""

    def read(self, size: int = -1) -> bytes:
        if not 0 <= size <= _MAX_TAR_HEADER_BYTES:
            raise ValueError("a header is too long")
        return super().read(size)


def _reported(chunks: Iterator[bytes], feed: Feed) -> Iterator[bytes]:
    position = 0
    for chunk in chunks:
        position += len(chunk)
        feed.progress(position)
        yield chunk


def _base(name: str) -> str:
    return name.rpartition("/")[2].lower()


def _choose(names: list[str], is_folder: bool) -> tuple[list[str], list[str], tuple[str, ...]]:
    """Return the graph's files in order, its vertex list if it has one, and notes on the choice."""
    what = "folder" if is_folder else "archive"
    names = sorted(name for name in names if not any(map(is_marker, name.split("/"))))
    parts = [name for name in names if not _ABOUT.fullmatch(_base(name))]
    if any(_base(name).startswith("out.") for name in parts):  # KONECT's layout
        parts = [name for name in parts if not _base(name).startswith(("meta.", "ent.", "rel."))]
    if not parts:
        raise InputError(f"no edges found: the {what} holds no file of data")
    notes = []
    if about := sorted(set(names) - set(parts)):
        notes.append(
            f"skipped {plural(len(about), 'file')} about the data, such as {show(about[0])}"
        )
    vertices = [name for name in parts if _VERTEX_LIST.fullmatch(_base(name))]
    if len(vertices) == 1 < len(parts):
        parts.remove(vertices[0])
        notes.append(f"took {show(vertices[0])} for the list of vertices")
    elif len(parts) > 1 and vertices:
        raise _several(what, parts)
    else:
        vertices = []
    if len(parts) > 1:
        suffixes = {
            re.sub(r"^[^.]*|[-\d]|\.(gz|bz2|xz|zst)$", "", _base(name)).rpartition(".")[2]
            for name in parts
        }
        if len(suffixes) > 1 or not (
            is_folder or all(_PART.fullmatch(_base(name)) for name in parts)
        ):
            raise _several(what, parts)
        notes.append(
            f"read {len(parts):,} files as the parts of one graph, from {show(parts[0])} on"
        )
    return parts, vertices, tuple(notes)


def _several(what: str, names: list[str]) -> InputError:
    shown = ", ".join(map(show, names[:4]))
    remedy = "name one, or" if what == "folder" else "unpack it, and load one or"
    return InputError(
        f"the {what} holds {len(names):,} files that need not be one graph, such as {shown}: "
        f"{remedy} a pattern such as 'part-*.csv'"
    )
