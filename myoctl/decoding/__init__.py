"""From samples to decisions: the one signal path, and the gate at its end."""
