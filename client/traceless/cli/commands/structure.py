"""The commands that ask about a graph's structure."""

from dataclasses import dataclass

from traceless._types import Engine, StopReason
from traceless.cli.asking import Inquiry
from traceless.cli.options import ENGINE, Direction, Exclusions, Following, flag, option


@dataclass(frozen=True)
class Whole(Exclusions):
    engine: Engine = ENGINE


_WAY = option(
    "--direction", "WAY", "out (the default), or in to turn the arcs round.", default=Direction.OUT
)


def components(
    whole: Whole,
    inquiry: Inquiry,
    strong: bool = flag("--strong", "Group vertices that all reach each other."),
) -> None:
    """Print each vertex with its connected component.

    A component goes by its smallest id. Those of a directed graph are weak, unless --strong.

    Examples:
      traceless components web --output-file components.csv
      traceless components deps --strong | cut -f 2 | sort | uniq -c -d    # groups of cycles
    """
    inquiry.answer("strong_components" if strong else "components", **whole.options())


def toposort(whole: Whole, inquiry: Inquiry, direction: Direction = _WAY) -> None:
    """Print the vertices so that every arc points forward.

    Exits with 1 if the graph has a cycle. On --engine paper it takes quadratic time.

    Examples:
      traceless toposort deps.csv
      traceless toposort deps.csv --direction in      # dependencies first
    """
    inquiry.answer("topological_order", direction=direction, **whole.options())


def generations(
    whole: Whole,
    inquiry: Inquiry,
    condense: bool = flag("--condense", "Count each strong component as one vertex."),
    direction: Direction = _WAY,
) -> None:
    """Print each vertex with the longest path that leads to it.

    Exits with 1 if the graph has a cycle, unless --condense.

    Examples:
      traceless generations deps --condense --direction in | sort -k 2 -n    # waves of a build
    """
    inquiry.answer("generations", condense=condense, direction=direction, **whole.options())


def cycle(
    scope: Following,
    inquiry: Inquiry,
    sources: list[str] | None = option(
        "--from", "ID", "Look only at what this reaches. Repeatable."
    ),
    engine: Engine = ENGINE,
) -> None:
    """Print the vertices of one cycle, in order.

    Exits with 1 if there is none, as grep does when it finds nothing. On --engine paper it takes
    quadratic time.

    Examples:
      traceless cycle deps.csv
      traceless cycle deps --from git --output jsonl
    """
    inquiry.answer("cycle", "there is no cycle", sources=sources, engine=engine, **scope.options())


def bridges(whole: Whole, inquiry: Inquiry) -> None:
    """Print the edges that are on no cycle, the smaller id first.

    Direction is ignored, so a directed graph needs --reverse at load.

    Examples:
      traceless bridges roads.csv --undirected
    """
    inquiry.answer("bridges", **whole.options())


def cut_vertices(whole: Whole, inquiry: Inquiry) -> None:
    """Print the vertices without which their component would fall apart.

    Direction is ignored, so a directed graph needs --reverse at load.

    Examples:
      traceless cut-vertices network --blocked router7     # with one already down
    """
    inquiry.answer("cut_vertices", **whole.options())


def bipartition(whole: Whole, inquiry: Inquiry) -> None:
    """Print each vertex with a side, so that every edge joins the two sides.

    Exits with 1 if that cannot be done. Direction is ignored, so a directed graph needs --reverse
    at load.

    Examples:
      traceless bipartition conflicts.csv --undirected
    """
    no = "the graph is not bipartite: it has a cycle of odd length"
    inquiry.answer("bipartition", no, StopReason.TARGET, **whole.options())
