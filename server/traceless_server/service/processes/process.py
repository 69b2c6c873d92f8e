"""A worker as the supervisor sees it: a fork of itself, and so ready in a moment.

The supervisor has loaded some or all of the kernels, and has never started gRPC.
A worker writes one line to a pipe: empty when it is ready, or why it cannot start.
"""

import functools
import os

from traceless.errors import TracelessError
from traceless_server.service.monitoring.logs import log
from traceless_server.service.monitoring.metrics import Counters
from traceless_server.service.processes import worker
from traceless_server.service.processes.forks import Fork
from traceless_server.service.settings import Settings
from traceless_server.store.linux.system import clear_errors


class WorkerProcess(Fork):
    def __init__(self, settings: Settings, slot: int, counters: Counters) -> None:
        self.slot, self.ready, self.complaint = slot, False, ""
        super().__init__("traceless-work", functools.partial(_work, settings, counters))

    def is_alive_after_reading(self) -> bool:
        """Take in what the worker has said."""
        said = self.read()
        self.ready |= said == b"\n"
        self.complaint += said.decode(errors="replace").strip()
        return bool(said)


def _work(settings: Settings, counters: Counters, output: int) -> int:
    try:
        with clear_errors():
            worker.serve(settings, counters, lambda: os.write(output, b"\n"))
        return 0
    except TracelessError as error:
        os.write(output, f"{error}\n".encode(errors="replace"))
    except BaseException:
        log.exception("a worker failed unexpectedly")
    return 1
