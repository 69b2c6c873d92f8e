"""The NetworkX backend named `traceless`.

NetworkX finds it through two entry points. It loads `info` whenever it is imported, so that module
and this one import nothing. It loads `interface` at the first call that may come here.
"""
