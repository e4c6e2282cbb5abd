"""The Motion Test, the TAC test and a Fitts-style test. No I/O, no clock and no page."""
