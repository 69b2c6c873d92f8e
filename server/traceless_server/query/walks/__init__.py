"""A BFS or DFS: planned from a query, run on an engine, and read back from the spool."""
