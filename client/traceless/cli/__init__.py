"""The `traceless` command.

Most of a small query's time is Python starting. So only the command that is run is imported, and
its module imports NumPy, gRPC, rich, pyarrow and the server where it uses them.
"""

import sys

from traceless.cli.console import INTERRUPTED


def main() -> None:
    try:
        from traceless.cli.app import run

        sys.exit(run())
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
