"""One file a device, with the map that it has by default."""
