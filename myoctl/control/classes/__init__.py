"""Pattern recognition: the frozen classifier names a class, and a start rule lets it move."""
