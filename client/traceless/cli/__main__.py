"""`python -m traceless.cli`."""

from traceless.cli import main

main()
