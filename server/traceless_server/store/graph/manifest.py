"""All that is known about a stored graph apart from its sections. It heads the snapshot as JSON."""

import dataclasses
import itertools
import json
import re
import secrets
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import xxhash

from traceless import GraphInfo, LoadReport
from traceless.contract.columns import Array
from traceless_server.store.graph.shape import MAX_LABEL_SETS, MAX_VERTICES, Shape

BLOCK = 8 << 20
"""Long reads, writes and checksums go in blocks of this size, and can be cancelled between."""

_MOST_STRETCHES, _LEAST_STRETCH = 1 << 12, 1 << 20
_HEX = re.compile(r"[0-9a-f]{16}")
_NO_LABELS = {"label_sets": 0, "label_members": 0}
_NOT_COMPACT = {"compact": False, "row_bytes": 0, "reverse_row_bytes": 0, "id_bytes": 0}


def checksum(section: Array, check: Callable[[], None]) -> str:
    digest, octets = xxhash.xxh3_64(), section.view("u1")
    for start in range(0, len(octets), BLOCK):
        check()
        digest.update(octets[start : start + BLOCK].data)
    return digest.hexdigest()


def stretches(size: int) -> range:
    """Return where a section of so many bytes is cut, so that a part can be checked by itself."""
    return range(0, size, max(-(-size // _MOST_STRETCHES), _LEAST_STRETCH))


def stretch_checksums(section: Array, check: Callable[[], None]) -> tuple[str, ...]:
    octets, starts = section.view("u1"), stretches(section.nbytes)
    return tuple(checksum(octets[start : start + starts.step], check) for start in starts)


def new_generation() -> str:
    return secrets.token_hex(8)


@dataclass(frozen=True)
class Manifest:
    generation: str
    """Drawn anew at each load or update, to tell this version of the graph from the others."""
    shape: Shape
    checksums: dict[str, str]
    report: LoadReport
    labels: tuple[str, ...] = ()
    """Ascending. The empty string stands for an edge that was listed with no label."""
    placement: str = "memory"
    stretches: dict[str, tuple[str, ...]] = dataclasses.field(default_factory=dict)
    """For a graph on a cluster, the checksums of the stretches of each section of arcs."""

    @property
    def is_in_memory(self) -> bool:
        """Whether the server keeps a copy. Otherwise it reads the snapshot where that lies."""
        return self.placement == "memory"

    @property
    def split_sections(self) -> list[str]:
        """The sections that a cluster's workers read and check in place of the server, if any."""
        return self.shape.sections_of_arcs() if self.placement == "cluster" else []

    @property
    def version(self) -> int:
        """The oldest snapshot format that can hold the graph, which older servers then read too."""
        if self.shape.compact:
            return 4
        return 3 if not self.is_in_memory else 2 if self.shape.label_sets else 1

    def info(self, name: str) -> GraphInfo:
        shape = self.shape
        sizes = {key: dtype.itemsize * length for key, (dtype, length) in shape.sections().items()}
        return GraphInfo(
            name=name,
            vertices=shape.vertices,
            arcs=shape.arcs,
            directed=shape.directed,
            reverse=shape.reverse,
            id_type="string" if shape.ids == "string" else "integer",
            buffer_bytes=sizes["buffer"],
            memory_bytes=shape.total_bytes if self.is_in_memory else 0,
            checksum=self.checksums["buffer"],
            report=self.report,
            labels=tuple(filter(None, self.labels)),
            placement=self.placement,
            compact=shape.compact,
            id_bytes=sizes.get("ids", 0) + sizes.get("text", 0),
        )

    def to_json(self) -> bytes:
        fields = dataclasses.asdict(self)
        del fields["shape"]["unstored"]
        if not self.split_sections:
            del fields["stretches"]
        if self.version < 4:
            fields["shape"] = {k: v for k, v in fields["shape"].items() if k not in _NOT_COMPACT}
        if self.is_in_memory:
            del fields["placement"]
        if self.version == 1:
            del fields["labels"], fields["shape"]["label_sets"], fields["shape"]["label_members"]
        return json.dumps(fields).encode()

    @classmethod
    def from_json(cls, text: bytes) -> "Manifest":
        """Read a manifest that may be anything. Raise ValueError unless it is sound."""
        try:
            fields = json.loads(text)
            given = _NO_LABELS | _NOT_COMPACT | fields["shape"] | {"unstored": ()}
            shape = _typed(Shape(0, 0, 0, False, False, 0, "range"), given)
            report = _typed(LoadReport(), dataclasses.asdict(LoadReport()) | fields["report"])
            labels = tuple(fields.get("labels", ()))
            "".join(labels).encode()  # all text, and all valid
            # The snapshot alone can serve whatever placement a later release has written.
            placement = "disk" if "placement" in fields else "memory"
            checksums = dict(fields["checksums"])
            manifest = cls(fields["generation"], shape, checksums, report, labels, placement)
            if fields.get("placement") == "cluster":
                manifest = _on_cluster(manifest, fields["stretches"])
            is_sound = (
                0 <= shape.vertices <= MAX_VERTICES
                and shape.word_bytes in (shape.least_word_bytes, 8)
                and shape.ids in ("range", "integer", "string")
                and (shape.directed or not shape.reverse)
                and (shape.compact or not (shape.id_bytes or shape.row_bytes))
                and ((shape.compact and shape.reverse) or not shape.reverse_row_bytes)
                and (shape.ids != "range" or not shape.id_bytes)
                and shape.label_sets <= MAX_LABEL_SETS
                and bool(shape.label_sets) == bool(labels)
                and all(a < b for a, b in itertools.pairwise(labels))
                and manifest.checksums.keys() == shape.sections().keys()
                and all(map(_HEX.fullmatch, [manifest.generation, *manifest.checksums.values()]))
            )
        except (TypeError, KeyError, AttributeError, RecursionError) as error:
            raise ValueError("a field is missing or of the wrong type") from error
        if not is_sound:
            raise ValueError("its fields contradict each other")
        return manifest


def _on_cluster(manifest: Manifest, given: Any) -> Manifest:
    sections, found = manifest.shape.sections(), {}
    for name in manifest.shape.sections_of_arcs():
        (dtype, length), found[name] = sections[name], tuple(given[name])
        has_all = len(found[name]) == len(stretches(dtype.itemsize * length))
        if not has_all or not all(map(_HEX.fullmatch, found[name])):
            raise ValueError(f"the stretches of its {name} section do not fit")
    return dataclasses.replace(manifest, placement="cluster", stretches=found)


def _typed(model: Any, fields: dict[str, Any]) -> Any:
    """Return a copy of a dataclass with new values, each of the type that it has in `model`."""
    values = {}
    for name, example in dataclasses.asdict(model).items():
        value = tuple(fields[name]) if isinstance(example, tuple) else fields[name]
        if type(value) is not type(example):
            raise TypeError(name)
        if isinstance(value, str | tuple):
            "".join(value).encode()  # all text, and all valid
        elif not (-(2**63) if name == "first_id" else 0) <= value < 2**63:
            raise ValueError(f"{name} is out of range")
        values[name] = value
    return dataclasses.replace(model, **values)
