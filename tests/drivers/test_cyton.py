"""What a Cyton's owner meets: the Daisy, channel settings, and models from the GUI's files."""

from dataclasses import replace

import numpy as np
import pytest

from myoctl import InputError, read_recording
from myoctl.drivers.base import LinkError
from myoctl.drivers.source import Source
from myoctl.recordings.recording import pick_channels
from myoctl.simulation.arm import Arm, record_session
from tests.drivers.rigs import emulated, joined, noise, read_blocks, rig_of
from tests.helpers import CLASSES, trained

CYTON, DAISY = rig_of("cyton"), rig_of("cyton-daisy")


def assert_gives(source, expected):
    with source:
        source.open()
        np.testing.assert_allclose(joined(read_blocks(source, 20))[:20], expected[:20], atol=0.03)


def test_cyton_leaves_a_fitted_daisy_out():
    sent = noise(DAISY, 2)
    with emulated(DAISY, sent) as (emulation, _):
        assert_gives(Source(f"cyton:{emulation.address}"), sent[:, :8])


def test_cyton_daisy_needs_one():
    with emulated(CYTON, noise(CYTON, 1)) as (emulation, _):
        source = Source(f"cyton-daisy:{emulation.address}")
        with source, pytest.raises(LinkError, match="has no Daisy"):
            source.open()


def test_a_refused_channel_setting_is_not_passed_over(tmp_path):
    sent, profile = noise(CYTON, 1), tmp_path / "mine.toml"
    with emulated(CYTON, sent) as (emulation, _):
        device = f"{profile}:{emulation.address}"
        profile.write_text('driver = "cyton"\ncommands = ["x1060100X", "x206010X"]')
        with Source(device) as source, pytest.raises(LinkError, match="refuses 'x206010X'"):
            source.open()
        profile.write_text('driver = "cyton"\ncommands = ["x1060100X", "x2060100X"]')
        assert_gives(Source(device), sent)


def test_a_model_from_the_guis_file_finds_its_channels(tmp_path, caplog):
    session, path = record_session(Arm(rate=250), CLASSES, repetitions=2), tmp_path / "gui.txt"
    header = "%OpenBCI Raw EXG Data\n%Number of channels = 8\n%Sample Rate = 250 Hz"
    rows = np.c_[np.arange(len(session.samples)) % 256, session.samples]
    np.savetxt(path, rows, "%.2f", ", ", header=header, comments="")
    recording = replace(read_recording(path), spans=session.spans)
    model, sent = trained(pick_channels(recording, [4, 5, 6, 1])).model, noise(CYTON, 1)
    with emulated(CYTON, sent) as (_, device):
        refused = pytest.raises(InputError, match="Give --channels 5-7,2")
        with Source(device, model=model) as source, refused:
            source.open()
    with emulated(CYTON, sent) as (_, device):
        assert_gives(Source(device, [1, 4, 5, 6], model), sent[:, [4, 5, 6, 1]])
    assert "--channels" not in caplog.text
    with emulated(CYTON, sent) as (_, device):  # counted from 0, as the GUI's file does
        assert_gives(Source(device, [3, 4, 5, 0], model), sent[:, [3, 4, 5, 0]])
    assert "trained on --channels 5-7,2" in caplog.text
