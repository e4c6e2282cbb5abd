"""What every room may use: errors, files, TOML, the clock and the names of array types."""
