"""Recordings, and one file for each format that holds them."""
