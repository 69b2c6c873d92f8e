"""A worker's chores, once a second, and the health that follows from how they go."""

import logging
import threading
import time

from traceless_server.service.monitoring.logs import log, note
from traceless_server.store.catalog import Catalog
from traceless_server.store.linux.system import explain

SECONDS = 1.0
_HUNG_SECONDS = 60.0


class Upkeep:
    """The chores use all that a query does. They have a thread, since a mount can hang."""

    def __init__(self, catalog: Catalog) -> None:
        self._catalog, self._trouble, self._reported = catalog, "", ""
        self._finished_at = time.monotonic()
        self._tidy()
        threading.Thread(target=self._keep_tidying, daemon=True).start()

    def is_healthy(self) -> bool:
        """Tell whether queries can work, and log it when that changes."""
        trouble = self._trouble
        if time.monotonic() - self._finished_at > _HUNG_SECONDS:
            trouble = "a folder does not answer: check the mounts, and look for a frozen worker"
        if trouble and not self._reported:
            note("not serving", logging.ERROR, error=trouble)
        elif self._reported and not trouble:
            note("serving again")
        self._reported = trouble
        return not trouble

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
