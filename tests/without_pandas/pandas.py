"""Hides pandas from a server, which is installed without it. pyarrow would be slow to import it."""

raise ModuleNotFoundError("No module named 'pandas'", name="pandas")
