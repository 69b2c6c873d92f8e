"""A call, from its token and its bytes to the method that answers it."""
