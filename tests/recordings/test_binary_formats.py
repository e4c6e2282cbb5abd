import json
import random
import struct
import sys
import zipfile
import zlib
from collections import Counter

import numpy as np
import pytest
from scipy.io import savemat

from myoctl.base.errors import InputError
from myoctl.recordings.options import ReadOptions
from myoctl.recordings.read import read, read_recording
from myoctl.recordings.recording import Marker, Span

ASSUME_200 = ReadOptions(assumed_rate=200)  # where the format states no rate

SIGNAL = np.random.default_rng(0).normal(0, 50, (400, 3)).round()
CODES = np.repeat([0, 2, 0, 9], 100)


def mat(folder, variables, **options):
    savemat(folder / "a.mat", variables, **options)
    return folder / "a.mat"


def npy(folder, array=SIGNAL):
    np.save(folder / "a.npy", array)
    return folder / "a.npy"


def npz(folder, **arrays):
    np.savez_compressed(folder / "a.npz", **(arrays or {"x": SIGNAL, "fs": 200, "y": CODES}))
    return folder / "a.npz"


def labchart(folder, rates=(200, 200), **options):
    """Two blocks of a channel in mV, an empty one and one in V."""
    variables = {
        "data": np.concatenate([SIGNAL[:300, 0], SIGNAL[:300, 1], *SIGNAL[300:, :2].T]),
        "datastart": [[1.0, 601], [-1, -1], [301, 701]],
        "dataend": [[300.0, 700], [-1, -1], [600, 800]],
        "samplerate": np.array([rates, (0, 0), rates], float),
        "tickrate": [400.0, 400],
        "titles": ["Flexor  ", "Off     ", "Extensor"],
        "unittext": ["V ", "mV"],
        "unittextmap": [[2.0, 2], [-1, -1], [1, 1]],
        "com": [[-1.0, 1, 100, 1, 2], [1, 2, 20, 1, 1]],
        "comtext": ["open", "fist"],
    }
    return mat(folder, variables, **options)


def biopatrec(folder):
    session = {"sF": 100, "cT": 1, "rT": 1, "nR": 2, "mov": np.array(["Open", "Close"], object)}
    return mat(folder, {"recSession": {**session, "tdata": np.dstack([SIGNAL, -SIGNAL])}})


def cnt(folder, width=2, gain=1):
    header, start = bytearray(b"Version 3.0".ljust(900, b"\0")), 900 + 75 * 3
    struct.pack_into("<H4xH", header, 370, 3, 200)
    struct.pack_into("<I", header, 886, start + SIGNAL.size * width)
    for name in (b"A", b"B", b"C"):
        header += struct.pack("<10s37xh10xf8xf", name, 5, 204.8, 1 / gain)
    table = struct.pack("<BII", 2, 38, 0)
    table += struct.pack("<HxBI11x", 7, 0, start + 3 * width * 100)
    table += struct.pack("<HxBI11x", 0, 0xE0, start + 3 * width * 200)
    samples = (SIGNAL * gain + 5).astype(f"<i{width}").tobytes()
    (folder / "a.cnt").write_bytes(header + samples + table)
    return folder / "a.cnt"


def curry7(folder, order="SAMP"):
    (folder / "a.dat").write_bytes(SIGNAL.astype("<f4").tobytes("C" if order == "SAMP" else "F"))
    (folder / "a.rs3").write_text("LABELS START_LIST\nA\nB\nC\nLABELS END_LIST\n")
    (folder / "a.cef").write_text("NUMBER_LIST START_LIST\n 50\t0\t4\t-1\nNUMBER_LIST END_LIST\n")
    (folder / "a.dap").write_text(
        "DATA_PARAMETERS START\nNumSamples = 400\nNumChannels = 3\nSampleFreqHz = 200\n"
        f"DataSampOrder = {order}\nDATA_PARAMETERS END\n"
        "DEVICE_PARAMETERS START\nDataUnit = mV\nDEVICE_PARAMETERS END\n"
    )
    return folder / "a.dap"


