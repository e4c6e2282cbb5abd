"""The shipped recipes. This folder installs as `myoctl._recipes`."""
