"""Tells a file's format from its content first and its name second, and refuses foreign ones."""

import re
import zipfile

from traceless.errors import InputError
from traceless_server.formats.base import ReadOptions
from traceless_server.formats.messages import AS_EDGE_LIST, ENCODING, damaged, show
from traceless_server.formats.options import FORMATS
from traceless_server.formats.readers import dimacs, matrix_market, metis, ntriples
from traceless_server.formats.text.blocks import Head, Text
from traceless_server.formats.text.unpack import Borrowed, File, compression_of

_START_BYTES = 4096
_SIGNATURE_BYTES = 1 << 16
_WRAPPER = re.compile(rb"(```|~~~|//)[^\r\n]*\s+")
_COMMENTS = re.compile(rb"\A(?:[#%][^\r\n]*+\s*+)*+")
_MAX_DIRECTORY_BYTES = 16 << 20
_UNPACK = "unpack it and load the file inside"
_TO_CSV = "save the edges as CSV or Parquet"
_PARQUET = rb"PAR1[\x00-\x08\x15\x19]"
_ZIP = rb"PK(\x03\x04|\x05\x06)"
_TAR = rb"(?s).{257}ustar(\x00|  \x00)"
_FOREIGN_BYTES = [
    (_ZIP, "a compressed or nested zip archive", _UNPACK),
    (_PARQUET, "compressed Parquet", _UNPACK),
    (_TAR, "a tar archive inside another archive", _UNPACK),
    (rb"7z\xbc\xaf|Rar!\x1a", "a 7z or RAR archive", _UNPACK),
    (rb"\x04\x22\x4d\x18|\x1f\x9d", "compressed with LZ4 or compress", _UNPACK),
    (rb"\xd0\xcf\x11\xe0", "an old or encrypted spreadsheet or document", _TO_CSV),
    (rb"%PDF-\d|\{\\rtf", "a PDF or RTF document", _TO_CSV),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "an image", _TO_CSV),
    (rb"\x93NUMPY", "a dense NumPy array", "save a sparse matrix with scipy's save_npz"),
    (rb"\x80[\x02-\x05]", "a Python pickle", _TO_CSV),
    (rb"\x89HDF|MATLAB \d\.\d MAT", "an HDF5 or MATLAB file", _TO_CSV),
    (rb"SQLite format 3\x00", "an SQLite database", _TO_CSV),
    (rb"ARROW1\x00", "an Arrow or Feather file", _TO_CSV),
    (rb"version https://git-lfs", "a Git LFS pointer", "fetch the real file with git lfs pull"),
]
_SIGNATURES = {
    "json": rb"""\{\s*(["'}]|\w+\s*:)|\[\s*([\[{"\]]|-?[\d.]+\s*,)""",
    "gml": rb'(?i)([a-z_]\w*+[ \t]++("[^"]*+"|[\d.]++)\s++)*+graph\s*+\[',
    "pajek": rb"(?i)(/\*[^\r\n]*\s+)*\*(vertices|network|arcs|edges)\b",
    "dot": rb"(?is)((//|#)[^\r\n]*+\s++|/\*.*?\*/\s*+)*+"
    rb'(strict\s+)?(di)?graph(\s*"[^"]*"|\s+[^\s{]+)?\s*\{',
}
_FOREIGN_TEXT = [
    (rb"(?is)(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?<(!doctype html|html|head|body)\b", "an HTML page"),
    (rb"(?i)@?(prefix|base)\s+(\S*:\s*)?<", "RDF Turtle"),
    (rb"(?i)(graph|flowchart)\s+(TD|TB|BT|LR|RL)\s", "Mermaid"),
    (rb"(?i)dl[\s,]+n[rcm]?\s*=", "UCINET DL"),
    (rb"(?i)nodedef>", "GDF"),
    (rb"\(tlp\s", "Tulip"),
    (rb"LEDA\.GRAPH", "LEDA"),
    (rb"(?i)33D32945", "SteinLib"),
    (rb"NAME\s*:[^\r\n]*\s+(TYPE|COMMENT)\s*:", "TSPLIB"),
    (rb"t (# )?\d+[^\r\n]*\s+v \d+", "gSpan"),
    (rb"(Weighted)?AdjacencyGraph\s", "Ligra's format"),
    (rb">>(di|sparse6|graph6)", "graph6"),
]
# These have no signature, and would pass for edge lists.
_FOREIGN_SUFFIXES = {"tgf": "TGF", "hgr": "a hypergraph", "lgl": "LGL", "rb": "Rutherford-Boeing"}
_EDGE_LIST_SUFFIXES = ("csv", "tsv", "e", "el", "edges", "edgelist")
_XML = re.compile(
    rb"<(\?xml|!--|!DOCTYPE|([\w.-]+:)?(graphml|gexf)\b)|<[\w:]+(\s+[\w:]+\s*=|>\s*[\r\n])"
)
_CONTROLS = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def container_format(file: File) -> str | None:
    """Return `parquet`, `npz`, `xlsx` or `zip`, or None for what is read as text."""
    start = Borrowed(file).read(8)
    if re.match(_PARQUET, start):
        return "parquet"
    if not re.match(_ZIP, start):
        return None
    with damaged("zip archive"), zipfile.ZipFile(_Directory(file)) as archive:
        names = archive.namelist()
    if "xl/workbook.xml" in names:
        return "xlsx"
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise InputError(f"the file is a document, or a spreadsheet other than xlsx: {_TO_CSV}")
    return "npz" if any(name.endswith(".npy") for name in names) else "zip"


