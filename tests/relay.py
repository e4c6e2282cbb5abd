"""A TCP link on loopback that can be held up, or lose its far end without a word."""

import select
import socket
import threading
import time
from contextlib import suppress


class Relay:
    def __init__(self, endpoint):
        self._target = "127.0.0.1", int(endpoint.rpartition(":")[2])
        self._server = socket.create_server(("127.0.0.1", 0))
        self.endpoint = f"tcp://127.0.0.1:{self._server.getsockname()[1]}"
        self.bytes_a_second = None  # toward the subscriber: None for no limit, 0 to hold
        self.hold_from = None  # the link is held from the first bytes that have these in them
        self.delivered = b""  # to the subscriber, over all connections
        self._era, self._open = 0, True
        self._noting = threading.Lock()
        self._threads = [threading.Thread(target=self._accept)]
        self._threads[0].start()

    def vanish(self):
        """The present connections stay open, and carry nothing ever again."""
        self._era += 1

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._open = False
        for thread in self._threads:
            thread.join()
        self._server.close()

    def _accept(self):
        while self._open:
            if select.select([self._server], [], [], 0.02)[0]:
                near, _ = self._server.accept()
                self._threads.append(threading.Thread(target=self._carry, args=[near]))
                self._threads[-1].start()

    def _carry(self, near):
        era, held = self._era, b""
        with suppress(OSError), near, socket.create_connection(self._target) as far:
            for end in (near, far):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while self._open:
                time.sleep(0.005)
                if era != self._era:
                    continue
                for end in select.select([near, far], [], [], 0)[0]:
                    if not (data := end.recv(1 << 16)):
                        return
                    if end is near:
                        far.sendall(data)
                    else:
                        held += data
                if self.hold_from and self.hold_from in held:
                    self.hold_from, self.bytes_a_second = None, 0
                rate = self.bytes_a_second
                count = len(held) if rate is None else rate // 200
                near.sendall(held[:count])
                with self._noting:
                    self.delivered += held[:count]
                held = held[count:]
