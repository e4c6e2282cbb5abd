"""The Myo: its dongle's bytes, the choice of a band, and a published client."""

import numpy as np
import pytest

from myoctl import InputError
from myoctl.drivers import myo
from myoctl.drivers.base import LinkError
from myoctl.drivers.registry import make_driver
from myoctl.emulators import myo as emulator
from tests.drivers.rigs import emulated, first_rows, joined, noise, own_profile, read_blocks, rig_of
from tests.drivers.test_parsers import losses
from tests.helpers import assert_refused, cli

MYO = rig_of("myo")
MINE, THEIRS = emulator.ADDRESS, "D0:11:22:33:44:55"
SENT = (5 * noise(MYO, 1)).round().clip(-128, 127)


@pytest.fixture(autouse=True)
def short_scans(monkeypatch):
    """The emulator's bands are all heard in one write, with the reply."""
    monkeypatch.setattr(myo, "RIVALS_S", 0.05)
    monkeypatch.setattr(myo, "SEARCH_S", 1.0)


def packet(handle, values=bytes(16), connection=0):
    return bytes([0x80, 0x15, 4, 5, connection, handle, 0, 1, 0x10]) + values


def test_every_byte_that_the_dongle_is_sent(monkeypatch):
    heard, answer = [], emulator.Myo._answer

    def listen(self, command, payload):
        heard.append(command.hex(" "))
        return answer(self, command, payload)

    monkeypatch.setattr(emulator.Myo, "_answer", listen)
    monkeypatch.setattr(myo, "FAREWELL_S", 30)  # so that a busy machine cuts nothing short
    with emulated(MYO, SENT) as (emulation, _):
        stream, rows = first_rows(f"myo:{emulation.address}")
    assert (stream.rate, stream.unit, rows.tolist()) == (200, "", SENT[:20].tolist())
    assert heard[:16] == [
        "00 00 06 04",
        *(f"00 01 03 00 0{link}" for link in range(3)),
        "00 01 06 02 01",
        "00 00 06 04",
        "00 0f 06 03 5d 29 37 f5 52 c2 00 06 00 06 00 40 00 00 00",
        "00 03 04 04 01 17 00",
        *(f"00 06 04 05 01 {handle} 00 02 01 00" for handle in ("2c", "2f", "32", "35")),
        "00 09 04 05 01 19 00 05 01 03 02 00 00",
        "00 07 04 05 01 19 00 03 09 01 01",
        "00 09 04 05 01 19 00 05 01 03 00 00 00",
        "00 07 04 05 01 19 00 03 09 01 00",
    ]


def test_pyomyo_reads_the_emulator():
    pyomyo = pytest.importorskip("pyomyo", reason="needs pip install --no-deps pyomyo")
    rows = []
    with emulated(MYO, SENT) as (emulation, _):
        band = pyomyo.Myo(emulation.address, pyomyo.emg_mode.RAW)
        band.add_emg_handler(lambda row, _: rows.append(list(row)))
        with band.bt.ser:
            band.connect()
            while len(rows) < 40:
                band.run()
    first = SENT.tolist().index(rows[0])  # it passes over what comes while it is still setting up
    assert rows == SENT[first:][: len(rows)].tolist()


def test_among_several_the_user_must_choose(tmp_path):
    with emulated(MYO, SENT, loop=True, bands=[THEIRS, MINE]) as (emulation, _):
        device = f"myo:{emulation.address}"
        with pytest.raises(InputError, match=f"{MINE}.*{THEIRS}.*{device},band=") as refusal:
            make_driver(device).open()
        assert not isinstance(refusal.value, LinkError)
        assert emulation.amplifier.band is None
    with emulated(MYO, SENT, bands=[THEIRS, MINE]) as (emulation, _):
        profile = own_profile(tmp_path, "myo", band=MINE.lower(), filtered=False)
        with make_driver(f"{profile}:{emulation.address}"):
            assert (emulation.amplifier.band, emulation.amplifier.modes) == (MINE, b"\3\0\0")


def test_a_reconnection_never_picks_another():
    bands = [MINE]
    with emulated(MYO, SENT, loop=True, bands=bands) as (emulation, _):
        device = f"myo:{emulation.address}"
        with make_driver(device) as driver:
            bands[:] = [THEIRS]
            emulation.amplifier.leaving = True
            with pytest.raises(LinkError, match="dropped its link"):
                read_blocks(driver, 1e9)
        with pytest.raises(LinkError, match=f"no Myo {MINE}. Only {THEIRS}"):
            make_driver(device).open()
        bands.append(MINE)
        with driver:
            assert emulation.amplifier.band == MINE


@pytest.mark.parametrize(
    ("quirks", "phrase"), [({"firmware": 0}, "firmware 0.x"), ({"bands": []}, "hears no Myo")]
)
def test_a_band_that_cannot_be_used(tmp_path, quirks, phrase):
    with emulated(MYO, SENT, **quirks) as (emulation, _):
        result = cli("record", "--device", f"myo:{emulation.address}", "--out", tmp_path / "x.bdf")
    assert_refused(result, phrase)


@pytest.mark.parametrize("setting", ["", "band=", "band=C2:52", "bnd=" + MINE])
def test_a_misspelt_band_is_never_taken_for_any_band(setting):
    with pytest.raises(InputError, match="names no Myo"):
        make_driver(f"myo:port,{setting}")


def test_only_its_own_samples_count():
    values = bytes([1, 255, 127, 128, 0, 0, 0, 0]) + bytes(range(8))
    motion = bytes.fromhex("80190405001c000114") + bytes(20)
    data = packet(0x2B, values) + motion + packet(0x2E, connection=2) + b"\x80\3\3\4\2\x08\2"
    blocks = myo.MyoParser(0).feed(data + packet(0x2E))
    assert joined(blocks).tolist() == [[1, -1, 127, -128, 0, 0, 0, 0], [*range(8)], *[[0] * 8] * 2]
    assert not losses(blocks)


@pytest.mark.parametrize(
    ("turns", "expected"),
    [
        ([0, 1, 2, 3, 1, 2, 3, 0, 0], [(8, 2, False), (16, 6, False)]),
        ([2] * 9, []),
        ([0, 2, 1, 3] * 5, []),
    ],
)
def test_a_missed_turn_is_a_loss_only_where_the_handles_take_turns(turns, expected):
    blocks = myo.MyoParser(0).feed(b"".join(packet(myo.EMG[turn]) for turn in turns))
    assert (len(joined(blocks)), losses(blocks)) == (2 * len(turns), expected)


def test_a_stream_that_is_joined_in_mid_packet():
    quiet = np.random.default_rng(0).integers(0, 7, (12, 16), np.uint8)
    data = b"".join(packet(myo.EMG[k % 4], row.tobytes()) for k, row in enumerate(quiet))
    for cut in range(1, 25):
        rows = joined(myo.MyoParser(0).feed(data[cut:]))
        assert rows.tolist() == quiet[1:].reshape(-1, 8).tolist()
