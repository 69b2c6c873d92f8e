"""What a command reads: its graph, and files of ids."""
