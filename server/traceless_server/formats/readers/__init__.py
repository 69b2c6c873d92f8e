"""One reader for each format that declares its own layout, and one for vertex lists."""
