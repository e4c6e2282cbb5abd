"""The running daemon: latency, endurance and faults."""
