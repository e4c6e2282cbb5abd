"""Stand-ins for the far end of each wire."""
