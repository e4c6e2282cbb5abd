"""Sources of samples, one file a protocol."""
