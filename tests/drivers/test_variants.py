"""Where one Trigno, Sessantaquattro, Curry or Chords board differs from the next."""

from dataclasses import replace

import numpy as np
import pytest

from myoctl import InputError
from myoctl.drivers import serial_adc
from myoctl.drivers.base import Expected, LinkError
from myoctl.drivers.registry import make_driver
from myoctl.drivers.source import Source
from myoctl.simulation.arm import Arm, record_session
from tests.drivers.rigs import emulated, first_rows, joined, noise, own_profile, read_blocks, rig_of
from tests.drivers.test_parsers import amplifier
from tests.helpers import CLASSES, free_port, trained

TRIGNO = rig_of("trigno")


@pytest.mark.parametrize(
    ("quirks", "slots"),
    [
        ({"switched_off": [3]}, [1, 2, 4, 5]),
        ({"switched_off": [1]}, [2, 3, 4, 5]),
        ({"switched_off": [1], "off_reply": "INVALID COMMAND"}, [2, 3, 4, 5]),
        ({"first_index": 0}, [1, 2, 3, 4, 5]),
        ({"first_index": 0, "switched_off": [2]}, [1, 3, 4, 5]),
    ],
)
def test_a_sensor_that_is_off_is_no_channel_and_moves_no_other(quirks, slots, caplog):
    sent = noise(TRIGNO, 1)
    with emulated(TRIGNO, sent, **quirks) as (_, device):
        stream, rows = first_rows(device)
    assert stream.channels == [f"Sensor {slot}" for slot in slots]
    np.testing.assert_allclose(rows, sent[:20, np.array(slots) - 1], atol=0.01)
    assert ("left out" in caplog.text) == (len(slots) < 5)


def test_a_sensor_that_is_off_keeps_its_number():
    sent = noise(TRIGNO, 1)
    with emulated(TRIGNO, sent, switched_off=[3]) as (_, device):
        stream, rows = first_rows(device, picks=[0, 3, 4])
    assert stream.channels == ["Sensor 1", "Sensor 4", "Sensor 5"]
    np.testing.assert_allclose(rows, sent[:20, [0, 3, 4]], atol=0.01)


def test_a_flat_battery_never_gives_a_model_the_next_sensor():
    session, off = record_session(Arm(4, 2000), CLASSES[-2:], 2, 0.5), [3]
    model = trained(replace(session, channels=[f"Sensor {n}" for n in (1, 3, 4, 5)])).model
    with emulated(TRIGNO._replace(channels=6), np.ones((200, 6)), True, switched_off=off) as rig:
        for picks in (None, [0, 2, 3, 4]):
            with Source(rig[1], picks, model) as source, pytest.raises(LinkError, match="Sensor 3"):
                source.open()
        off[:] = [2]
        with Source(rig[1], None, model) as source, pytest.raises(InputError, match=r" 1,3-5\."):
            source.open()


def test_a_reconnection_keeps_to_the_same_sensors():
    off, sent = [], np.tile(np.arange(1.0, 6), (200, 1))
    with emulated(TRIGNO, sent, loop=True, switched_off=off) as (_, device):
        source = Source(device, [1, 2])
        for off[:] in ([], [1]):
            with source:
                assert source.open().channels == ["Sensor 2", "Sensor 3"]
                np.testing.assert_allclose(joined(read_blocks(source, 1))[0], [2, 3], rtol=1e-6)
        off[:] = [3]
        with source, pytest.raises(LinkError, match="without Sensor 3"):
            source.open()


@pytest.mark.parametrize(("offset", "rate"), [(2, 1111.111), (1, 1925.926)])
def test_trignos_other_data_ports(tmp_path, monkeypatch, offset, rate):
    port, sent = free_port(), noise(TRIGNO, 1)
    monkeypatch.setattr("tests.drivers.rigs.free_port", lambda: port)
    profile = own_profile(tmp_path, "trigno", data_port=port + offset)
    quirks = {"data_port": port + offset, "older_port": offset == 1}
    with emulated(TRIGNO._replace(rate=rate), sent, **quirks) as (emulation, _):
        stream, rows = first_rows(f"{profile}:{emulation.address}")
    assert stream.rate == pytest.approx(rate)
    np.testing.assert_allclose(rows, sent[:20], atol=0.01)


@pytest.mark.parametrize(
    ("word", "settings", "expected", "message"),
    [
        ("5a41", {"mode": "differential", "channels": 64}, Expected(), "monopolar"),
        ("5a41", {"mode": "differential"}, Expected(2000, 40), "monopolar"),
        ("7841", {"channels": 64}, Expected(4000), "4000 Hz"),
        ("7941", {"mode": "bipolar", "channels": 32, "rate_hz": 4000}, Expected(), "4000 Hz"),
        ("40c1", {"bits": 24, "rate_hz": 2000}, Expected(), "24 bits"),
        ("40c1", {"bits": 24}, Expected(2000), "24 bits"),
    ],
)
def test_settings_that_a_sessantaquattro_does_not_keep(tmp_path, word, settings, expected, message):
    device = amplifier("sessantaquattro", bytes.fromhex(word))
    assert not device.streaming or device.mode == 0
    profile = own_profile(tmp_path, "sessantaquattro", **settings)
    with pytest.raises(InputError, match=message):
        make_driver(f"{profile}:127.0.0.1:{free_port()}", expected).open()


@pytest.mark.parametrize(
    ("settings", "rate", "mode"),
    [({"bits": 24}, 1000, 0), ({"mode": "differential", "channels": 32}, 2000, 2)],
)
def test_settings_that_it_keeps(tmp_path, settings, rate, mode):
    rig, profile = rig_of("sessantaquattro"), own_profile(tmp_path, "sessantaquattro", **settings)
    with emulated(rig, noise(rig, 1)) as (emulation, _):
        stream, _ = first_rows(f"{profile}:{emulation.address}")
    assert (stream.rate, emulation.amplifier.rate, emulation.amplifier.mode) == (rate, rate, mode)


@pytest.mark.parametrize(
    ("keys", "unit", "scale"), [({}, "", 1), ({"microvolts_per_count": 0.5}, "uV", 0.5)]
)
def test_curry_with_16_bit_values(tmp_path, keys, unit, scale):
    rig, profile = rig_of("curry"), own_profile(tmp_path, "curry", **keys)
    with emulated(rig, sent := noise(rig, 1).round(), bytes_a_value=2) as (emulation, _):
        stream, rows = first_rows(f"{profile}:{emulation.address}")
    assert (stream.unit, rows.tolist()) == (unit, (sent[:20] * scale).tolist())


@pytest.mark.parametrize(
    ("board", "rate", "channels", "zero"),
    [
        ("UNO-R3", 250, 6, 512),
        ("NPG-LITE", 500, 3, 2048),
        ("NPG-LITE", 500, 6, 2048),
        ("ESP32-S3", 500, 16, 2048),
    ],
)
def test_chords_boards(monkeypatch, board, rate, channels, zero):
    rig = rig_of("chords")._replace(rate=rate, channels=channels)
    monkeypatch.setattr(serial_adc, "ANSWER_S", 0.7)
    with emulated(rig, sent := (noise(rig, 1) / 4).round(), board=board) as (_, device):
        stream, rows = first_rows(device)
    assert (stream.rate, rows.tolist()) == (rate, (sent[:20] + zero).tolist())
