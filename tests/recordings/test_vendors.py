"""The layouts of vendors' exports, and the formats that libraries read."""

import json
import random
import struct
import sys
import warnings
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest

from myoctl import InputError, Span, read_recording
from myoctl.recordings.recording import Marker
from tests.recordings.test_columns import edf

N = 200
SIGNAL = np.random.default_rng(2).normal(0, 90, (N, 2)).round()


def rows(form):
    return "".join(
        form.format(
            k=k, t=k / 1000, a=int(a), b=int(b), frame=11 + k // 10, sub=k % 10, n=k % 16
        ).replace("CLOCK", f"12:00:00.{k:03}")
        + "\n"
        for k, (a, b) in enumerate(SIGNAL)
    )


def opensignals(*devices, converted=0):
    header = {
        f"00:0{k}": {"position": k, "sampling rate": 1000, "convertedValues": converted}
        | {"column": ["nSeq", "DI", *(f"CH{n + 1}" for n in range(len(kinds)))], "sensor": kinds}
        for k, kinds in enumerate(devices)
    }
    return f"# OpenSignals Text File Format\n# {json.dumps(header)}\n# EndOfHeader\n"


TRAJECTORIES = "Trajectories\n100\n,,S:LASI,,\nFrame,Sub Frame,X,Y,Z\n,,mm,mm,mm\n11,0,1,2,3\n\n"
DEVICES = (
    "Devices\n1000\n,,Plate - Force,Myon - Voltage,,Trigno - Acc\nFrame,Sub Frame,Fz,TA,GM,ACCX1\n"
    ",,N,V,V,mm/s²\n" + rows("{frame},{sub},{b}.5,{a},{b},{a}") + "\n"
)
EVENTS = "Events\n100\nSubject,Context,Name,Time (s),Description\nS,Left,Foot Strike,0.15,\n\n"
NORAXON = '"type","name","time_units","begin_time","frequency","count","units"\n'
DISCOVER = "Application:, Trigno Discover (1.6.4)\nCollection Length (seconds):, 0.2\n"
# The text, its format, its channels, and the microvolts in its unit.
EXPORTS = {
    "vicon": (DEVICES + TRAJECTORIES, "Vicon Nexus", ["TA", "GM"], 1e6),
    "vicon, last": (EVENTS + TRAJECTORIES + DEVICES, "Vicon Nexus", ["TA", "GM"], 1e6),
    "noraxon": (
        NORAXON + '"record","","s","0","1000","200",""\n\n'
        '"time","Activity","Marker","TA (uV)","GM (uV)","TA Accel X (mG)"\n'
        + rows("{t},,,{a},{b},{a}"),
        "Noraxon",
        ["TA", "GM"],
        1,
    ),
    "noraxon, one channel": (
        NORAXON + '"signal","TA","s","0","1000","200","uV"\n\n"time","value"\n' + rows("{t},{a}"),
        "Noraxon",
        ["TA"],
        1,
    ),
    "noraxon, older": (
        "Name\tTrial 1\nFrequency\t1000\nDate\t1/2/2015 10:11\n\nTime,s\tTA,uV\tGM,uV\tMarkers\n"
        + rows("{t}\t{a}\t{b}\t"),
        "table",
        ["TA", "GM"],
        1,
    ),
    "opensignals": (
        opensignals(["EMG", "EDA", "EMG"], converted=1) + rows("{k}\t0\t{a}\t{b}\t{b}\t"),
        "OpenSignals",
        ["CH1", "CH3"],
        1e3,
    ),
    "opensignals, two devices": (
        opensignals(["EMG", "ECG"], ["EMGBITREV"]) + rows("{n}\t0\t{a}\t{b}\t{n}\t1\t{b}"),
        "OpenSignals",
        ["00:00: CH1", "00:01: CH1"],
        None,
    ),
    "discover, with times": (
        DISCOVER + "TA (1), , , , GM (2), \nsensor mode: 5, , , , sensor mode: 5, \n"
        "EMG 1 Time Series (s), EMG 1 (mV), ACC X Time Series (s), ACC X (G), "
        "EMG 1 Time Series (s), EMG 1 (mV)\n, 1000 Hz, , 148.1481 Hz, , 1000 Hz\n"
        ", 0.001 s, , 0.00675 s, , 0.001 s\n" + rows("{t}, {a}, , , {t}, {b}"),
        "Trigno Discover",
        ["TA (1): EMG 1", "GM (2): EMG 1"],
        1e3,
    ),
    "emgworks, no labels": (
        "X[s],TA: EMG 1 [V],X[s],TA: ACC.X 1 [g],X[s],GM: EMG 2 [V]\n"
        + rows("{t},{a},{k},{a},{t},{b}"),
        "EMGworks",
        ["TA: EMG 1", "GM: EMG 2"],
        1e6,
    ),
    "delsys api": (
        "(1)Avanti,,(2)Avanti\nEMG 1 (1000.0),ACC X (148.148),EMG 1 (1000.0)\n" + rows("{a},0,{b}"),
        "Delsys API",
        ["(1)Avanti: EMG 1", "(2)Avanti: EMG 1"],
        None,
    ),
    "acqknowledge": (
        "trial.acq\n1 msec/sample\n3 channels\nTA\nmV\nGM\nmV\nGrip\nkg\nmin\tCH1\tCH2\tCH3\t\n"
        "\t200\t200\t200\t\n" + rows("{t}\t{a}\t{b}\t{a}\t"),
        "AcqKnowledge text",
        ["TA", "GM"],
        1e3,
    ),
    "monitor": (
        "11:59:59.000 -> Starting\n11:59:59.000 -> TA,GM\n" + rows("CLOCK -> {a},{b}"),
        "serial monitor",
        ["TA", "GM"],
        None,
    ),
    "monitor, one value": (rows("CLOCK -> {a}"), "serial monitor", ["column 2"], None),
    "monitor, spaces": (rows("CLOCK -> {a} {b}"), "serial monitor", ["column 2", "column 3"], None),
    "monitor, names": (rows("CLOCK -> TA:{a}\tGM:{b}"), "serial monitor", ["TA", "GM"], None),
    "plotter, units": (
        "V\n" + rows("Time: {k} ms | Sensor 1 = {a} mV | Sensor 2 = {b}mV"),
        "serial monitor",
        ["Sensor 1", "Sensor 2"],
        1e3,
    ),
    "plotter, a line each": (
        "Sample rate: 1000\n" + rows(">TA:{a}\n>GM:{b}"),
        "serial monitor",
        ["TA", "GM"],
        None,
    ),
    "printed lists": (rows("[{t}, {a}, {b}]"), "serial monitor", ["column 2", "column 3"], None),
    "labview": (
        "LabVIEW Measurement\t\nSamples\t200\t200\nDelta_X\t0.001\t0.001\n***End_of_Header***\t\t\n"
        "X_Value\tTA\tGM\tComment\n" + rows("{t}\t{a}\t{b}"),
        "table",
        ["TA", "GM"],
        None,
    ),
    "plotter, spaces": (
        rows("millis:{k} TA:{a} GM:{b} state:rest"),
        "serial monitor",
        ["TA", "GM"],
        None,
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export(tmp_path, name):
    text, kind, channels, microvolts = EXPORTS[name]
    (tmp_path / "x.txt").write_text(text)
    recording = read_recording(tmp_path / "x.txt")
    assert (recording.format, recording.channels) == (kind, channels)
    assert (recording.rate, recording.unit, recording.gaps) == (1000, "uV" * bool(microvolts), [])
    np.testing.assert_allclose(recording.samples, SIGNAL[:, : len(channels)] * (microvolts or 1))
    assert recording.markers == [Marker(50, "Left Foot Strike")] * text.startswith("Events")


def test_a_garbled_serial_line_is_refused_and_a_message_is_not(tmp_path):
    lines = rows("TA:{a},GM:{b}").splitlines()
    (tmp_path / "x.txt").write_text("\n".join([*lines[:50], "Contraction!", *lines[50:]]))
    assert len(read_recording(tmp_path / "x.txt", rate=100).samples) == N
    (tmp_path / "x.txt").write_text("\n".join([*lines[:50], "TA:1TA:2,GM:3", *lines[50:]]))
    with pytest.raises(InputError, match=r"line 51.*TA:1TA.*1 of the 201"):
        read_recording(tmp_path / "x.txt", rate=100)


def c3d(folder):
    library = pytest.importorskip("c3d")
    writer = library.Writer(point_rate=100, analog_rate=1000)
    analog = np.column_stack([SIGNAL, SIGNAL[:, 0]]).reshape(-1, 10, 3)
    writer.add_frames([(np.zeros((1, 5), "f4"), frame.T) for frame in analog])
    writer.set_point_labels(["toe"])
    writer.set_analog_labels(["TA", "GM", "Fz"])
    writer.analog_group.add_str("UNITS", "", "mVmVN ", 2, 3)
    events = writer.add_group(9, "EVENT", "")
    events.add_array("TIMES", "", np.array([[0, 0.05]], "f4"))
    events.add_str("LABELS", "", "fist", 4, 1)
    with (folder / "a.c3d").open("wb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        writer.write(file)
    return folder / "a.c3d"


def brainvision(folder):
    pytest.importorskip("mne")
    (folder / "a.eeg").write_bytes(np.column_stack([SIGNAL, SIGNAL[:, 0]]).astype("<i2").tobytes())
    (folder / "a.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        "[Marker Infos]\nMk1=New Segment,,1,1,0\nMk2=Comment,fist,51,1,0\n"
    )
    (folder / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        "DataFile=a.eeg\nMarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        "NumberOfChannels=3\nDataPoints=200\nSamplingInterval=1000\n[Binary Infos]\n"
        "BinaryFormat=INT_16\n[Channel Infos]\nCh1=TA,,1000,µV\nCh2=GM,,1,mV\nCh3=Fz,,1,N\n"
    )
    return folder / "a.vhdr"


def wfdb(folder):
    pytest.importorskip("wfdb")
    frames = np.column_stack([SIGNAL[:, 0].reshape(-1, 2), SIGNAL[:, 1].reshape(-1, 2), range(100)])
    (folder / "a.dat").write_bytes(frames.astype("<i2").tobytes())
    (folder / "a.hea").write_text(
        "a 3 500 100\na.dat 16x2 1/mV 16 0 0 0 0 TA\na.dat 16x2 0.001/µV 16 0 0 0 0 GM\n"
        "a.dat 16 1/mV 16 0 0 0 0 Fz\n"
    )
    return folder / "a.hea"


def acq(folder, markers=2):
    """Revision 38, by BIOPAC's application note 156. The third channel has half the rate."""
    pytest.importorskip("bioread")
    data = struct.pack("<hiih4xd", 0, 38, 1894, 3, 1.0).ljust(1894, b"\0")
    for k, (name, divider) in enumerate([(b"TA", 1), (b"GM", 1), (b"Fz", 2)]):
        fields = (252, k, name, b"mV", N // divider, 0.5, 0.0, k, divider)
        data += struct.pack("<ih40s22x20siddh140xh", *fields)
    data += struct.pack("<hh", 4, 0) + struct.pack("<hh", 2, 2) * 3
    for k, row in enumerate(2 * SIGNAL.astype("<i2")):
        data += row.tobytes() + b"\7\0" * (k % 2 == 0)
    data += struct.pack("<ii", 0, markers)
    for sample, text in [(0, b"Segment 1"), (50, b"fist")]:
        data += struct.pack("<i6xh", sample, len(text)) + text + b"\0"
    (folder / "a.acq").write_bytes(data)
    return folder / "a.acq"


def xlsx(folder, *more):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Subject", 7])
    for name in ("EMG", *more):
        sheet = book.create_sheet(name)
        sheet.append(["Date", "TA (mV)", "GM (mV)", "Fz (N)", "Marker"])
        for k, row in enumerate(SIGNAL.tolist()):
            at = datetime(2025, 1, 1) + timedelta(milliseconds=k)
            sheet.append([at, *row, 1.5, *["fist"] * (k == 50)])
    book.save(folder / "a.xlsx")
    return folder / "a.xlsx"


LIBRARIES = {c3d: "c3d", brainvision: "mne", wfdb: "wfdb", acq: "bioread", xlsx: "openpyxl"}


@pytest.mark.parametrize("write", LIBRARIES)
def test_a_library_format_by_each_of_its_files_and_its_folder(tmp_path, write, caplog):
    write(tmp_path)
    for path in [tmp_path, *tmp_path.iterdir()]:
        recording = read_recording(path)
        np.testing.assert_allclose(recording.samples, SIGNAL * 1e3)
        assert (recording.channels, recording.rate, recording.unit) == (["TA", "GM"], 1000, "uV")
        assert "Fz" in recording.left_out and "Fz" in " ".join(recording.inferred)
        assert recording.spans == [Span(50, N, "fist")] * (write is not wfdb)
    assert "repeats" not in caplog.text


@pytest.mark.parametrize("write", LIBRARIES)
def test_without_its_library_a_format_is_named(tmp_path, write, monkeypatch):
    path = write(tmp_path)
    monkeypatch.setitem(sys.modules, LIBRARIES[write], None)
    with pytest.raises(InputError, match=f"in the format .*pip install {LIBRARIES[write]}"):
        read_recording(path)


@pytest.mark.parametrize(
    ("write", "true", "false"),
    [
        (wfdb, b"500 100", b"500 5000000000"),
        (wfdb, b"a 3 ", b"a 900000000 "),
        (brainvision, b"Channels=3", b"Channels=900000000"),
        (brainvision, b"Points=200", b"Points=2000"),
        (brainvision, b"File=a.eeg", b"File=../a.eeg"),
        (acq, struct.pack("<id", N, 0.5), struct.pack("<id", 2**31 - 1, 0.5)),
        (acq, struct.pack("<iii6xh", 0, 2, 0, 9), struct.pack("<iii6xh", 0, 2**31 - 1, 0, -13)),
        (c3d, struct.pack("<HHH", 30, 1, 20), struct.pack("<HHH", 30, 1, 60_000)),
    ],
)
def test_a_false_claim_is_refused_before_the_library_acts_on_it(tmp_path, write, true, false):
    path = write(tmp_path)
    assert true in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(true, false, 1))
    with pytest.raises(InputError, match=r"damaged|limit|not beside"):
        read_recording(path)


def test_a_workbook_that_unpacks_to_far_more_is_refused(tmp_path):
    with zipfile.ZipFile(path := xlsx(tmp_path), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet9.xml", bytes(20_000_000))
    with pytest.raises(InputError, match="unpacks to"):
        read_recording(path)


def test_a_workbook_with_two_sheets_of_numbers_needs_a_choice(tmp_path):
    with pytest.raises(InputError, match=r"EMG, Later.*stream="):
        read_recording(path := xlsx(tmp_path, "Later"))
    assert len(read_recording(path, stream="later").samples) == N


@pytest.mark.parametrize("write", [*LIBRARIES, *EXPORTS])
def test_damage_gives_only_clear_errors(tmp_path, write, fuzz_rounds):
    path, chance = tmp_path / "x.txt" if write in EXPORTS else write(tmp_path), random.Random(1)
    sound = EXPORTS[write][0].encode()[:900] if write in EXPORTS else path.read_bytes()
    for _ in range(fuzz_rounds // 8):
        data = bytearray(sound)
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(min(len(data), chance.choice([200, 3000])))
            data[at] = chance.choice([*b'09,;\t\n"-e\xff', chance.randrange(256)])
        path.write_bytes(data[: chance.choice([None, None, None, chance.randrange(len(data))])])
        try:
            assert read_recording(path, skip_damaged=chance.random() < 0.5).samples.dtype == float
        except InputError as error:
            assert str(tmp_path) in str(error)


def test_a_bids_data_set(tmp_path):
    folder = tmp_path / "sub-01/emg"
    for each in (folder, tmp_path / "derivatives"):
        each.mkdir(parents=True)
    (tmp_path / "participants.tsv").write_text("participant_id\tage\nsub-01\t30\n")
    (tmp_path / "task-a_events.tsv").write_text("onset\tduration\ttrial_type\n0.5\t1\tfist\n")
    (folder / "sub-01_channels.tsv").write_text("name\ttype\nramp\tEMG\nheart\tECG\n")
    for k, name in enumerate(["sub-01/emg/sub-01_task-a_run-1", "sub-01/emg/sub-01_task-a_run-2"]):
        signals = [(label, "uV", 100, SIGNAL[:, k]) for label in ("ramp", "heart")]
        edf(tmp_path / f"{name}_emg.edf", *signals)
    edf(tmp_path / "derivatives/sub-01_task-a_emg.edf", ("other", "uV", 50, SIGNAL[:, 0]))
    recording = read_recording(tmp_path)
    assert (recording.channels, recording.gaps) == (["ramp"], [N])
    assert recording.spans == [Span(50, 150, "fist"), Span(250, 350, "fist")]
