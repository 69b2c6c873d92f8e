"""Between users' ids and the names 1..n, with a module for each form of id table."""
