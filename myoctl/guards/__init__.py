"""Whether a frame is muscle, and which channels to leave out, for every controller alike."""
