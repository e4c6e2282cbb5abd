"""The last minute, from the ring in memory to a file that the other commands open."""

import json
from dataclasses import replace

import edfio
import numpy as np
import pytest

from myoctl.daemon.black_box import BlackBox, Piece, pack, unpack
from myoctl.daemon.reader import Arrival
from myoctl.daemon.snapshot import assemble
from myoctl.drivers.base import Block, Stream, numbered
from myoctl.messages.decision import Decision
from myoctl.recordings.edf_writer import write_recording
from myoctl.recordings.read import read_recording
from myoctl.recordings.recording import Span
from tests.helpers import UNHURRIED, assert_refused, cli, finish, free_port

STREAM = Stream(100, numbered(2), "uV")


def through_the_box(rows, resolution=None):
    return unpack(Piece(0, *pack(rows, resolution), (), b""))


def test_an_adcs_counts_come_back_exactly_and_other_values_to_15_bits():
    random = np.random.default_rng(0)
    counts = random.integers(-30_000, 30_000, (500, 3)) + np.array([0, 2**23, -7])
    assert np.array_equal(through_the_box(counts), counts)
    assert through_the_box(counts * 0.02235, 0.02235) == pytest.approx(counts * 0.02235, abs=1e-9)
    volts = random.normal(size=(500, 3)) * [1e-6, 1, 1e4] + 75e3
    assert (np.abs(through_the_box(volts) - volts) <= np.ptp(volts, axis=0) / 65_534).all()


def test_a_bad_channel_stays_bad_and_spoils_no_other():
    rows = np.arange(40.0).reshape(10, 4)
    rows[:, 0], rows[:, 1], rows[2:5, 2] = 0.1234, np.nan, [np.inf, -1e308, np.nan]
    expected = np.where(np.abs(rows) < 1e9, rows, np.nan)
    assert np.array_equal(through_the_box(rows), expected, equal_nan=True)


class Bench:
    """Each sample is its own number."""

    def __init__(self, seconds):
        self.box, self.sample = BlackBox(seconds, stale_s=0.3), 0
        self.box.connect(STREAM)

    def flow(self, steps, label=None, speed=0.0, state="ok", gap=False, **more):
        for step in range(steps):
            rows = np.arange(self.sample, self.sample + 10.0)[:, None].repeat(2, axis=1)
            self.sample += 10
            self.say(state=state, label=label, speed=speed, **more)
            self.box.put(Arrival(Block(rows, gap=gap and not step), self.sample / 100))

    def say(self, **keys):
        decision = Decision(sample=self.sample, model="m", **keys)
        self.box.note(decision, decision.to_json().encode())

    def snapshot(self, seconds):
        return assemble(self.box.stream, self.box.contents(), seconds)


def test_the_ring_keeps_the_newest_and_does_not_grow():
    bench, sizes = Bench(6), set()
    for _ in range(20):
        bench.flow(100, "rest")
        sizes.add(sum(len(piece.counts) for piece in bench.box.contents()))
    assert sizes == {6 * 100 * 2 * 2}
    for _ in range(5000):  # a device that is away pushes nothing out
        bench.say(state="no_signal", faults={"no_samples": []})
    snapshot = bench.snapshot(6)
    assert snapshot.recording.samples[:, 0].tolist() == list(range(19_400, 20_000))
    assert [d.sample for d in snapshot.decisions] == [*range(10, 601, 10), 600]
    bench.box.connect(replace(STREAM, rate=200))
    assert bench.box.contents() == []


def test_orders_faults_and_gaps_are_where_they_happened(tmp_path):
    bench = Bench(60)
    bench.flow(20, "open", 0.5)
    bench.flow(10, "rest")
    bench.flow(5, state="bad_signal", gap=True, faults={"flat": [2]})
    bench.flow(10, "close", 0.5)
    snapshot = bench.snapshot(3)
    write_recording(snapshot.recording, tmp_path / "x.bdf")
    saved = read_recording(tmp_path / "x.bdf")
    assert saved.spans == [Span(0, 59, "open"), Span(60, 159, "rest"), Span(210, 300, "close")]
    assert (saved.gaps, snapshot.motions) == ([150], saved.spans[::2])
    assert [(each.sample, each.label) for each in saved.markers] == [
        (0, "(model m)"),
        (0, "(running)"),
        (160, "(bad_signal: electrode 2 gives no signal)"),
        (210, "(running)"),
    ]


def test_a_snapshot_is_the_signal_and_the_other_commands_take_it(
    daemon, start, files, tmp_path, model
):
    daemon.start(f"replay:{files}/day1.bdf", *UNHURRIED)
    live = daemon.until(lambda d: d.speed)
    live += daemon.until(lambda d: d.sample >= max(live[-1].sample + 600, 2500))
    before = set(tmp_path.iterdir())
    out, lines, now = (tmp_path / name for name in ("s.bdf", "s.jsonl", "now.onnx"))
    result = daemon.ask("snapshot", "--out", out, "--decisions", lines, "--save-model", now)
    assert (result.status, live[-1].label in result.out) == (0, True), result.err
    assert set(tmp_path.iterdir()) - before == {out, lines, now}
    assert now.read_bytes() == model.data

    saved, played = read_recording(out), read_recording(files / "day1.bdf")
    assert saved.samples == pytest.approx(played.samples[: len(saved.samples)], abs=0.1)
    assert (saved.channels, saved.unit, saved.simulated) == (played.channels, "uV", True)
    assert live[-1].label in {note.text for note in edfio.read_bdf(out).annotations}
    kept = [json.loads(line) for line in lines.read_text().splitlines()]
    assert all(json.loads(each.to_json()) in kept for each in live if each.sample)
    again = {d["sample"]: d["label"] for d in cli("predict", now, out).lines()}
    assert all(again[each.sample] == each.label for each in live if each.raw_label)

    assert cli("inspect", out).status == cli("evaluate", now, out).status == 0
    assert daemon.ask("snapshot", "--out", tmp_path / "last.bdf", "--last", 2).status == 0
    assert read_recording(tmp_path / "last.bdf").seconds == 2
    taught = cli("update", now, "--ignore", tmp_path / "last.bdf", "--out", tmp_path / "new.onnx")
    assert taught.status == 0, taught.err
    assert_refused(daemon.ask("snapshot", "--out", out), "never replaced")
    assert_refused(daemon.ask("snapshot", "--out", tmp_path / "t.bdf", "--save-model", now), now)

    elsewhere = ["--publish", f"tcp://127.0.0.1:{free_port()}", "--device", "replay:last.bdf"]
    assert finish(start("run", "--model", now, *elsewhere)).status == 0


def test_it_can_be_switched_off_and_so_can_the_counts(daemon, tmp_path):
    daemon.start("sim", "--snapshot-s", 0, "--no-usage", "--state", "state")
    daemon.until(lambda d: d.sample)
    assert_refused(daemon.ask("snapshot", "--out", tmp_path / "s.bdf"), "snapshot_s")
    assert_refused(daemon.ask("usage"), "No use has been counted")
    daemon.process.terminate()
    assert finish(daemon.process).status == 0
    assert not (tmp_path / "s.bdf").exists() and not (tmp_path / "state/usage").exists()
