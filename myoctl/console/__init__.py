"""The web console: a process of its own, which reaches the daemon as any client does."""
