"""Many small questions in one call, answered by a batch kernel."""
