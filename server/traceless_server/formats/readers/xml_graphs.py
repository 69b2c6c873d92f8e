"""GraphML and GEXF, which differ only in their words. Nested nodes count too."""

from dataclasses import dataclass

from traceless.errors import InputError
from traceless.ingest.guessing import weights
from traceless.ingest.id_text import PADDING
from traceless_server.formats.base import MAX_ID_BYTES, Findings, ReadOptions
from traceless_server.formats.feed import Feed, Records
from traceless_server.formats.messages import show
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
_TITLES = ("attr.name", "title", "id")
"""What may name an attribute, where it is declared."""
_MOST_WEIGHTS = 8
_BOTH_WAYS = {"directed": False, "undirected": True}
_UNDIRECTED = {
    "edgedefault": _BOTH_WAYS,
    "directed": {"true": False, "1": False, "false": True, "0": True},
    **dict.fromkeys(("defaultedgetype", "type"), _BOTH_WAYS | {"mutual": True}),
}


def read(text: Text, options: ReadOptions, feed: Feed) -> Findings:
    """Send the nodes and edges to the feed. The root element decides between the two formats."""
    graph = _Graph(options.format, feed, options.label.column)
    graph.parse(chunk.data for chunk in text.chunks())
    graph.records.flush()
    dialect = graph.dialect
    if graph.default is None and not graph.has_own_directions:
        return feed.findings(graph.format)
    where = "edges say" if graph.has_own_directions else f"{dialect.default} says"
    return feed.findings(graph.format, not graph.default, f"{dialect.title}'s {where} so")


class _Weights:
    """Follows the edge attributes that are named like weights, and shows the feed their values."""

    def __init__(self, document: Document, feed: Feed, label: int | str | None) -> None:
        self._document, self._feed, self._label = document, feed, label
        self._titles: dict[str | None, str] = {}
        """The name of each such attribute, by the id under which it is declared."""
        self._class = self._declared = self._text = ""
        self.awaited = ""
        """The attribute whose value is the text of the open element."""

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "edge":
            if "weight" in attributes:
                self._feed.weigh_attributes([("weight", attributes["weight"])], self._label)
        elif name == "data" and self._is_in_edge(1):
            key = attributes.get("key", "")
            self._await(self._titles.get(key, key))
        elif name == "attvalue" and self._is_in_edge(2):
            key = attributes.get("for", attributes.get("id", ""))
            value = attributes.get("value")
            self._feed.weigh_attributes([(self._titles.get(key, key), value)], self._label)
        elif name == "attributes":
            self._class = attributes.get("class", "")
        elif name in ("key", "attribute"):
            self._declare(
                attributes, attributes.get("for", "all") if name == "key" else self._class
            )
        elif name == "default":
            self._await(self._declared)

    def end(self) -> None:
        self._feed.weigh_attributes([(self.awaited, self._text)], self._label)
        self._document.on_text(None)
        self.awaited = ""

    def _is_in_edge(self, levels_up: int) -> bool:
        elements = self._document.open
        return len(elements) >= levels_up and elements[-levels_up][0] == "edge"

    def _declare(self, attributes: dict[str, str], owner: str) -> None:
        titles = [attributes[title] for title in _TITLES if title in attributes]
        self._declared = ""
        if owner in ("edge", "all") and any(map(weights.is_name, titles)):
            self._declared = "" if self._label in titles else titles[0]
            if len(self._titles) < _MOST_WEIGHTS:
                self._titles[attributes.get("id")] = self._declared

    def _await(self, title: str) -> None:
        if weights.is_name(title) and title != self._label:
            self.awaited, self._text = title, ""
            self._document.on_text(self._add_text)

    def _add_text(self, piece: str) -> None:
        self._text += piece if len(self._text) <= MAX_ID_BYTES else ""


class _Graph(Document):
    """Remembers of each open element its name, if it is part of the graph, and the edge default."""

    def __init__(self, asked: str | None, feed: Feed, label: int | str | None) -> None:
        super().__init__()
        self.records, self._asked, self._label = Records(feed, floats=True), asked, label
        self._feed, self._weights = feed, _Weights(self, feed, label)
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
        if name != "node" and not self._feed.weights:
            self._weights.start(name, attributes)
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
            titles = [attributes.get(title) for title in _TITLES]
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
        if self._weights.awaited:
            self._weights.end()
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
