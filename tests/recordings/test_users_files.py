"""Files from people's own projects, each of which stands for a kind."""

import json

import numpy as np
import pytest

from myoctl import read_recording

# What a note or a warning must say, by the number of the case.
SAID = {
    1: "2148.15 Hz",
    3: "I1, I2, O1, O2 (digital)",
    4: "Unix s",
    5: "TrueFlexState is taken for labels",
    6: "X-axis, Y-axis, Z-axis (motion sensor)",
    12: "100 row(s) lack a value",
    13: "column 2, column 3",
    17: "channels.tsv",
    18: "2222.22 Hz, not 1259.26: 8 channel(s)",
}
FIRST_NAMES = {2: "Voltage: 1", 14: "Raw Data", 18: "EMG 01 (10001): EMG 1", 19: "Voltage.1"}


@pytest.mark.parametrize("number", range(1, 20))
def test_each_case_reads_to_its_stated_values(data, number, caplog):
    folder = data / "users-files"
    case = json.loads((folder / "cases.json").read_text())[number - 1]
    right, given = case["right"], dict(zip(*[iter(case["options"])] * 2, strict=True))
    options = {"rate": float(given["--rate"])} if "--rate" in given else {}
    if "--names" in given:
        options["names"] = dict(pair.split("=") for pair in given["--names"].split(","))
    path = folder / case["files"][0]
    recording = read_recording(path.parent if "bids" in case["name"] else path, **options)

    assert recording.samples.shape == (right["n_samples"], right["n_channels"])
    tolerance = float(right.get("rate_tolerance", "0.01%")[:-1]) / 100
    assert recording.rate == pytest.approx(right["rate_hz"] or options["rate"], rel=tolerance)
    assert recording.unit == ("uV" if right["unit"] == "uV" else "")
    np.testing.assert_allclose(recording.samples[:3, 0], right["first_values"], rtol=1e-5)
    assert sorted({span.label for span in recording.spans}) == (right["classes"] or [])
    name = right.get("channel") or FIRST_NAMES.get(number)
    assert name in (None, recording.channels[0])
    assert SAID.get(number, "") in " ".join([*recording.inferred, caplog.text])
    assert len(recording.gaps) == (2 if number == 5 else 0)  # one of its times is garbled


def test_the_second_files_of_the_cases(data):
    dates = read_recording(data / "users-files/11-date-time-column/iso_ms.csv")
    assert (dates.rate, dates.samples.shape) == (500, (1500, 2))
    plotter = read_recording(data / "users-files/14-serial-text-with-names/plotter.txt", rate=1000)
    assert (plotter.channels, len(plotter.samples)) == (["EMG1", "EMG2"], 2000)
    assert plotter.samples[0].tolist() == [478, 599]


def test_a_trial_is_the_same_from_its_c3d_and_its_export(data):
    whole = read_recording(data / "users-files/19-c3d/markers_analogs.c3d")
    export = read_recording(data / "users-files/02-vicon-nexus-csv/vicon.csv")
    ours, theirs = whole.channels.index("Biceps.EMG4"), export.channels.index("EMG4")
    np.testing.assert_allclose(whole.samples[:300, ours], export.samples[:, theirs], rtol=6e-3)
