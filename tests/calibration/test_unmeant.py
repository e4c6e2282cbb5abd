"""Teaching from "it moved by itself just now", and from moving about alone, on the command line."""

import shlex
from dataclasses import replace

import numpy as np
import pytest

from myoctl import read_recording
from myoctl.calibration.unmeant import last_motions, marked, marked_part
from myoctl.calibration.verdict import judge_ignoring
from myoctl.console.unmeant import unmeant_in
from myoctl.daemon.snapshot import Snapshot
from myoctl.messages.decision import Decision
from myoctl.model.file import read_model
from myoctl.recordings.edf_writer import write_recording
from myoctl.recordings.recording import Recording, Span
from myoctl.simulation.arm import Arm
from myoctl.training.everyday import EVERYDAY
from myoctl.training.update import update
from tests.helpers import assert_refused
from tests.running import FALSE_MOTION, gesture_then_a_false_motion


def snapshot_of(*motions, gaps=()):
    """A minute at 100 Hz, in which each sample is its own number."""
    spans = [Span(round(100 * start), round(100 * stop), name) for start, stop, name in motions]
    samples = np.arange(6000.0)[:, None].repeat(2, axis=1)
    recording = Recording(samples=samples, rate=100, channels=["a", "b"], spans=spans, gaps=gaps)
    return Snapshot(recording, [], spans)


@pytest.mark.parametrize(
    ("motions", "expected"),
    [
        ([], None),
        ([(40, 42, "a"), (50, 51, "b")], Span(4800, 5200, "b")),
        ([(47, 49.2, "a"), (50, 51, "b")], Span(4970, 5200, "b")),  # a held one was meant
        ([(47, 49.2, "b"), (50, 51, "b")], Span(4970, 5200, "b")),
        ([(47, 49.9, "a"), (50, 51, "b")], Span(5000, 5200, "b")),
        ([(48, 48.5, "a"), (50, 51, "b")], Span(4900, 5200, "b")),
        ([(49, 49.4, "a"), (50, 51, "b")], Span(4700, 5200, "a, b")),  # a twitch leads up to it
        ([(47, 49.9, "b"), (50, 51, "b")], Span(4500, 5200, "b")),  # one motion, with a break
        ([(0, 60, "a")], Span(5000, 6000, "a")),
        ([(0.5, 1, "a")], Span(0, 200, "a")),
    ],
)
def test_only_the_last_motions_are_taken(motions, expected):
    assert last_motions(snapshot_of(*motions)) == expected


def test_the_stretch_and_its_gaps_come_back_from_the_file(tmp_path):
    snapshot = snapshot_of((10, 13, "a"), (50, 51, "b"), gaps=[2000, 4900])
    write_recording(marked(snapshot), tmp_path / "s.bdf")
    saved = read_recording(tmp_path / "s.bdf")
    assert (saved.seconds, saved.spans) == (60, snapshot.motions)
    part = marked_part(saved)
    assert part.samples[:, 0] == pytest.approx(np.arange(4800, 5200), abs=0.01)
    assert part.gaps == [100]
    assert marked_part(snapshot.recording) is snapshot.recording


def test_a_stretch_with_a_gap_and_a_fault_names_the_fault_and_teaches_the_rest(model):
    arm = Arm()
    arm.perform(FALSE_MOTION)
    samples = arm.read(30_000)
    samples[3500:4000, 2] = np.nan
    recording = Recording(samples=samples, rate=arm.rate, channels=arm.channels, unit="uV")
    faulty = Decision(sample=3800, state="bad_signal", faults={"flat": [2]})
    motions = [Span(4500, 5500, "flexion")]
    kept = unmeant_in(Snapshot(replace(recording, gaps=[100, 3000]), [faulty], motions))
    assert "lectrode 2" in kept.view["faults"][0]
    assert (kept.view["ago_s"], kept.view["recent"], kept.to_ignore.gaps) == (24.5, False, [500])
    assert 1 < update(model, [kept.to_ignore]).model.metadata.everyday_s < 3.5
    assert unmeant_in(Snapshot(recording, [], [])).to_ignore is None


def test_an_update_that_learned_nothing_is_not_called_good(model, day2):
    verdict = judge_ignoring(model, model, [day2])
    assert (verdict.good, "found nothing" in verdict.headline) == (False, True)


def test_a_bare_snapshot_prints_the_update_that_ignores_its_last_motions(
    daemon, run, model, tmp_path
):
    daemon.start_unhurried()
    gesture_then_a_false_motion(daemon)
    saved = daemon.ask("snapshot")
    (command,) = (line for line in saved.out.splitlines() if "myoctl update" in line)
    taught = run(*shlex.split(command)[1:])
    assert "only its last motions" in taught.err and "It has learned to ignore" in taught.out
    (path,) = tmp_path.glob("snapshot-*-2.onnx")
    assert f"myoctl reload {path.name}" in taught.out
    (whole,) = map(read_recording, tmp_path.glob("snapshot-*.bdf"))
    meant = next(span for span in whole.spans if span.label == "open")
    assert marked_part(whole).seconds < whole.seconds - meant.stop / whole.rate
    assert read_model(path).metadata.updated_from == model.id


def test_an_update_that_is_only_moving_about(daemon, run, model, tmp_path):
    daemon.start_unhurried()
    flags = ["--update", "--reps", 0, "--everyday", 5, "--pause", 0, "--out", "d"]
    result = daemon.ask("calibrate", *flags)
    assert "learned to ignore" in result.out and "Hold" not in result.err, result.err
    assert [span.label for span in read_recording(tmp_path / "d/recording.bdf").spans] == [EVERYDAY]
    status = daemon.status()
    assert (status["model"], status["previous_model"], status["paused"]) == (
        read_model(tmp_path / "d/model.onnx").id,
        model.id,
        None,
    )


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        ([], "Add --update"),
        (["--everyday", 0], "nothing to record"),
        (["--classes", "open"], "Leave out --classes"),
    ],
)
def test_no_repetitions_need_a_model_and_moving_about(run, files, flags, remedy):
    base = ["--update", files / "model.onnx"] * bool(flags)
    result = run("calibrate", "--device", "sim", "--out", "d", "--reps", 0, *base, *flags)
    assert_refused(result, remedy)
