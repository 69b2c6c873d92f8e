"""What a command shows and does beside its results: messages, progress and its exit."""
