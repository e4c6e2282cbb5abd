"""Make this release's folder, beside this file: python -m tests.compatibility.make_release

Every file is written by the release's own code, from the simulated arm. What users write by hand is
taken from `by_hand`: add each new key there, and each new kind of file here.
"""

import json
import re
import shutil
import tempfile
from contextlib import chdir
from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np
from scipy import signal

import myoctl
from myoctl.console.trials.design import Choice, design
from myoctl.console.trials.results import Result, Trial, method_of
from myoctl.console.trials.scoring import Step, begin
from myoctl.daemon import control
from myoctl.model.file import read_model
from myoctl.simulation.arm import MOVE_ABOUT, Arm, record_session
from tests.compatibility import readings
from tests.helpers import Processes, cli, free_port, wait_for

HERE = Path(__file__).parent
CLASSES = ["close", "öffnen", "rest"]
PAIRS = ["close", "open", "pronation", "close+pronation", "rest"]
TIME = "2026-01-01-120000"  # as the console names its files
DECODED = {"pairs.onnx": "pairs.edf", "envelope.onnx": "envelope.edf"}  # the others: day2.edf


def arm(day, rate=500, **wearing):
    """That of `profile.toml`."""
    return Arm(4, rate, seed=3, day=day, mains_hz=60, **wearing)


def run(command):
    result = cli(*command.split())
    assert result.status == 0, result.err
    return result


