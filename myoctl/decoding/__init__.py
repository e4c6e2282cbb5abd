"""From samples to decisions: the one signal path, and the rules along it."""
