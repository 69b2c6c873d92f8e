"""What the store asks of Linux: memory, mappings, locks and turns on the processor."""
