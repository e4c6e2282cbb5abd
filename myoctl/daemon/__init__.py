"""The running service: time, sockets and signals around the `Decoder`."""
