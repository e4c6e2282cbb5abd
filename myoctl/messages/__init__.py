"""The decision as it travels: its keys, its words for faults, its delay and its encryption."""
