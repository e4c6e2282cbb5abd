from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from myoctl import Span, read_recording
from myoctl.model.file import read_model
from myoctl.recordings.edf_writer import write_recording
from myoctl.recordings.recording import join, pick_channels
from myoctl.simulation.arm import Arm, record_session
from myoctl.training.choice import choose
from myoctl.training.everyday import as_everyday
from myoctl.training.train import train
from tests.helpers import CLASSES, cli


def envelope_of(recording, offset=0.0):
    band = signal.butter(2, 20, "highpass", fs=recording.rate, output="sos")
    raw = signal.sosfilt(band, recording.samples - recording.samples[0], axis=0)
    smooth = signal.lfilter([0.02], [1, -0.98], np.abs(raw), axis=0)
    return replace(recording, samples=smooth + offset)


@pytest.mark.parametrize(
    ("picks", "recipe", "reason"),
    [
        ([0, 1, 2, 3, 4, 5, 6, 7], "armband", "round a ring"),
        ([3, 4, 5, 6, 7, 0, 1, 2], "armband", "round a ring"),
        ([7, 6, 5, 4, 3, 2, 1, 0], "armband", "round a ring"),
        ([0, 4, 1, 6, 2, 7, 3, 5], "default", "do not share"),
        ([0, 1, 2, 3], "default", "from 4 channels"),
    ],
)
def test_a_ring_is_told_by_the_order_of_its_channels(day1, picks, recipe, reason):
    choice = choose([pick_channels(day1, picks)])
    assert (choice.recipe, reason in str(choice)) == (recipe, True)
    assert ("recipe='armband' needs" in str(choice)) == (recipe == "default")


def test_a_row_is_no_ring():
    choice = choose([pick_channels(record_session(Arm(16), repetitions=1), range(8))])
    assert (choice.recipe, "in a row" in str(choice)) == ("default", True)


def test_electrodes_that_share_only_a_reference_are_no_ring(day1):
    noise = np.random.default_rng(0).normal(size=(len(day1.samples), 9))
    assert choose([replace(day1, samples=noise[:, 1:] + noise[:, :1])]).recipe == "default"


def test_a_ring_is_found_through_hum_polarity_scale_and_lost_samples(day1):
    hum = 1000 * np.sin(2 * np.pi * 60 * np.arange(len(day1.samples)) / day1.rate)
    samples = (day1.samples + hum[:, None]) * [1, -1, 0.01, 1, -1, -1, 1, 1] * 1e-6
    samples[1000:1010] = np.nan
    assert choose([replace(day1, samples=samples)]).recipe == "armband"


def test_channels_are_matched_by_name_and_everyday_movement_has_no_say(day1):
    shuffled = pick_channels(day1, [0, 4, 1, 6, 2, 7, 3, 5])
    other = as_everyday(replace(shuffled, channels=day1.channels))
    assert choose([day1, shuffled, other]).recipe == "armband"


@pytest.mark.parametrize("offset", [0, 2000, -10])
def test_an_envelope_is_found_on_any_offset(day1, offset):
    model = train([envelope_of(day1, offset)]).model
    assert (model.metadata.recipe.name, model.metadata.rectified) == ("envelope", True)


def test_raw_emg_whose_offset_climbs_with_effort_is_no_envelope():
    raw = record_session(Arm(), ["rest", "close"], repetitions=1)
    climb = np.linspace(50_000, 51_000, len(raw.samples))[:, None]
    assert choose([replace(raw, samples=raw.samples + climb)]).recipe == "armband"


@pytest.mark.filterwarnings("error")
def test_next_to_no_signal_gets_the_default(day1):
    for poor in (
        replace(day1, spans=[Span(0, 50, "a"), Span(50, 400, "b")]),
        replace(day1, samples=0 * day1.samples),
        replace(day1, samples=np.nan * day1.samples),
    ):
        assert choose([poor]).recipe == "default"


@pytest.mark.parametrize(
    ("folder", "recipe"),
    [
        ("shift/s00", "armband"),  # the ring that is closest to a row
        ("position/s01", "armband"),  # two channels hear next to nothing of the others
        ("intensity/s2", "armband"),  # electrodes of either polarity
        ("3dc/s01", "armband"),
        ("kaufmann/s1", "default"),
        ("posture/s2", "envelope"),
    ],
)
def test_real_calibrations(data, folder, recipe):
    recordings = [read_recording(path) for path in sorted((data / folder).glob("train/*.edf"))]
    assert choose(recordings) == choose([join(recordings)])
    assert choose(recordings).recipe == recipe


def test_train_says_what_it_chose_and_lays_the_flags_over_it(files, tmp_path):
    flags = ["--mains", 60, "--window-ms", 200, "--step-ms", 50]
    result = cli("train", files / "day1.bdf", "--out", tmp_path / "m.onnx", *flags)
    assert result.out.startswith("Chose the recipe armband: "), result.err
    metadata = read_model(tmp_path / "m.onnx").metadata
    framing = metadata.framing
    assert (framing.mains_hz, framing.window, framing.step) == (60, 200, 50)
    assert metadata.home is not None


def test_a_named_recipe_is_obeyed(files, tmp_path):
    result = cli("train", files / "day1.bdf", "--out", tmp_path / "m.onnx", "--recipe", "default")
    assert "Chose" not in result.out
    assert cli("inspect", tmp_path / "m.onnx", "--json").json()["home"] is None


@pytest.mark.parametrize("offset", [None, 2000])
@pytest.mark.slow
def test_calibrate_follows_an_envelope_device(run, tmp_path, day1, offset):
    arm, blocks = Arm(), []
    for gesture, n in [("rest", 2700), *[(name, 1000) for name in CLASSES] * 2, ("rest", 500)]:
        arm.perform(gesture)
        blocks.append(arm.read(n))
    source = envelope_of(replace(day1, samples=np.vstack(blocks), spans=[]))
    # With no offset, it is quantised, and some channels rest flat on the floor.
    samples = source.samples + offset if offset else np.maximum(source.samples - 15, 0).round()
    write_recording(replace(source, samples=samples), tmp_path / "x.bdf")
    options = ["--classes", ",".join(CLASSES), "--reps", 2, "--hold", 1, "--pause", 0]
    result = run("calibrate", "--device", "replay:x.bdf", "--out", "d", *options)
    assert (result.status, "Chose the recipe envelope" in result.out) == (0, True), result.err
    assert "Once more" not in result.err
