"""Breadth-first search.

`walker` is the search: in place, read-only or small. `weighing` chooses how it expands each level:
by a loop of `levels`, or by `scouts`, whom `thick` sets to work on several threads. All of them
stand on `frontier` and `choice`. `component` goes on from a finished search to the strong component
of its source.
"""
