"""A worker's chores, once a second, and the health that follows from how they go."""

import logging
import threading
import time

from grpc_health.v1.health import HealthServicer
from grpc_health.v1.health_pb2 import HealthCheckResponse as Health

from traceless.contract.operations import SERVICE
from traceless_server.service.monitoring.logs import log, note
from traceless_server.store.catalog import Catalog
from traceless_server.store.linux.system import explain

SECONDS = 1.0
_HUNG_SECONDS = 60.0
_SERVICES = ("", SERVICE.full_name)


class Upkeep:
    """Tidying the catalog needs the same folders and descriptors as a query, so it tests them.

    It runs on a thread of its own, since a mount can hang.
    """

    def __init__(self, catalog: Catalog) -> None:
        self._catalog, self._trouble, self._reported = catalog, "", ""
        self.health = HealthServicer()
        self._set_health(True, "liveness", *_SERVICES)  # liveness stays, whatever the folders do
        self._finished_at = time.monotonic()
        self._tidy()
        threading.Thread(target=self._keep_tidying, daemon=True).start()

    def report(self) -> None:
        """Tell the health service and the log if queries have stopped working, or work again."""
        trouble = self._trouble
        if time.monotonic() - self._finished_at > _HUNG_SECONDS:
            trouble = "a folder does not answer: check the mounts, and look for a frozen worker"
        if trouble and not self._reported:
            note("not serving", logging.ERROR, error=trouble)
            self._set_health(False, *_SERVICES)
        elif self._reported and not trouble:
            note("serving again")
            self._set_health(True, *_SERVICES)
        self._reported = trouble

    def _set_health(self, is_serving: bool, *services: str) -> None:
        for service in services:
            self.health.set(service, Health.SERVING if is_serving else Health.NOT_SERVING)

    def _keep_tidying(self) -> None:
        while True:
            time.sleep(SECONDS)
            self._tidy()

    def _tidy(self) -> None:
        try:
            self._catalog.tidy()
            self._trouble = ""
        except Exception as error:
            self._catalog.unmap_all()  # the trouble may be a lack of descriptors
            if (explained := explain(error)) is None and not self._trouble:
                log.error("tidying up failed unexpectedly", exc_info=error)
            self._trouble = str(explained or type(error).__name__)
        self._finished_at = time.monotonic()
