"""The part of the `traceless` command that needs the server: `serve`, and files opened in-process.

The command itself is `traceless.cli`, which imports these modules only when it needs them.
"""
