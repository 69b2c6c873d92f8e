"""A graph that is read where it lies, in its snapshot. Its pages are the system's cache."""

from collections.abc import Callable

from traceless.errors import TracelessError
from traceless_server.store.control import Control
from traceless_server.store.graph.snapshot import Snapshot
from traceless_server.store.linux.lease import Lease
from traceless_server.store.resident import Buffers, Check, Resident


class OnDisk(Resident):
    """The snapshot must have been checked. Nothing may write to the buffers.

    There is no other copy to put them right from. So here the dirty flag means that the file is
    damaged, and it stays set until another file has been checked. `on_damage` is called when a
    cluster's worker finds damage.
    """

    def __init__(
        self,
        control: Control,
        snapshot: Snapshot,
        on_damage: Callable[[TracelessError], None],
    ) -> None:
        super().__init__(snapshot.map_sections(in_order=True), control, snapshot.manifest, None)
        self.snapshot, self.on_damage = snapshot, on_damage
        self.page_by_page = Buffers.among(snapshot.map_sections(), self.shape)

    def take_to_read(self, lease: Lease, check: Check) -> Buffers:
        """A short step needs a page here and there, so its mapping has no read-ahead."""
        self.take(lease, check, exclusive=False)
        return self.page_by_page

    def check_untouched(self, buffers: Buffers | None = None) -> None:
        """Check after any read, since the ids and the labels are in the file too."""
        self.snapshot.check_untouched()

    def distrust(self, buffers: Buffers) -> TracelessError:
        self.control.dirty = True
        return self.snapshot.damaged("one of its words points outside it")

    def _recover(self, check: Check) -> None:
        if self.control.dirty:
            raise self.snapshot.damaged("it has changed since it was checked")
