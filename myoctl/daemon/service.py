"""The daemon: sleep on the device, decode, publish."""

import logging
import signal
import threading
import time
from collections.abc import Sequence
from contextlib import closing

from myoctl.daemon.publisher import Publisher
from myoctl.decision import Decision
from myoctl.decoder import Decoder
from myoctl.drivers.base import EndOfStream
from myoctl.drivers.source import Source

log = logging.getLogger(__name__)
READ_TIMEOUT_S = 0.1


def serve(decoder: Decoder, device: str, endpoint: str, picks: Sequence[int] | None) -> None:
    """Run until SIGINT, SIGTERM or the end of a replay."""
    model = decoder.model
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    with Source(device, picks, model) as source, closing(Publisher(endpoint)) as publisher:
        source.open()
        log.info("Model %s on %s, publishing on %s", model.id, device, publisher.endpoint)
        _loop(decoder, source, publisher, stop)


def _loop(
    decoder: Decoder,
    source: Source,
    publisher: Publisher,
    stop: threading.Event,
) -> None:
    seq = sample = 0
    try:
        while not stop.is_set():
            block = source.read(READ_TIMEOUT_S)
            arrived = time.monotonic()
            if block.gap:
                decoder.mark_gap()
            sample += len(block.samples)
            for decision in decoder.push(block.samples):
                decision.time = time.time()
                decision.latency_ms = round(1000 * (time.monotonic() - arrived), 3)
                publisher.send(decision)
                seq += 1
    except EndOfStream:
        log.info("The recording has ended")
    finally:
        model = decoder.model.id
        publisher.send(
            Decision(seq=seq, time=time.time(), sample=sample, state="stopping", model=model)
        )
