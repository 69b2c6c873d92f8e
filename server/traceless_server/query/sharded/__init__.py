"""The cluster's side of `Placement`. Nothing else in `query` calls the workers.

A call to a worker costs as much as a million arcs do, so many small questions are not taken in turn
as the batch kernels take them. Thousands go forward together, a level at a time, in a `cohort` that
fits the memory. That is why it budgets otherwise than a `Stepper`, which grows for one question:
a cohort lets questions go. `balls` is their BFS, and `meetings` their search from both ends.
"""
