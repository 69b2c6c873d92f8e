"""Compile the kernels once, so that parallel tests and their servers do not each do it.

The argument is the bytes in a word: 4 or 8.
"""

import sys
import tempfile
from pathlib import Path

from traceless_server.service import requests
from traceless_server.warm import warm_up

if __name__ == "__main__":
    warm_up(Path(tempfile.gettempdir()), int(sys.argv[1]))
    requests.warm_up()
