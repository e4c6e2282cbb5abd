import edfio
import numpy as np
import pytest

from myoctl import InputError, Span, read_recording

RAMP = np.linspace(-1, 1, 1000)


def write_edf(path, *signals, notes=()):
    annotations = [edfio.EdfAnnotation(*note) for note in notes]
    edfio.Edf(signals, annotations=annotations).write(path)
    return path


def channel(label, unit="", rate=250, values=RAMP):
    return edfio.EdfSignal(values, rate, label=label, physical_dimension=unit)


def test_what_is_written_is_read_back(files, day2):
    recording = read_recording(files / "day2.bdf")
    np.testing.assert_allclose(recording.samples, day2.samples, atol=1e-3)
    assert (recording.rate, recording.unit, recording.format) == (1000, "uV", "BDF+")
    assert (recording.channels, recording.spans) == (day2.channels, day2.spans)


def test_voltages_become_microvolts_and_the_rest_is_left_out(tmp_path):
    signals = [channel("a", "mV"), channel("b", "V"), channel("Acc", "g"), channel("Status")]
    slow = channel("slow", "uV", 25, RAMP[:100])
    notes = [(1, 2, "grüßen"), (0.5, None, "a marker"), (3.5, 9, "past the end")]
    recording = read_recording(write_edf(tmp_path / "x.dat", *signals, slow, notes=notes))
    np.testing.assert_allclose(recording.samples[-1], [1e3, 1e6])
    assert (recording.unit, recording.left_out) == ("uV", ["Acc", "Status", "slow"])
    assert recording.spans == [Span(250, 750, "grüßen"), Span(875, 1000, "past the end")]


def test_a_label_in_a_windows_code_page(tmp_path):
    path = write_edf(tmp_path / "x.edf", channel("a"), notes=[(1, 2, "schlie_en")])
    path.write_bytes(path.read_bytes().replace(b"schlie_en", b"schlie\xdfen"))
    assert read_recording(path).spans == [Span(250, 750, "schließen")]


def test_a_discontinuous_file_has_gaps_and_its_labels_stay_in_place(tmp_path):
    path = write_edf(tmp_path / "x.edf", channel("a"), notes=[(3.2, 0.4, "grip")])
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+3.2", b"+8.2")
    path.write_bytes(content.replace(b"+2\x14\x14", b"+7\x14\x14").replace(b"+3\x14", b"+8\x14"))
    recording = read_recording(path)
    assert (recording.gaps, recording.spans) == ([500], [Span(800, 900, "grip")])


def test_a_file_cut_in_its_last_record_gives_what_is_whole(files, tmp_path, caplog):
    (tmp_path / "cut.bdf").write_bytes((files / "day2.bdf").read_bytes()[:-10])
    assert read_recording(tmp_path / "cut.bdf").seconds == 7.75
    assert "cut off in its last record" in caplog.text


@pytest.mark.parametrize("length", [0, 5, 100, 1000, 3000, 100_000])
def test_a_truncated_file_is_refused(files, tmp_path, length):
    (tmp_path / "cut.bdf").write_bytes((files / "day2.bdf").read_bytes()[:length])
    with pytest.raises(InputError, match=r"cut\.bdf"):
        read_recording(tmp_path / "cut.bdf")


def test_a_damaged_header_gives_a_recording_or_a_clear_error(tmp_path):
    path = write_edf(tmp_path / "x.edf", channel("a"), channel("b"), notes=[(1, 2, "grip")])
    good, random, refused = path.read_bytes(), np.random.default_rng(0), 0
    for _ in range(500):
        damaged = bytearray(good)
        for place in random.integers(180, 1024, 3):
            damaged[place] = random.choice(list(b"0123456789-+. e\xff\x00"))
        path.write_bytes(damaged)
        try:
            assert read_recording(path).samples.ndim == 2
        except InputError:
            refused += 1
    assert refused > 50
