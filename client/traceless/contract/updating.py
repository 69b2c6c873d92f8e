"""What a caller wants changed: the parts of an update, each prepared as a load is."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

from traceless._types import GraphInfo
from traceless.contract.endpoints import LabelChoice
from traceless.contract.loading import (
    FILE_OPTIONS,
    Files,
    LoadOptions,
    check_label,
    is_file,
    prepare,
)
from traceless.contract.tables import EdgeTable

Role: TypeAlias = Literal["add", "remove", "add_vertices", "remove_vertices"]


@dataclass(frozen=True)
class Update:
    sources: Mapping[Role, Any]
    """Those that were given: whatever a load takes for edges, and checked ids for vertices."""
    reverse: bool | None
    placement: str | None
    timeout: float | None
    options: Mapping[str, Any]
    """How to read the edges."""


class UpdatePart(NamedTuple):
    role: Role
    source: Files | EdgeTable
    choices: LoadOptions


def _label(update: Update, role: Role, info: GraphInfo) -> LabelChoice:
    """By default, labels are where the graph's own were. Edges to remove need have none."""
    if (given := update.options.get("label")) is not None:
        return check_label(given)._replace(is_optional=role == "remove")
    return LabelChoice(info.report.label or None, is_optional=True)


@contextlib.contextmanager
def prepare_update(update: Update, info: GraphInfo) -> Iterator[list[UpdatePart]]:
    """Check an update before anything is sent, and keep its files open meanwhile."""
    with contextlib.ExitStack() as stack:
        parts = []
        for role, source in update.sources.items():
            if role in ("add", "remove"):
                options = {**update.options, "directed": info.directed}
                options["label"] = _label(update, role, info)
                if not is_file(source) and any(map(is_file, update.sources.values())):
                    options |= dict.fromkeys(FILE_OPTIONS)  # they are meant for the other part
                prepared = stack.enter_context(prepare(source, options, info.report))
                parts.append(UpdatePart(role, *prepared))
            else:
                parts.append(UpdatePart(role, EdgeTable((), (), source), LoadOptions()))
        yield parts
