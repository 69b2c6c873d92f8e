"""The commands that ask about a graph's structure."""

from dataclasses import dataclass
from typing import Annotated, Any

from traceless._types import Engine, StopReason
from traceless.cli.messages import answer_no
from traceless.cli.options import Direction, EngineOption, Exclusions, Output, Scope, Source, option
from traceless.cli.questions import write_answer
from traceless.errors import CycleError


@dataclass(frozen=True)
class Whole:
    exclusions: Exclusions
    engine: EngineOption = Engine.AUTO

    def options(self) -> dict[str, Any]:
        return self.exclusions.options() | {"engine": self.engine}


_Way = Annotated[
    Direction, option("--direction", "WAY", "out (the default), or in to turn the arcs round.")
]


def components(
    whole: Whole,
    output: Output,
    source: Source,
    strong: Annotated[
        bool, option("--strong", None, "Group vertices that all reach each other.")
    ] = False,
) -> None:
    """Print each vertex with its connected component.

    A component goes by its smallest id. Those of a directed graph are weak, unless --strong.

    \b
    Examples:
      traceless components web --output-file components.csv
      traceless components deps --strong | cut -f 2 | sort | uniq -c -d    # groups of cycles
    """
    write_answer("strong_components" if strong else "components", source, output, **whole.options())


def _write_unless_cyclic(operation: str, source: Source, output: Output, **options: Any) -> None:
    try:
        write_answer(operation, source, output, **options)
    except CycleError as error:
        answer_no(str(error))


def toposort(whole: Whole, output: Output, source: Source, direction: _Way = Direction.OUT) -> None:
    """Print the vertices so that every arc points forward.

    Exits with 1 if the graph has a cycle. On --engine paper it takes quadratic time.

    \b
    Examples:
      traceless toposort deps.csv
      traceless toposort deps.csv --direction in      # dependencies first
    """
    options = whole.options() | {"direction": direction}
    _write_unless_cyclic("topological_order", source, output, **options)


def generations(
    whole: Whole,
    output: Output,
    source: Source,
    condense: Annotated[
        bool, option("--condense", None, "Count each strong component as one vertex.")
    ] = False,
    direction: _Way = Direction.OUT,
) -> None:
    """Print each vertex with the longest path that leads to it.

    Exits with 1 if the graph has a cycle, unless --condense.

    \b
    Examples:
      traceless generations deps --condense --direction in | sort -k 2 -n    # waves of a build
    """
    options = whole.options() | {"condense": condense, "direction": direction}
    _write_unless_cyclic("generations", source, output, **options)


def cycle(
    scope: Scope,
    output: Output,
    source: Source,
    sources: Annotated[
        list[str] | None, option("--from", "ID", "Look only at what this reaches. Repeatable.")
    ] = None,
    engine: EngineOption = Engine.AUTO,
) -> None:
    """Print the vertices of one cycle, in order.

    Exits with 1 if there is none, as grep does when it finds nothing. On --engine paper it takes
    quadratic time.

    \b
    Examples:
      traceless cycle deps.csv
      traceless cycle deps --from git --output jsonl
    """
    no = "there is no cycle"
    write_answer("cycle", source, output, no, sources=sources, engine=engine, **scope.options())


def bridges(whole: Whole, output: Output, source: Source) -> None:
    """Print the edges that are on no cycle, the smaller id first.

    Direction is ignored, so a directed graph needs --reverse at load.

    \b
    Examples:
      traceless bridges roads.csv --undirected
    """
    write_answer("bridges", source, output, **whole.options())


def cut_vertices(whole: Whole, output: Output, source: Source) -> None:
    """Print the vertices without which their component would fall apart.

    Direction is ignored, so a directed graph needs --reverse at load.

    \b
    Examples:
      traceless cut-vertices network --blocked router7     # with one already down
    """
    write_answer("cut_vertices", source, output, **whole.options())


def bipartition(whole: Whole, output: Output, source: Source) -> None:
    """Print each vertex with a side, so that every edge joins the two sides.

    Exits with 1 if that cannot be done. Direction is ignored, so a directed graph needs --reverse
    at load.

    \b
    Examples:
      traceless bipartition conflicts.csv --undirected
    """
    no = "the graph is not bipartite: it has a cycle of odd length"
    write_answer("bipartition", source, output, no, StopReason.TARGET, **whole.options())
