"""The simulated arm, which both drivers and emulators play."""
