"""The time from a calibration's last repetition to its saved model: 8 channels at 2 kHz."""

import logging
import tempfile
import time
from pathlib import Path

from benchmarks.common import machine
from myoctl.calibration.folder import Folder
from myoctl.calibration.plan import Plan
from myoctl.calibration.verdict import judge
from myoctl.model.recipe import load_recipe
from myoctl.recordings.edf_writer import write_recording
from myoctl.simulation.arm import CLASSES, Arm, record_session


def main() -> None:
    logging.disable(logging.WARNING)
    recipe = load_recipe("default")
    plan = Plan(classes=[*CLASSES], rest="rest", repetitions=4, hold_s=4, pause_s=1, recipe=recipe)
    recording = record_session(Arm(8, 2000), hold_s=plan.hold_s)
    with tempfile.TemporaryDirectory() as path:
        folder = Folder(Path(path))
        write_recording(recording, folder.unfinished)
        began = time.perf_counter()
        folder.save_model(judge(folder.gather(), plan, None).model.data)
        seconds = time.perf_counter() - began
    print(f"{seconds:.2f} s for {recording.seconds:.0f} s of signal. {machine()}")


if __name__ == "__main__":
    main()
