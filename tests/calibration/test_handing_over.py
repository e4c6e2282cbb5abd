"""The model that a calibration takes from a real daemon, and the one that it gives back."""

from dataclasses import replace

import numpy as np

from myoctl.model.file import read_model
from myoctl.recordings.edf_writer import write_recording
from myoctl.simulation.arm import Arm
from tests.helpers import UNHURRIED, assert_refused

BRIEF = ["--hold", 0.8, "--pause", 0]


def test_a_first_model_is_spoken_of_as_one(daemon, run, tmp_path, day2):
    arm = Arm()
    relaxed = arm.read(3500)
    arm.perform("close")
    samples = np.vstack([relaxed, arm.read(20_000)])
    write_recording(replace(day2, samples=samples, spans=[]), tmp_path / "x.bdf")
    plans = {
        "poor": ["--classes", "grip,fist", "--reps", 3],
        "narrow": ["--classes", "rest,close", "--reps", 1, "--channels", "1-4"],
        "good": ["--classes", "rest,close", "--reps", 1],
    }
    for out, plan in plans.items():
        assert run("calibrate", "--device", "replay:x.bdf", "--out", out, *plan, *BRIEF).status == 0
    daemon.model.unlink()
    daemon.start("sim", "--await-model", *UNHURRIED)
    assert_refused(daemon.ask("calibrate", "--update", "--out", "d"), "no model yet")
    poor, narrow, good = (daemon.ask("calibrate", "--resume", "--out", out) for out in plans)
    assert "still has no model" in poor.out and "Motion is on" not in poor.out
    assert narrow.status == 2
    for phrase in ["Not installed", "needs 4", "myoctl reload narrow/model.onnx"]:
        assert phrase in narrow.err
    assert "stays paused" not in narrow.err  # nothing was recorded, so nothing was paused
    assert good.out.endswith(f"now uses model {daemon.status()['model']}.\nMotion is on.\n")


def test_an_update_takes_the_model_that_the_daemon_uses(daemon, run, tmp_path, model):
    update = ["calibrate", "--update", "--out", "d"]
    assert_refused(daemon.ask(*update, "--device", "sim"), "--update MODEL")
    daemon.start_unhurried("sim:2")
    daemon.model.unlink()
    result = daemon.ask(*update, "--classes", "open", "--hold", 1.2, "--pause", 0.5)
    assert (result.status, "rollback" in result.out) == (0, True), result.err
    new = read_model(tmp_path / "d/model.onnx")
    assert (new.metadata.updated_from, new.classes) == (model.id, model.classes)
    assert daemon.ask(*update, "--resume").status == 0  # from the same model, not from its update
    status = daemon.status()
    assert (status["model"], status["previous_model"], status["paused"]) == (new.id, model.id, None)

    assert daemon.ask("tune", "--lock", "flexion").status == 0
    plan = ["--classes", "close,rest", "--reps", 1, "--hold", 1.2, "--pause", 0.5]
    refused = daemon.ask("calibrate", "--out", "anew", *plan)
    assert (refused.status, "stays paused" in refused.err) == (2, True), refused.err
    assert daemon.status()["state"] == "paused"
