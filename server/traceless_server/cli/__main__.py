"""`python -m traceless_server.cli`."""

from traceless.cli import main

main()