class _Directory(Borrowed):
    """zipfile reads the list of members whole, and keeps ten times its size."""

    def read(self, size: int = -1) -> bytes:
        if size > _MAX_DIRECTORY_BYTES:
            raise InputError("the zip archive has too many members: unpack it")
        return super().read(size)


def is_tar(text: Text) -> bool:
    return re.match(_TAR, text.start) is not None


def refuse_binary(text: Text) -> None:
    """Raise InputError if the first bytes are those of something that is not text."""
    if inner := compression_of(text.start):
        raise InputError(f"the file is {inner} inside {text.compression}: unpack it once")
    for signature, kind, advice in _FOREIGN_BYTES:
        if re.match(signature, text.start):
            raise InputError(f"the file is {kind}, which cannot be loaded: {advice}")


def unlined_format(text: Text) -> str | None:
    """Return `xml`, or a format that has a signature. The whole of such a file may be one line."""
    start = b""
    for chunk in text.chunks():
        start = (start + chunk.data).lstrip()[:_SIGNATURE_BYTES]
        if len(start) == _SIGNATURE_BYTES:
            break
    if _XML.match(start):
        if b"graphml" not in start and b"gexf" not in start:
            _refuse_foreign_text(start, 1)
        return "xml"
    start = _COMMENTS.sub(b"", start, count=1)
    if (wrapper := _WRAPPER.match(start)) and re.match(_SIGNATURES["json"], start[wrapper.end() :]):
        raise InputError(
            "line 1 is a Markdown fence or a comment, which JSON cannot have: remove it"
        )
    return next((name for name, pattern in _SIGNATURES.items() if re.match(pattern, start)), None)


def text_format(text: Text, options: ReadOptions) -> str:
    """Return the format of a text file that has no signature."""
    head, suffix = text.head, _suffix(options.filename)
    if matrix_market.banner(head):
        return "mtx"
    if dimacs.is_dimacs(text):
        return "dimacs"
    refuse_foreign(head, options)
    if options.columns:
        return "edgelist"
    if ntriples.TRIPLE.fullmatch(head.first_line.decode(errors="replace")):
        return "ntriples"
    for name, format in FORMATS.items():
        if suffix in format.suffixes:
            return name
    if options.header is not None or options.delimiter is not None:
        return "edgelist"
    if suffix in _FOREIGN_SUFFIXES:
        raise _foreign(f"the name ends in .{suffix}, so this is", _FOREIGN_SUFFIXES[suffix])
    if suffix == "mtx" and re.fullmatch(rb"(\d+)\s+\1\s+\d+", head.first_line):
        return "mtx"
    if suffix not in _EDGE_LIST_SUFFIXES and metis.is_metis(head, suffix in ("graph", "metis")):
        return "metis"
    lines = head.sample.data.splitlines()
    if len(lines) > 1 and all(re.match(rb"e \d+ \d+|a \d+ \d+ \d+|c |$", line) for line in lines):
        return "dimacs" if len({line[:1] for line in lines} - {b"c", b""}) == 1 else "edgelist"
    return "edgelist"


def refuse_foreign(head: Head, options: ReadOptions) -> None:
    """Raise InputError if the lines are binary, or in a format that is not supported."""
    sample = head.sample.data.replace((options.delimiter or " ").encode(), b" ")
    if len(_CONTROLS.findall(sample)) > max(len(sample) // 20, 2):
        raise InputError(
            f"line {head.sample.line} starts with {show(sample, 20)}, so the file is binary: if it "
            f"is text, name the encoding with {ENCODING} or the delimiter"
        )
    _refuse_foreign_text(head.sample.data.lstrip(), head.sample.line)


def _refuse_foreign_text(start: bytes, line: int) -> None:
    for signature, kind in _FOREIGN_TEXT:
        if re.match(signature, start[:_START_BYTES]):
            raise _foreign(f"line {line} starts", kind)


def _foreign(evidence: str, kind: str) -> InputError:
    return InputError(
        f"{evidence} {kind}, which is not supported: convert it to an edge list or GraphML, or "
        f"pass {AS_EDGE_LIST} if it is an edge list"
    )


def _suffix(filename: str) -> str:
    name = re.sub(r"\.(gz|bz2|xz|zstd?)$", "", filename.lower())
    return name.rpartition(".")[2] if "." in name else ""
