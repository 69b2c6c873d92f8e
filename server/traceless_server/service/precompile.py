"""Fills the cache with every kernel, for an image whose cache is read-only when it runs."""

import tempfile
from pathlib import Path

from traceless_server.service import requests
from traceless_server.warm import warm_up

if __name__ == "__main__":
    requests.warm_up()
    for word_bytes in (4, 8):
        warm_up(Path(tempfile.gettempdir()), word_bytes)
