"""The shipped device profiles. This folder installs as `myoctl._profiles`."""
