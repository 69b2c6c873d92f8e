"""From bytes to rows: `unpack`, `decode`, `blocks`, `quotes` and `fields`, in that order."""
