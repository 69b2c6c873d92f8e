"""What all processes of one server open in its shared-memory folder."""

import errno
from collections.abc import Sequence
from pathlib import Path

from traceless.errors import UnavailableError
from traceless_server.service.settings import Settings
from traceless_server.store.linux.quota import Quota
from traceless_server.store.linux.system import in_shared_folder
from traceless_server.store.memory import Memory
from traceless_server.warm import warm_up


def open_shared(settings: Settings) -> tuple[Memory, Quota, Quota]:
    """Return the graphs' memory, the scratch budget and the spool limit."""
    folder = settings.shared_folder
    return (
        Memory(folder, settings.memory_limit),
        Quota(folder / "scratch", settings.scratch_budget),
        Quota(folder / "spool", settings.spool_limit),
    )


def warm_up_there(folder: Path, word_bytes: int, jobs: Sequence[str]) -> None:
    """Load the kernels, with their small files where a kill leaves nothing for long."""

    def attempt() -> None:
        try:
            warm_up(folder, word_bytes, jobs)
        except UnavailableError as error:
            raise FileNotFoundError(errno.ENOENT, "the folder was deleted", folder) from error

    in_shared_folder(folder, attempt)
