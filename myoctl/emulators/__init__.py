"""Stand-ins for an arm and for amplifiers."""