def xdf(folder, types=("EMG",), late=0.0):
    """Streams at 100 Hz that pause for 3 s half way, and markers."""

    def chunk(tag, number, body):
        return struct.pack("<BIHI", 4, len(body) + 6, tag, number) + body

    def stream(number, kind, count, rate, form, times, rows):
        channels = "<channel><unit>millivolts</unit></channel>" * count
        xml = (
            f"<info><name>s{number}</name><type>{kind}</type><channel_count>{count}</channel_count>"
            f"<nominal_srate>{rate}</nominal_srate><channel_format>{form}</channel_format>"
            f"<desc><channels>{channels}</channels></desc></info>"
        )
        stamped = [struct.pack("<Bd", 8, at) + row for at, row in zip(times, rows, strict=True)]
        parts = [stamped[k : k + 100] for k in range(0, len(stamped), 100)]
        samples = (chunk(3, number, bytes([1, len(part)]) + b"".join(part)) for part in parts)
        return chunk(2, number, xml.encode()) + b"".join(samples)

    times = 10 + np.arange(400) / 100 + 3 * (np.arange(400) >= 200)
    times[20:40] = np.maximum(times[20:40], times[20] + late)
    data = b"XDF:" + stream(9, "Markers", 1, 0, "string", [11, 16], [b"\1\4fist", b"\1\4open"])
    for number, kind in enumerate(types, 1):
        rows = [row.tobytes() for row in (SIGNAL * number).astype("<f4")]
        data += stream(number, kind, 3, 100, "float32", times, rows)
    (folder / "a.xdf").write_bytes(data)
    return folder / "a.xdf"


def cut(path, count):
    path.write_bytes(path.read_bytes()[:-count])
    return path


@pytest.mark.parametrize(
    "name",
    [
        "labchart_mat/ADI_LabChart_Export.mat",
        "otb_mat/PlotEEG.mat",
        "neuroscan_cnt/scan41_short.cnt",
        "curry/Float.cdt",
        "xdf/markersPlusEKG.xdf",
        "xdf/minimal.xdf",
        "ninapro/S9_A1_E1.mat",
        "biopatrec/01_4ch6mov_both.mat",
    ],
)
def test_real_files_read_to_their_stated_values(data, name):
    expected = json.loads((data / "formats/expected.json").read_text())[name]
    recording = read_recording(data / "formats" / name)
    scale = {"V": 1e6, "uV": 1}.get(expected["unit"])
    length = expected["n_samples"] * len(expected.get("movements", [0]))
    assert recording.samples.shape == (length, expected["n_channels"])
    assert recording.samples.dtype == np.float64
    assert (recording.rate, recording.unit) == (expected["rate_hz"], "uV" if scale else "")
    assert recording.samples[:3, 0] / (scale or 1) == pytest.approx(expected["first_values"])
    events = recording.markers or [span for span in recording.spans if span.label != "rest"]
    assert len(events) == expected["n_events"]
    assert len(recording.gaps) == len(expected.get("movements", [0])) - 1


@pytest.mark.parametrize("options", [{"format": "4"}, {}, {"do_compression": True}])
def test_labchart_blocks_comments_and_empty_channels(tmp_path, options):
    recording = read_recording(labchart(tmp_path, **options))
    assert np.array_equal(recording.samples, SIGNAL[:, :2] * [1e3, 1e6])
    assert (recording.channels, recording.left_out) == (["Flexor", "Extensor"], ["Off"])
    assert recording.gaps == [300]
    assert recording.spans == [Span(50, 300, "fist"), Span(310, 400, "open")]


