"""GraphML, streamed through expat. Nested graphs are flattened, and data is ignored."""

from xml.parsers import expat

import numpy as np

from traceless.contract.id_text import PADDING
from traceless.errors import InputError
from traceless_server.formats import ids
from traceless_server.formats.base import Findings, IdChunk
from traceless_server.formats.feed import Feed
from traceless_server.formats.messages import show
from traceless_server.formats.text.blocks import Text, count_lines

MAX_DEPTH = 64
MAX_TAG_BYTES = 16 << 20

_MAX_NAMES = 10_000
_UNDIRECTED = {
    "edgedefault": {"directed": False, "undirected": True},
    "directed": {"true": False, "1": False, "false": True, "0": True},
}
_CUT_SHORT = {
    expat.errors.codes[message]
    for message in (
        expat.errors.XML_ERROR_NO_ELEMENTS,
        expat.errors.XML_ERROR_UNCLOSED_TOKEN,
        expat.errors.XML_ERROR_UNCLOSED_CDATA_SECTION,
    )
}


def read(text: Text, feed: Feed) -> Findings:
    """Send the nodes and edges to the feed."""
    document = _Document(feed)
    for chunk in text.chunks():
        document.parse(chunk.data)
    document.parse(b"")
    if document.edge_default is None and not document.has_edge_directions:
        return Findings("graphml", *feed.direction(None, ""))
    where = "edges say" if document.has_edge_directions else "edgedefault says"
    return Findings("graphml", *feed.direction(not document.edge_default, f"GraphML's {where} so"))


class _Document:
    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self._names: dict[str, str] = {}
        self._parser = expat.ParserCreate("utf-8", intern=self._names)
        self._parser.specified_attributes = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.EntityDeclHandler = self._refuse_entity
        self._parsed_bytes = self._blank_lines = self._graphs = 0
        self._open: list[tuple[str, bool]] = []
        """For each open element: its name if it is part of the graph, and the edge default."""
        self._nodes: list[tuple[str, int]] = []
        self._edges: list[tuple[str, str, bool, int]] = []
        self.edge_default: bool | None = None
        """Whether the outermost graph calls itself undirected."""
        self.has_edge_directions = False

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._blank_lines

    def parse(self, data: bytes) -> None:
        """Take the next chunk, or an empty one at the end."""
        is_last = not data
        if not self._parsed_bytes:
            stripped = data.lstrip()
            self._blank_lines += count_lines(data[: len(data) - len(stripped)])
            data = stripped
        if is_last and not self._parsed_bytes:
            return
        self._parsed_bytes += len(data)
        try:
            self._parser.Parse(data, is_last)
        except expat.ExpatError as error:
            line = error.lineno + self._blank_lines
            if error.code in _CUT_SHORT:
                raise InputError(f"the file is truncated: the XML stops at line {line}") from error
            cause = expat.ErrorString(error.code)
            raise InputError(f"line {line} is not well-formed XML: {cause}") from error
        # expat holds an unfinished tag whole, and keeps every name that it has seen.
        if not is_last and self._parsed_bytes - self._parser.CurrentByteIndex > MAX_TAG_BYTES:
            raise InputError(
                f"line {self._line} has a tag or comment beyond the limit of "
                f"{MAX_TAG_BYTES >> 20} MiB"
            )
        if len(self._names) > _MAX_NAMES:
            raise InputError(f"the XML has more than {_MAX_NAMES:,} names by line {self._line}")
        self._flush()

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self._open) == MAX_DEPTH:
            raise InputError(f"line {self._line} nests XML beyond the limit of {MAX_DEPTH} levels")
        name = tag.rpartition(":")[2]
        parent, undirected = self._open[-1] if self._open else (None, False)
        if parent is None:
            if name != "graphml":
                raise InputError(f"line {self._line} opens {show(tag)}, so this XML is not GraphML")
        elif parent == "graph" and name == "node":
            self._nodes.append((attributes.get("id", "").strip(PADDING), self._line))
        elif parent == "graph" and name == "edge":
            source = attributes.get("source", "").strip(PADDING)
            target = attributes.get("target", "").strip(PADDING)
            own = self._undirected(attributes, "directed")
            self.has_edge_directions |= own is not None and own != self.edge_default
            self._edges.append((source, target, undirected if own is None else own, self._line))
        elif parent and name == "graph":
            undirected = self._open_graph(parent, attributes, undirected)
        elif parent and name in ("node", "edge"):
            raise InputError(f"line {self._line} has the element {name!r} outside a graph")
        elif parent and name in ("hyperedge", "locator"):
            raise InputError(f"line {self._line} has a GraphML {name}, which is not supported")
        else:
            name = ""
        self._open.append((name, undirected))

    def _end(self, tag: str) -> None:
        self._open.pop()

    def _open_graph(self, parent: str, attributes: dict[str, str], inherited: bool) -> bool:
        stated = self._undirected(attributes, "edgedefault")
        if parent == "graphml":
            self._graphs += 1
            if self._graphs > 1:
                raise InputError(f"line {self._line} starts a second graph: save each in one file")
            self.edge_default = stated
        elif stated is not None and stated != self.edge_default:
            self.has_edge_directions = True
        return inherited if stated is None else stated

    def _undirected(self, attributes: dict[str, str], name: str) -> bool | None:
        if name not in attributes:
            return None
        meaning = _UNDIRECTED[name].get(attributes[name].strip().lower())
        if meaning is None:
            allowed = " or ".join(word for word in _UNDIRECTED[name] if word.isalpha())
            raise InputError(
                f"line {self._line} has {name}={show(attributes[name])}: use {allowed}"
            )
        return meaning

    def _refuse_entity(self, name: str, *details: object) -> None:
        raise InputError(
            f"line {self._line} declares the XML entity {show(name)}, and entity declarations "
            "are refused"
        )

    def _flush(self) -> None:
        if self._nodes:
            names, lines = zip(*self._nodes, strict=True)
            self._feed.add_vertices(self._ids(names, "node id", lines))
        if self._edges:
            sources, targets, undirected, lines = zip(*self._edges, strict=True)
            ends = self._ids(sources, "source", lines), self._ids(targets, "target", lines)
            self._feed.add_edges(*ends, np.array(undirected))
        self._nodes, self._edges = [], []

    def _ids(self, names: tuple[str, ...], role: str, lines: tuple[int, ...]) -> IdChunk:
        return self._feed.ids_of(ids.from_strings(names), role, lambda at: f"line {lines[at]}")
