"""GraphML and GEXF, which differ only in their words. Nested nodes count too."""

from dataclasses import dataclass

from traceless.contract.id_text import PADDING
from traceless.errors import InputError
from traceless_server.formats.base import MAX_ID_BYTES, Findings, ReadOptions
from traceless_server.formats.feed import Feed
from traceless_server.formats.messages import show
from traceless_server.formats.records import Records
from traceless_server.formats.text.blocks import Text
from traceless_server.formats.text.xml import Document


@dataclass(frozen=True)
class _Dialect:
    title: str
    default: str
    """The graph's attribute that gives its edges their direction."""
    own: str
    """An edge's attribute that overrides it."""
    groups: tuple[str, ...]
    """The elements that hold nodes and edges."""
    unstated: bool | None
    """Whether a graph that says nothing is undirected, if the standard decides it."""


_DIALECTS = {
    "graphml": _Dialect("GraphML", "edgedefault", "directed", ("graph",), None),
    "gexf": _Dialect("GEXF", "defaultedgetype", "type", ("nodes", "edges"), True),
}
_ABOUT_EDGES = (("attributes", "edge"), ("attvalues", "edge"))
"""GEXF's elements that declare the attributes of edges, and that list those of one."""
_BOTH_WAYS = {"directed": False, "undirected": True}
_UNDIRECTED = {
    "edgedefault": _BOTH_WAYS,
    "directed": {"true": False, "1": False, "false": True, "0": True},
    **dict.fromkeys(("defaultedgetype", "type"), _BOTH_WAYS | {"mutual": True}),
}


def read(text: Text, options: ReadOptions, feed: Feed) -> Findings:
    """Send the nodes and edges to the feed. The root element decides between the two formats."""
    graph = _Graph(options.format, Records(feed, floats=True), options.label.column)
    graph.parse(chunk.data for chunk in text.chunks())
    graph.records.flush()
    dialect = graph.dialect
    if graph.default is None and not graph.has_own_directions:
        return Findings(graph.format, *feed.direction(None, ""))
    where = "edges say" if graph.has_own_directions else f"{dialect.default} says"
    return Findings(
        graph.format, *feed.direction(not graph.default, f"{dialect.title}'s {where} so")
    )


class _Graph(Document):
    """Remembers of each open element its name, if it is part of the graph, and the edge default."""

    def __init__(self, asked: str | None, records: Records, label: int | str | None) -> None:
        super().__init__()
        self.records, self._asked, self._label = records, asked, label
        self._keys = {label}
        """The ids under which the label's attribute is declared, and its own name."""
        self._edge, self._text, self._default = ("", "", False, 0), "", ""
        """The open edge waits for its label."""
        self.format = asked or "graphml"
        self.dialect = _DIALECTS[self.format]
        self._graphs = 0
        self.default: bool | None = None
        """Whether the outermost graph is undirected."""
        self.has_own_directions = False

    def start(self, name: str, attributes: dict[str, str]) -> tuple[str, bool]:
        parent, undirected = self.open[-1] if self.open else (None, False)
        if parent is None:
            self._open_root(name)
        elif name == "node" and parent in self.dialect.groups:
            self.records.vertex(attributes.get("id", "").strip(PADDING), self.line)
        elif name == "edge" and parent in self.dialect.groups:
            source = attributes.get("source", "").strip(PADDING)
            target = attributes.get("target", "").strip(PADDING)
            own = self._undirected(attributes, self.dialect.own)
            self.has_own_directions |= own is not None and own != self.default
            self._edge = source, target, undirected if own is None else own, self.line
            self._text = attributes.get(str(self._label), self._default) if self._label else ""
            if not self._label:
                self.records.edge(*self._edge)
        elif parent == "edge" and name == "graph" and self._label:
            raise InputError(f"line {self.line} has a graph inside an edge: load it with no label")
        elif parent and name == "graph":
            undirected = self._open_graph(parent, attributes, undirected)
        elif parent and name in ("node", "edge"):
            raise InputError(f"line {self.line} has the element {name!r} outside a graph")
        elif parent and name in ("hyperedge", "locator"):
            raise InputError(f"line {self.line} has a GraphML {name}, which is not supported")
        elif not parent or name not in self.dialect.groups:
            name = self._about_label(parent, name, attributes) if self._label and parent else ""
        return name, undirected

    def _about_label(self, parent: str, name: str, attributes: dict[str, str]) -> str:
        """Return the name of an element that leads to the label, and for any other nothing."""
        if name in ("key", "attribute"):
            is_for_edges = attributes.get("for", "all" if name == "key" else "") in ("edge", "all")
            titles = [attributes.get(title) for title in ("attr.name", "title", "id")]
            if not (is_for_edges or parent == "attributes") or self._label not in titles:
                return ""
            self._keys.add(attributes.get("id"))
        elif name == "attvalue" and parent == "attvalues":
            if attributes.get("for", attributes.get("id")) in self._keys:
                self._text = attributes.get("value", "")
        elif (name == "default" and parent in ("key", "attribute")) or (
            name == "data" and parent == "edge" and attributes.get("key") in self._keys
        ):
            self._text = ""
            self.on_text(self._add_text)
        elif (name, attributes.get("class", parent)) not in _ABOUT_EDGES:
            return ""
        return name

    def _add_text(self, piece: str) -> None:
        self._text += piece if len(self._text) <= 2 * MAX_ID_BYTES else ""

    def end(self, name: str) -> None:
        if name in ("data", "default"):
            self.on_text(None)
            self._default = self._text if name == "default" else self._default
        elif name == "edge" and self._label:
            self.records.edge(*self._edge, self._text.strip())

    def _open_root(self, name: str) -> None:
        if name not in _DIALECTS or self._asked not in (None, name):
            expected = self.dialect.title if self._asked else "GraphML or GEXF"
            raise InputError(f"line {self.line} opens {show(name)}, so this XML is not {expected}")
        self.format, self.dialect = name, _DIALECTS[name]

    def _open_graph(self, parent: str, attributes: dict[str, str], inherited: bool) -> bool:
        stated = self._undirected(attributes, self.dialect.default)
        if parent == self.format:
            self._graphs += 1
            if self._graphs > 1:
                raise InputError(f"line {self.line} starts a second graph: save each in one file")
            self.default = stated = self.dialect.unstated if stated is None else stated
        elif stated is not None and stated != self.default:
            self.has_own_directions = True
        return inherited if stated is None else stated

    def _undirected(self, attributes: dict[str, str], name: str) -> bool | None:
        if name not in attributes:
            return None
        meaning = _UNDIRECTED[name].get(attributes[name].strip().lower())
        if meaning is None:
            allowed = " or ".join(word for word in _UNDIRECTED[name] if word.isalpha())
            raise InputError(f"line {self.line} has {name}={show(attributes[name])}: use {allowed}")
        return meaning
