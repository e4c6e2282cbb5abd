"""The example package, installed by pip: from training to the daemon."""

import json
import socket
import threading
import time
from dataclasses import replace

import numpy as np

from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.offline import decode
from myoctl.drivers.registry import make_driver
from tests.helpers import UNHURRIED, assert_refused, cli, finish, free_port, trained

FEATURES = {"names": ["example.teager", "log_bands", "correlation"]}


def datagram(first, rows):
    return first.to_bytes(4, "little") + rows.astype("<f4").tobytes()


def send(samples, rate, port, stop):
    began = time.monotonic()
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for first in range(0, 2**31, 50):
            if stop.wait(began + first / rate - time.monotonic()):
                return
            rows = samples.take(range(first, first + 50), axis=0, mode="wrap")
            sender.sendto(datagram(first, rows), ("127.0.0.1", port))


def test_a_model_with_its_feature_runs_in_the_daemon_on_its_driver(example, files, day1, daemon):
    recipe = daemon.model.with_name("mine.toml")
    recipe.write_text('extends = "default"\nfeatures.names = ["example.teager", "log_bands"]')
    training = cli("train", files / "day1.bdf", "--recipe", recipe, "--out", daemon.model)
    assert training.status == 0, training.err
    port, stop = free_port(), threading.Event()
    sender = threading.Thread(target=send, args=(day1.samples, day1.rate, port, stop))
    sender.start()
    try:
        daemon.start(f"example.udp:{port}", *UNHURRIED, env={"PYTHONPATH": str(example)})
        assert daemon.until(lambda decision: decision.speed > 0)[-1].state == "ok"
    finally:
        stop.set()
        sender.join()

    bare = daemon._start("run", "--model", daemon.model, "--device", "sim")
    assert_refused(finish(bare), "needs the feature 'example.teager'", "myoctl-example 1.0")


def test_lost_datagrams_are_rows_of_nan(example):
    port = free_port()
    with make_driver(f"example.udp:{port}") as driver, socket.socket(type=socket.SOCK_DGRAM) as to:
        assert not len(driver.read(0.001).samples)
        for first in (0, 5):
            to.sendto(datagram(first, np.ones((2, 8))), ("127.0.0.1", port))
        assert driver.read(30).samples.shape == (2, 8)
        assert np.isnan(driver.read(30).samples[:, 0]).tolist() == [True] * 3 + [False] * 2


def test_its_feature_bends_as_the_built_in_ones_do(example, day1):
    model = trained(day1, "armband", features=FEATURES).model
    for trouble in ("flat", "nan", "railed", "turned", "floats"):
        check_it_bends(model, day1, trouble)


def check_it_bends(model, day1, trouble):
    samples = day1.samples.copy()
    if trouble == "turned":
        samples = np.roll(samples, 1, axis=1)
    elif trouble == "floats":
        samples[:, 2] = np.random.default_rng(0).normal(0, 3 * samples[:, 2].std(), len(samples))
    else:
        samples[:, 2] = {"flat": 0, "nan": np.nan, "railed": 1e5}[trouble]
    decoder = StreamDecoder(model)
    decisions = list(decode(decoder, replace(day1, samples=samples)))
    right = [
        decision.raw_label == span.label
        for span in day1.spans
        for decision in decisions
        if span.start + 500 < decision.sample < span.stop
    ]
    assert np.mean(right) > 0.9, trouble
    assert decisions[-1].bad_channels == ([] if trouble == "turned" else [3]), trouble
    assert round(decoder.controller.placement.turn) % 8 == (trouble == "turned"), trouble


def test_compare_computes_it_in_other_processes(example, files, tmp_path, start):
    (subject := tmp_path / "one").mkdir()
    for name in ("day1.bdf", "day2.bdf"):
        (subject / name).symlink_to(files / name)
    grid = ["--features", "example.teager", "--projections", "fda", "--classifiers", "lda"]
    command = ["compare", subject, *grid, "--protocol", "frozen", "--jobs", 2, "--out", "study"]
    result = finish(start(*command, env={"PYTHONPATH": str(example)}))
    assert result.status == 0, result.err
    assert "example.teager" in result.out
    assert "failed" not in result.out + result.err
    (plugin,) = json.loads((tmp_path / "study/study.json").read_text())["plugins"]
    assert (plugin["package"], plugin["version"]) == ("myoctl-example", "1.0")
