"""The daemon: sleep on the device, decode, publish."""

import logging
import signal
import threading
import time
from collections.abc import Sequence
from contextlib import closing
from typing import Any

from myoctl.daemon.publisher import Publisher
from myoctl.decision import Decision
from myoctl.decoder import Decoder
from myoctl.drivers.base import Driver, EndOfStream, Stream
from myoctl.drivers.registry import make_driver
from myoctl.model.compatibility import check_fit
from myoctl.recordings.recording import check_picks

log = logging.getLogger(__name__)
READ_TIMEOUT_S = 0.1


def serve(decoder: Decoder, device: str, endpoint: str, picks: Sequence[int] | None) -> None:
    """Run until SIGINT, SIGTERM or the end of a replay."""
    model = decoder.model
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    driver = make_driver(device, Stream(model.rate, model.channels, model.unit))
    with closing(Publisher(endpoint)) as publisher, driver:
        stream = driver.open()
        if picks is not None:
            check_picks(picks, len(stream.channels), device)
        check_fit(model, device, stream.rate, len(picks or stream.channels), stream.unit)
        log.info("Model %s on %s, publishing on %s", model.id, device, publisher.endpoint)
        _loop(decoder, driver, publisher, picks, stop)


def _loop(
    decoder: Decoder,
    driver: Driver[Any],
    publisher: Publisher,
    picks: Sequence[int] | None,
    stop: threading.Event,
) -> None:
    seq = sample = 0
    try:
        while not stop.is_set():
            block = driver.read(READ_TIMEOUT_S)
            arrived = time.monotonic()
            if block.lost:
                decoder.mark_gap()
            sample += len(block.samples)
            for decision in decoder.push(block.samples[:, picks] if picks else block.samples):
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
