"""The far end of each wire of `myoctl drive`, sharing no code with a target."""
