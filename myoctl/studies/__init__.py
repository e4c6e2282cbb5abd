"""Comparing methods on recordings. Nothing here runs in the daemon."""
