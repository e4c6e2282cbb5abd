"""Signal processing: ring buffer, filters, windows, channel health and features."""