def test_labchart_keeps_the_same_channels_from_text_and_mat(tmp_path):
    titles, starts = ["EMG", "Force", "Trigger"], np.array([[1.0], [401], [801]])
    stored = np.column_stack([SIGNAL[:, :2], CODES])
    variables = {"data": stored.T.ravel(), "datastart": starts, "dataend": starts + 399}
    variables |= {"samplerate": [[200.0]] * 3, "titles": [t.ljust(7) for t in titles]}
    variables |= {"unittext": ["mV", "N "], "unittextmap": [[1.0], [2], [1]]}
    header = "Interval=\t0.005 s\nChannelTitle=\tEMG\tForce\tTrigger\nRange=\t1 mV\t1 N\t1 mV"
    np.savetxt(tmp_path / "a.txt", stored, delimiter="\t", header=header, comments="")
    for recording in map(read_recording, [mat(tmp_path, variables), tmp_path / "a.txt"]):
        assert np.array_equal(recording.samples, SIGNAL[:, :2] * [1e3, 1])
        assert (recording.unit, recording.left_out) == ("uV", ["Trigger"])
        assert "Force" in recording.inferred[0]


def test_labchart_blocks_at_two_rates_need_a_choice(tmp_path):
    path = labchart(tmp_path, rates=(200, 400))
    with pytest.raises(InputError, match="stream="):
        read_recording(path)
    assert read_recording(path, stream="2").rate == 400


def test_otb_leaves_out_auxiliary_channels(tmp_path):
    names = np.array(["Grid (1)[mV]", "AUX 1[V]", "Ramp[a.u.]"], object)
    path = mat(tmp_path, {"Data": SIGNAL, "SamplingFrequency": 2048, "Description": names})
    assert np.array_equal(read_recording(path).samples, SIGNAL[:, :1] * 1e3)


def test_ninapro_with_short_labels(tmp_path):
    variables = {"emg": SIGNAL, "restimulus": CODES[:-2], "stimulus": CODES + 1}
    with pytest.raises(InputError, match="rate="):
        read_recording(mat(tmp_path, variables))
    path = mat(tmp_path, {**variables, "frequency": 200})
    assert read_recording(path).spans[2:] == [Span(200, 300, "rest"), Span(300, 398, "9")]
    assert read_recording(path, label_column="stimulus").spans[-1] == Span(300, 400, "10")


def test_biopatrec_trims_the_reactions(tmp_path):
    recording = read_recording(biopatrec(tmp_path))
    assert recording.spans[4:6] == [Span(415, 485, "Close"), Span(525, 575, "rest")]
    assert np.array_equal(recording.samples[400:], -SIGNAL)


@pytest.mark.parametrize(
    "write",
    [
        npz,
        lambda folder: npz(folder, emg=SIGNAL.T, acc=SIGNAL, t=np.arange(400) / 200, label=CODES),
        lambda folder: npy(folder, np.column_stack([np.arange(400), SIGNAL, CODES])),
        lambda folder: npy(folder, np.rec.fromarrays([*SIGNAL.T, CODES], names="a,b,c,class")),
        lambda folder: mat(folder, {"trial": {"x": SIGNAL.T, "Fs": 200, "labels": CODES}}),
    ],
)
def test_plain_arrays_however_they_are_laid_out(tmp_path, write):
    path = write(tmp_path)
    recording = read_recording(path, rate=200 if path.suffix == ".npy" else None)
    assert np.array_equal(recording.samples, SIGNAL)
    assert (recording.rate, [span.label for span in recording.spans]) == (200, list("0209"))


def test_ambiguous_arrays_name_the_option(tmp_path):
    path = npz(tmp_path, left=SIGNAL, right=np.column_stack([SIGNAL, CODES, CODES + 1]))
    for options, needed in [
        ({}, "stream="),
        ({"stream": "left"}, "rate="),
        ({"stream": "right", "rate": 200}, "label_column="),
    ]:
        with pytest.raises(InputError, match=needed):
            read_recording(path, **options)
    assert read_recording(path, stream="right", rate=200, label_column=5).spans[0].label == "1"


@pytest.mark.parametrize(("width", "gain"), [(2, 1), (2, 100), (4, 1), (4, 4096)])
def test_cnt_of_either_width(tmp_path, width, gain):
    recording = read_recording(cnt(tmp_path, width, gain))
    assert np.allclose(recording.samples, SIGNAL)
    assert (recording.spans, recording.gaps) == ([Span(99, 199, "7")], [200])


