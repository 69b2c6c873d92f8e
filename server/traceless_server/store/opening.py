"""From a snapshot to a `Resident`, as its placement asks. It checks all that kernels take on trust.

A graph in memory is copied into shared memory. Any other is read where it lies. There the sections
that a cluster splits are left out of the checks, since each worker checks its own shard.
"""

import logging
from collections.abc import Callable, Collection

from traceless.contract.columns import Array
from traceless.errors import DamagedSnapshotError, TracelessError
from traceless_server.store.control import Control
from traceless_server.store.graph.ids import vertex_ids
from traceless_server.store.graph.labels import Labels
from traceless_server.store.graph.manifest import checksum
from traceless_server.store.graph.snapshot import Snapshot, are_transposes
from traceless_server.store.on_disk import OnDisk
from traceless_server.store.resident import Buffers, Check, Resident
from traceless_server.store.space import Space

log = logging.getLogger("traceless")


def is_ready(control: Control, snapshot: Snapshot) -> bool:
    """A graph with no copy in memory is checked again whenever its file is touched or damaged."""
    is_checked = control.checked_snapshot == snapshot.stamp and not control.dirty
    return control.filled and (is_checked or snapshot.manifest.is_in_memory)


def make_ready(space: Space, control: Control, snapshot: Snapshot, check: Check) -> None:
    """Do what is done once for all processes. The caller must be alone with the graph."""
    if snapshot.manifest.is_in_memory:
        sections = _fill(space, snapshot, check)
    else:
        sections = map_checked(snapshot, check, but=snapshot.manifest.split_sections)
    if "buffer" in sections:
        buffers = Buffers.among(sections, snapshot.manifest.shape)
        if len(buffers.in_arcs) and not are_transposes(buffers.out_rows, buffers.in_rows, check):
            raise snapshot.damaged("its in-arcs do not match its out-arcs")
    control.checked_snapshot, control.dirty = snapshot.stamp, False
    control.set_filled()


def map_resident(
    space: Space,
    control: Control,
    snapshot: Snapshot,
    check: Check,
    on_recovery: Callable[[], None] = lambda: None,
    on_damage: Callable[[TracelessError], None] = lambda _: None,
) -> Resident:
    """Map a graph that is ready into this process."""
    manifest = snapshot.manifest
    if not manifest.is_in_memory:
        return OnDisk(control, snapshot, on_damage)
    if control.checked_snapshot != snapshot.stamp:  # the file was touched, or put back
        try:
            snapshot.check_buffers(check)
            control.checked_snapshot = snapshot.stamp
        except DamagedSnapshotError as error:  # the copy in shared memory still serves
            log.error("%s", error)
    sections = space.attach(manifest.shape)
    space.close_files()
    return Resident(sections, control, manifest, snapshot, on_recovery)


def map_checked(snapshot: Snapshot, check: Check, but: Collection[str] = ()) -> dict[str, Array]:
    """Map all of a snapshot's sections `but` some, to be read in order, and check each."""
    mapped = snapshot.map_sections(in_order=True)
    sections = {name: array for name, array in mapped.items() if name not in but}
    for name, array in sections.items():
        if checksum(array, check) != snapshot.manifest.checksums[name]:
            raise snapshot.damaged(f"its {name} section fails its checksum")
    _check_structure(snapshot, sections)
    return sections


def _fill(space: Space, snapshot: Snapshot, check: Check) -> dict[str, Array]:
    """Copy a snapshot into new sections, and check each."""
    shape, sections = snapshot.manifest.shape, {}
    for name, (dtype, length) in shape.sections().items():
        space.allocate(name, dtype, 0)  # a filler that died may have left it half reserved
        sections[name] = space.allocate(name, dtype, length)
    for name, array in sections.items():
        snapshot.read_into(name, array, check)
    _check_structure(snapshot, sections)
    return sections


def _check_structure(snapshot: Snapshot, sections: dict[str, Array]) -> None:
    shape = snapshot.manifest.shape
    snapshot.check_arcs(sections)
    if not vertex_ids(shape, sections).is_valid():
        raise snapshot.damaged("its ids are not valid and ascending")
    if not Labels(snapshot.manifest.labels, shape, sections).is_valid():
        raise snapshot.damaged("its labels do not fit its codes")
