"""The latency that this machine adds by itself: a TCP socket into ZeroMQ, with no work between."""

import socket
import struct
import time
from multiprocessing import get_context

import zmq

STAMP = struct.Struct("d")
STEP_S = 0.1


def _send(connection: socket.socket) -> None:
    while True:
        time.sleep(STEP_S)
        connection.sendall(STAMP.pack(time.monotonic()))


def _relay(connection: socket.socket, port: int) -> None:
    publisher = zmq.Context().socket(zmq.PUB)
    publisher.connect(f"tcp://127.0.0.1:{port}")
    while stamp := connection.recv(STAMP.size):
        publisher.send(stamp)


def relay_delays_ms(seconds: float) -> list[float]:
    spawn, delays = get_context("spawn"), []
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        socket.create_connection(server.getsockname()) as receiving,
        server.accept()[0] as sending,
        zmq.Context() as context,
        context.socket(zmq.SUB) as subscriber,
    ):
        sending.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        subscriber.subscribe(b"")
        port = subscriber.bind_to_random_port("tcp://127.0.0.1")
        processes = [
            spawn.Process(target=_relay, args=(receiving, port), daemon=True),
            spawn.Process(target=_send, args=(sending,), daemon=True),
        ]
        for process in processes:
            process.start()
        warm_up = round(2 / STEP_S)  # while the processes start
        for _ in range(warm_up + round(seconds / STEP_S)):
            (sent,) = STAMP.unpack(subscriber.recv())
            delays.append(1000 * (time.monotonic() - sent))
        for process in reversed(processes):
            process.terminate()
            process.join()
    return delays[warm_up:]
