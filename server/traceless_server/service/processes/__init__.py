"""The processes of a server: its supervisor, its workers, and those that compile kernels."""