@pytest.mark.parametrize("order", ["SAMP", "CHAN"])
def test_curry_7_by_any_of_its_files(tmp_path, order):
    for suffix in (".dat", ".dap", ".rs3", ".cef"):
        recording = read_recording(curry7(tmp_path, order).with_suffix(suffix))
        assert np.array_equal(recording.samples, SIGNAL * 1e3)
        assert (recording.channels, recording.markers) == (list("ABC"), [Marker(50, "4")])


def test_xdf_pause_is_a_gap_and_lateness_is_not(tmp_path):
    recording = read_recording(xdf(tmp_path))
    assert np.array_equal(recording.samples, SIGNAL * 1e3)
    assert recording.spans == [Span(100, 200, "fist"), Span(300, 400, "open")]
    assert read_recording(xdf(tmp_path, late=0.2)).gaps == [200]


def test_xdf_with_several_streams(tmp_path):
    assert read_recording(xdf(tmp_path, ("EEG", "EMG"))).left_out == ["stream s1"]
    path = xdf(tmp_path, ("EMG", "EMG"))
    with pytest.raises(InputError, match=r"s1.*s2.*stream="):
        read_recording(path)
    assert np.array_equal(read_recording(path, stream="s2").samples, SIGNAL * 2e3)


def test_xdf_without_pyxdf(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyxdf", None)
    with pytest.raises(InputError, match="pip install pyxdf"):
        read_recording(xdf(tmp_path))


@pytest.mark.parametrize(
    ("write", "whole"),
    [(npy, 399), (xdf, 300), (cnt, 400), (lambda f: curry7(f).with_suffix(".dat"), 399)],
)
def test_a_cut_last_record_gives_what_is_whole(tmp_path, caplog, write, whole):
    assert len(read(cut(write(tmp_path), 3), ASSUME_200).samples) == whole
    assert "cut off" in caplog.text


@pytest.mark.parametrize(
    "write", [npy, npz, cnt, labchart, lambda f: curry7(f).with_suffix(".dat")]
)
def test_a_header_that_claims_more_is_refused(tmp_path, write):
    with pytest.raises(InputError, match="again"):
        read_recording(cut(write(tmp_path), 1000), rate=200)


def test_bombs_are_refused_before_unpacking(tmp_path):
    path = mat(tmp_path, {})
    packed = zlib.compress(struct.pack("<II", 14, 2**31) + bytes(1000))
    path.write_bytes(path.read_bytes() + struct.pack("<II", 15, len(packed)) + packed)
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr("x.npy", b"")
        archive.getinfo("x.npy").file_size = 2**31
    for bomb in (path, tmp_path / "a.npz"):
        with pytest.raises(InputError, match="unpacks to"):
            read_recording(bomb)


def test_pickles_and_hdf5_are_refused(tmp_path):
    with pytest.raises(InputError, match="could run code"):
        read_recording(npy(tmp_path, np.array([{}, {}])))
    (tmp_path / "a.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(400))
    with pytest.raises(InputError, match="-v7"):
        read_recording(tmp_path / "a.mat")


@pytest.mark.parametrize(
    "write", [npy, npz, cnt, xdf, curry7, biopatrec, labchart, lambda f: labchart(f, format="4")]
)
def test_damage_gives_only_clear_errors(tmp_path, write):
    path, chance, outcomes = write(tmp_path), random.Random(1), Counter()
    sound = path.read_bytes()
    for _ in range(80):
        data = bytearray(sound)
        for _ in range(chance.randint(1, 4)):
            # Headers and tables lie near the ends.
            at = chance.randrange(min(len(data), chance.choice([200, 1200, len(data)])))
            data[chance.choice([at, -at])] = chance.choice([0, 255, chance.randrange(256)])
        path.write_bytes(data[: chance.choice([None, None, None, chance.randrange(len(data))])])
        try:
            outcomes[read(path, ASSUME_200).samples.dtype.name] += 1
        except InputError as error:
            assert str(tmp_path) in str(error)
            outcomes["refused"] += 1
    assert outcomes["refused"] and set(outcomes) <= {"refused", "float64"}