def envelope_of(recording):
    """Rectified and smoothed, at a fifth of the rate."""
    high, low = (signal.butter(2, hz, kind, fs=500) for hz, kind in [(70, "high"), (5, "low")])
    raw = signal.lfilter(*high, recording.samples - recording.samples[0], axis=0)
    smooth = np.abs(signal.lfilter(*low, np.abs(raw), axis=0))
    spans = [replace(s, start=s.start // 5, stop=s.stop // 5) for s in recording.spans]
    return replace(recording, samples=smooth[::5], rate=100.0, spans=spans)


def make_models(scratch):
    day1 = record_session(arm(1), CLASSES, 3, 2)
    day2 = record_session(arm(2), ["close", MOVE_ABOUT, "öffnen", "close"], 1, 1)
    day2 = replace(day2, spans=[span for span in day2.spans if span.label != MOVE_ABOUT])
    recordings = {
        scratch / "day1.bdf": day1,
        scratch / "chores.bdf": record_session(arm(1), [MOVE_ABOUT], 1, 15),
        scratch / "pairs.bdf": record_session(arm(1), PAIRS, 3, 2),
        scratch / "envelope.bdf": envelope_of(day1),
        "day2.edf": day2,
        "turned.edf": record_session(arm(2, turn=1), CLASSES[:2] * 2, 1, 0.7),
        "pairs.edf": record_session(arm(2), ["close+pronation", "open"] * 2, 1, 0.7),
        "envelope.edf": envelope_of(day2),
    }
    for path, recording in recordings.items():
        myoctl.write_recording(recording, path)
    for name, words in {
        "armband": "day1.bdf --recipe armband",
        "svm": "day1.bdf --recipe recipe.toml",
        "responsive": "day1.bdf --responsive",
        "everyday": f"day1.bdf --ignore {scratch}/chores.bdf",
        "pairs": "pairs.bdf",
        "envelope": "envelope.bdf",
    }.items():
        run(f"train {scratch}/{words} --out {name}.onnx")


def calibrate():
    quick = "--yes --hold 1 --pause 0.3 --device profile.toml"
    extras = f"--classes {','.join(CLASSES)} --reps 2 --postures down,up --everyday 2"
    run(f"calibrate {quick}:1 {extras} --out calibration")
    run(f"calibrate {quick}:2 --update calibration/model.onnx --out update")
    Path("update/model.onnx").rename("updated.onnx")  # so that one is left to be resumed
    for report in Path().glob("*/report.html"):  # which nothing reads
        report.unlink()


def use_the_daemon():
    """It is left paused and locked, on its second model. Gives its tuning, now and undone."""
    socket = Path("control.sock")

    def ask(command):
        return run(f"{command} --control {socket}")

    def until(condition):
        wait_for(lambda: socket.exists() and condition(ask("status --json").json()))

    with Processes(Path.cwd()) as processes:
        endpoint = f"tcp://127.0.0.1:{free_port()}"
        daemon = processes.start("run", "--config", "settings.toml", "--publish", endpoint)
        until(lambda status: status["connected"])
        ask("reload updated.onnx")
        control.ask(socket, "cue", "close")
        until(
            lambda status: status["usage"] and status["usage"][-1]["moving_s"].get("close", 0) > 1
        )
        Path("console/snapshots").mkdir(parents=True)
        ask(f"snapshot --last 2 --out console/snapshots/{TIME}.bdf --decisions decisions.jsonl")
        undone = ask("tune close --top-speed 0.5 --confidence 0.97 --json").json()
        tuning = ask("tune close --off --json").json()
        control.ask(socket, "cue", "öffnen")
        until(lambda status: status["locked"])
        ask("pause")
        daemon.terminate()
        daemon.wait()
    index = Path("state/models.json")
    index.write_text(index.read_text().replace(str(Path.cwd()), "/etc/myoctl"))
    for lock in Path().rglob("*.lock"):
        lock.unlink()
    return [each | {"locked": True} for each in (tuning, undone)]


def take_the_tests():
    """The first trial of each kind, by an arm that makes the motion asked for until it is there."""
    model = myoctl.load_model("pairs.onnx")
    Path("console/tests").mkdir()
    for number, kind in enumerate(["motion", "tac", "fitts"], 2):
        rules, (task, *_) = design(Choice(kind=kind, easy=True), ["close", "open"], 0.1, seed=1)
        decoder, wearer, attempt = myoctl.Decoder(model), arm(1), begin(rules, task)
        joint = rules.joints[0] if rules.joints else None
        wearer.perform(task.cue or (joint.positive if task.target[0] > 0 else joint.negative), 0.3)
        while not attempt.outcome:
            if attempt.progress and joint:
                wearer.perform("rest")
            for decision in decoder.push(wearer.read(50)):
                attempt.add(Step(decision.state, decision.motions))
        assert attempt.outcome != "void", kind
        result = Result(
            started="2026-01-01T12:00:00+00:00",
            finished=False,
            simulated=True,
            model=model.id,
            decoding={"policy": read_model("pairs.onnx").metadata.recipe.policy},
            method=method_of(rules),
            rules=rules,
            trials=[Trial(task, attempt.steps)],
        )
        Path(f"console/tests/{TIME}-{number}.json").write_bytes(msgspec.json.encode(result))


def expect(tunings):
    def paths(*patterns):
        return sorted(str(path) for pattern in patterns for path in Path().glob(pattern))

    models = paths("*.onnx", "calibration/model.onnx")
    decoded = DECODED | {"armband.onnx": "turned.edf"}
    expected = {
        "recordings": {path: readings.read_back(path) for path in paths("**/*.[eb]df")},
        "models": {path: readings.decode(path, decoded.get(path, "day2.edf")) for path in models},
        "maps": {path: readings.joint_map(path) for path in paths("maps/*")},
        "tunings": tunings,
        "usage": readings.usage(),
        "console": readings.console_files(),
    }
    text = json.dumps(expected, indent=1, ensure_ascii=False)
    # A list with no object in it goes on one line.
    text = re.sub(r"\[[^{}]*?\](?=,?\n *[\"}])", lambda m: json.dumps(json.loads(m[0])), text)
    Path("expected.json").write_text(f"{text}\n", "utf-8")


def main():
    if (folder := HERE / myoctl.__version__).exists():
        raise SystemExit(f"{folder} is never changed. Raise `__version__` first.")
    with tempfile.TemporaryDirectory() as scratch:  # short enough for a socket
        made = shutil.copytree(HERE / "by_hand", Path(scratch, "made"))
        with chdir(made):
            make_models(Path(scratch))
            calibrate()
            tunings = use_the_daemon()
            take_the_tests()
            expect(tunings)
        shutil.copytree(made, folder)
    print(f"Made {folder}")


if __name__ == "__main__":
    main()
