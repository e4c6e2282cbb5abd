"""The kind of signal comes from the signal, and not from the filter that was chosen for it."""

import json

import msgspec
import numpy as np
import pytest

from myoctl import make_recording, read_recording
from myoctl.decoding.decoder import StreamDecoder
from myoctl.dsp.kind import kind_of
from myoctl.model.migration import migrated
from myoctl.training.choice import signal_of
from tests.helpers import trained


@pytest.mark.parametrize("low_hz", [0, 5, 20])
def test_emg_is_guarded_whatever_its_high_pass(day1, low_hz):
    model = trained(day1, filter={"low_hz": low_hz}).model
    assert model.metadata.signal == "emg" and model.metadata.hum
    if low_hz:
        noise = np.random.default_rng(0).normal(day1.samples[0], 100, (4000, 8))
        decisions = StreamDecoder(model).push(noise)[5:]
        assert all(each.faults and not each.speed for each in decisions)


@pytest.mark.parametrize(("high_hz", "kind"), [(400, "emg"), (40, "eeg")])
def test_an_older_model_with_a_low_high_pass_gets_the_guards_too(day1, high_hz, kind):
    metadata = trained(day1, filter={"low_hz": 5, "high_hz": high_hz}).model.metadata
    table = json.loads(msgspec.json.encode(metadata)) | {"format": 2, "signal": None, "rules": None}
    now = migrated(table)
    assert (now["signal"], bool(now["rules"]["skin"])) == (kind, kind == "emg")


def test_real_signals_with_no_filter(data):
    def kind(recording):
        return kind_of(*signal_of([recording]), (0, recording.rate / 2))

    for name in ("kaufmann", "armband", "3dc", "days"):
        assert kind(read_recording(min((data / name).glob("*/train/*")))) == "emg", name
    assert kind(read_recording(min((data / "posture").glob("*/train/*")))) == "envelope"
    eeg = np.load(data / "mrcp/dorsiflexion_selfpaced.npz")["eeg"]
    seizures = np.load(data / "bonn/bonn_A_E.npz")["E"][:9].reshape(-1, 1)
    assert kind(make_recording(eeg, 250)) == kind(make_recording(seizures, 173.61)) == "eeg"
