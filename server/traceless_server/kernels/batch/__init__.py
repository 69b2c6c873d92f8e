"""Many small questions in one call: read-only, and at a cost that follows what they visit.

`steps` says how these kernels are driven. `rows` needs no memory. `sample` keeps one question's
rows in a table, and `neighborhoods`, `pairs` and `all_paths` stand on the BFS in `search`.
"""
