"""What one stored graph consists of, wherever it is: shape, ids, labels, manifest, snapshot."""
