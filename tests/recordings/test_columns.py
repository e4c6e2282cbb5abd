"""Which columns are signal, what their clocks say, and what is done about several rates."""

import unicodedata
from dataclasses import replace
from datetime import datetime, timedelta

import edfio
import numpy as np
import pytest
from scipy.io import savemat

import myoctl
from myoctl import InputError, Span, read_recording
from myoctl.base.toml import read_toml
from myoctl.drivers.base import Expected
from myoctl.drivers.registry import make_driver
from myoctl.model.compatibility import check_fit
from myoctl.recordings.recording import check_alike
from tests.helpers import cli

N = 600
RANDOM = np.random.default_rng(1)
EMG = RANDOM.normal(512, 60, (N, 2)).round()
ROWS = np.arange(N)
GRAVITY = (RANDOM.normal(0, 0.2, (N, 3)) + np.array([-7.5, 0.3, 6.2])).round(2)
STATE = ROWS // 100 % 2


@pytest.fixture
def table(tmp_path):
    def read(header, *columns, **options):
        cells = [c for column in columns for c in np.reshape(column, (len(column), -1)).T.tolist()]
        rows = (",".join(map(str, row)) for row in zip(*cells, strict=True))
        (tmp_path / "x.csv").write_text("\n".join([header, *rows]).lstrip() + "\n")
        return read_recording(tmp_path / "x.csv", **options)

    return read


@pytest.mark.parametrize(
    ("names", "values"),
    [
        ("X-axis,Y-axis,Z-axis", GRAVITY),
        ("x,y,z", GRAVITY * 30),
        ("ax,ay,az,gx,gy,gz", np.hstack([GRAVITY, GRAVITY * 7])),
        ("AccelX,rawGyro_y,mag_z,Pitch", np.hstack([GRAVITY, EMG[:, :1]])),
        ("p,q,r", GRAVITY),
        ("", GRAVITY),
        ("", np.hstack([GRAVITY, 9 * (GRAVITY - GRAVITY[0])])),
        ("Min,Max", np.tile([0, 1023], (N, 1))),
        ("", (GRAVITY / 9.81).round(3)),
        ("load (N),knee [deg]", GRAVITY[:, :2]),
        ("Force,Battery", np.column_stack([np.sin(ROWS / 50), 3.7 + GRAVITY[:, 1] / 100])),
        ("nSeq,I1,O1", np.column_stack([ROWS % 16, STATE, 0 * ROWS])),
        ("", np.column_stack([ROWS % 16, 0 * ROWS, STATE, 0 * ROWS, 0 * ROWS + 1])),
        ("", np.column_stack([ROWS % 10, ROWS % 2])),
        ("Frame,Sub Frame", np.column_stack([ROWS // 4, ROWS % 4])),
        ("", 1_700_000_000 + ROWS // 200),
        ("tick", ROWS * 4 % 256),
        ("xaccel,yaccel,HeartRate", GRAVITY + np.array([0, 0, 70])),
        ("prediction", EMG[:, 0] % 3),
        ("remaining", N - ROWS),
        ("qw,qx,qy,qz", np.column_stack([GRAVITY[:, 0], GRAVITY]) / 10),
        ("ax,ay,az,magnitude", np.column_stack([GRAVITY, np.linalg.norm(GRAVITY, axis=1)])),
        ("hour,minute,second", np.column_stack([0 * ROWS + 12, 0 * ROWS + 3, ROWS // 200])),
    ],
)
def test_what_is_no_muscle_is_left_out_and_can_be_kept(table, names, values):
    header = names and f"{names},flexor,extensor"
    recording = table(header, values, EMG, rate=200)
    np.testing.assert_array_equal(recording.samples, EMG)
    assert not recording.spans
    assert recording.left_out[0] in " ".join(recording.inferred) or values.ndim == 1
    kept = table(header, values, EMG, rate=200, keep=[1])
    np.testing.assert_array_equal(kept.samples[:, 0], values.reshape(N, -1)[:, 0])


@pytest.mark.parametrize(
    "name",
    ["ramp", "index", "t", "time", "activity", "target", "trigger", "O1", "add mag", "IMU EMG 1"],
)
def test_a_real_channel_is_not_dropped_for_its_name(table, name):
    assert table(f"{name},b", EMG - 512, rate=200).channels == [name, "b"]


def test_electrodes_with_offsets_are_no_accelerometer(table):
    offsets = RANDOM.normal(0, 0.02, (N, 5)) + np.array([0.9, -0.3, 0.2, 0.5, -0.7])
    assert table("", offsets, rate=200).samples.shape == (N, 5)


def edf(path, *signals):
    edfio.Edf(
        [edfio.EdfSignal(x * 1.0, hz, label=n, physical_dimension=u) for n, u, hz, x in signals]
    ).write(path)
    return path


def test_edf_keeps_microvolts_whatever_their_name(tmp_path):
    path = edf(
        tmp_path / "a.edf",
        ("ramp", "uV", 200, ROWS % 100),
        ("IMU 1: EMG", "uV", 200, EMG[:, 0]),
        ("IMU 1: ACC X", "uV", 200, GRAVITY[:, 0]),
        ("Time", "", 200, ROWS),
        ("Trigger", "uV", 100, 3 * STATE[::2]),
    )
    recording = read_recording(path)
    assert (recording.channels, recording.spans[0]) == (["ramp", "IMU 1: EMG"], Span(100, 300, "3"))
    assert cli("convert", path, "--keep", "*acc*", "--out", tmp_path / "b.bdf").status == 0
    assert len(read_recording(tmp_path / "b.bdf").channels) == 3


def test_a_column_that_steps_is_labels_whatever_its_name(table):
    recording = table("flexor,Flexed,extensor", EMG[:, 0], STATE, EMG[:, 1], rate=200)
    assert (recording.samples.shape, len(recording.spans)) == ((N, 2), 6)
    beside = table("a,b,phase,label", EMG, ROWS // 50, STATE, rate=200)
    assert (beside.channels, len(beside.spans)) == (["a", "b"], 6)
    with pytest.raises(InputError, match=r"phase or pose.*label_column="):
        table("a,b,phase,pose", EMG, ROWS // 50, STATE, rate=200)


def test_a_signal_that_seldom_changes_is_no_label(table):
    silent = np.where((ROWS > 300) & (ROWS < 325), EMG[:, 0], 0)
    assert table("", EMG, silent, rate=200).samples.shape == (N, 3)
    assert table("", np.repeat(EMG[:20], 30, axis=0), rate=200).samples.shape == (N, 2)


def test_a_file_of_one_class_does_not_leak_it_as_a_channel(table):
    assert table("a,b,Output", EMG, 0 * ROWS + 3, rate=200).spans == [Span(0, N, "3")]
    assert "label_column='last'" in table("", EMG, 0 * ROWS + 3, rate=200).inferred[0]


def test_a_heading_wrapped_within_its_cell(table):
    recording = table('"a\n(mV)","b\n(mV)"', EMG, rate=200)
    assert (recording.channels, recording.unit) == (["a", "b"], "uV")


def stamps(form, start=datetime(2025, 12, 31, 23, 59, 57, 300_000)):
    return [form(start + timedelta(seconds=k / 100)) for k in range(N)]


@pytest.mark.parametrize("header", ["Timestamp,a,b", ""])
@pytest.mark.parametrize(
    "times",
    [
        1.7e9 + ROWS / 100,
        1_700_000_000_000 + ROWS * 10,
        1_700_000_000_000_000 + ROWS * 10_000,
        1_700_000_000_000_000_000 + ROWS * 10_000_000,
        (1.7e9 + 0.3 + ROWS / 100).astype(int),
        2_000_000_000 + ROWS * 10_000,  # micros(), after half an hour
        45_000 + ROWS / 8_640_000,
        stamps(lambda t: t.isoformat(timespec="milliseconds") + "+01:00"),
        stamps(lambda t: f"{t:%d/%m/%Y %H:%M:%S}"),
        stamps(lambda t: f"{t:%m/%d/%y %I:%M:%S.%f %p}"),
        stamps(lambda t: f"{t:%H:%M:%S:%f}"[:-3]),
        stamps(lambda t: f"{t:%M:%S.%f}"[:-5]),
        stamps(lambda t: f"{t:%d.%m.%Y %H:%M:%S.%f}"),
        stamps(lambda t: f"{t:%d %b %Y %H:%M:%S.%f}"),
    ],
    ids=range(14),
)
def test_any_clock_gives_the_rate_and_yields_to_the_option(table, header, times):
    recording = table(header, times, EMG)
    assert (recording.rate, recording.gaps) == (pytest.approx(100, rel=1e-3), [])
    np.testing.assert_array_equal(recording.samples, EMG)
    assert table(header, times, EMG, rate=250).rate == 250


def test_a_clock_that_skips_ticks_is_told_from_a_slower_one(table):
    skipping = np.cumsum(1 + (RANDOM.random(N) < np.where(ROWS < 300, 0.1, 0.01)))
    assert table("time,a,b", skipping, EMG).rate == 1000
    assert table("time,a,b", (ROWS / 0.96).round(), EMG).rate == pytest.approx(960, rel=2e-3)


def test_times_stamped_in_bursts_and_a_pause(table):
    times = ROWS // 8 * 0.032 + 5 * (ROWS >= 400)
    recording = table("time (s),a,b", times.round(3), EMG)
    assert (recording.rate, recording.gaps) == (250, [400])


def test_rates_from_clocks_may_differ_a_little_and_round_ones_may_not(table, day1):
    def at(rate):
        return table("t (s),a,b", ROWS / rate, EMG)

    check_alike(at(500), at(490))
    with pytest.raises(InputError, match="rate="):
        check_alike(at(500), at(470))
    with pytest.raises(InputError, match="one device"):
        check_alike(at(2000), at(2048))
    logs = [replace(day1, rate=rate, rate_inferred=True) for rate in (1000.0, 984.3)]
    logs[1] = replace(logs[1], samples=day1.samples * 1.01)
    assert myoctl.evaluate(myoctl.train(logs), logs[1]).mean_recall > 0.9


def test_a_log_is_replayed_at_the_models_rate_if_its_clock_is_near(table, tmp_path):
    for rate, played in [(490, 500), (470, 470)]:
        table("t (s),a,b", ROWS / rate, EMG)
        driver = make_driver(f"replay:{tmp_path / 'x.csv'}", Expected(500))
        assert driver.open().rate == played
        driver.close()


def test_only_a_clock_earns_the_wider_margin(table, day1):
    model = myoctl.train(replace(day1, rate=1000.4))
    fit = (len(day1.channels), day1.unit)
    with pytest.raises(InputError, match=r"train with read_recording\(rate=1024"):
        check_fit(model, "the device", 1024, *fit)
    with pytest.raises(InputError, match="1024 Hz"):
        check_alike(replace(day1, rate=1000.4), replace(day1, rate=1024))
    log = replace(day1, rate=980.0, rate_inferred=True)
    assert myoctl.evaluate(model, log).mean_recall > 0.9


@pytest.mark.parametrize(
    ("times", "rate"),
    [(ROWS * 100, 10_000), (ROWS / 5, 5000), ((ROWS / 6).round(3), 6000)],
)
def test_even_steps_that_fit_two_units_are_fast_with_a_warning(table, caplog, times, rate):
    assert table("time,a,b", times, EMG).rate == rate
    assert f"give read_recording(rate={rate / 1000:g})." in caplog.text
    assert table("time,a,b", times, EMG, rate=rate / 1000).rate == rate / 1000


def test_a_slow_loop_is_told_by_its_unit_or_its_jitter(table):
    assert table("time,a,b", ROWS / 20, EMG).rate == 20
    assert table("time_ms,a,b", ROWS * 100, EMG).rate == 10
    for unit in (1, 1000):
        times = np.cumsum(100 + (EMG[:, 0] > 530)) / unit
        assert table("time,a,b", times, EMG).rate == pytest.approx(10, rel=0.01)


@pytest.mark.parametrize("title", ["Frequency: 50", "50 Hz", "Rate,50"])
def test_a_frequency_that_may_be_of_anything_yields(table, title):
    assert table(f"{title}\ntime (s),a,b", ROWS / 1000, EMG).rate == 1000
    assert table(f"{title}\na,b", EMG, rate=1000).rate == 1000


def test_a_small_number_above_the_names_and_a_band_are_no_rates(table):
    for header in ("Subject\n12\na,b", "a (20 - 450 Hz),b (20 - 450 Hz)"):
        with pytest.raises(InputError, match="does not state"):
            table(header, EMG)


@pytest.mark.parametrize(
    ("name", "values", "why"),
    [
        ("ch3", STATE, "stepping"),
        ("ch3", ROWS, "counting"),
        ("c", EMG[::-1, 0] * (ROWS < 300), "zeros"),
        ("c", 330 + 30 * np.sin(ROWS / 40), "slower"),
    ],
)
def test_a_column_that_stays_in_doubt_is_named(table, name, values, why):
    (note,) = table(f"a,b,{name}", EMG, values, rate=200).inferred
    assert why in note
    assert f": {name};" in note
    assert not table(f"a,b,{name}", EMG, values, rate=200, keep=name).inferred


def test_a_row_for_each_channel_in_turn_is_refused(table):
    with pytest.raises(InputError, match="one column a channel"):
        table("time,channel,value", ROWS // 2 / 200, ROWS % 2, EMG[:, 0])


def test_minutes_a_wrong_unit_and_a_clock_that_jitters_backward(table):
    assert table("Time (min),a,b", ROWS / 12_000, EMG).rate == 200
    assert table("Time (ms),a,b", (1.7e9 + ROWS / 200).round(3), EMG).rate == 200
    arrivals = 1.7e9 + ROWS // 8 * 0.04 + EMG[:, 0] * 1e-6
    assert table("pc_time,millis,a,b", arrivals, ROWS * 5, EMG).channels == ["a", "b"]


def test_codes_with_fractions_are_labels(table):
    recording = table("a,b,effort", EMG, ROWS // 200 / 2, rate=200)
    assert (recording.channels, len(recording.spans)) == (["a", "b"], 3)


def test_skipping_drops_a_stray_empty_cell_but_no_slower_column_or_nan(table):
    holed = EMG.astype(object)
    holed[100, 0], holed[200, 1] = "", "nan"
    slower = [*EMG[:500, 0], *[""] * 100]
    assert np.isnan(table("a,b,c", holed, slower, rate=200).samples).sum() == 2
    skipped = table("a,b,c", holed, slower, rate=200, skip_damaged=True)
    assert (skipped.samples.shape, skipped.gaps) == ((N - 1, 2), [100])
    assert np.isnan(skipped.samples).sum() == 1


@pytest.mark.parametrize(
    ("line", "names"),
    [
        ("2025-03-05 12:00:{:06.3f} - INFO - {},{}", ["column 2", "column 3"]),
        ('{{"t": {}, "a": {}, "b": {}}}', ["a", "b"]),
        ("Sensor Value {1} {2}", ["column 3", "column 4"]),
        ("12:00:{:06.3f} -> {}", ["column 2"]),
    ],
)
def test_the_words_of_a_log_are_neither_channels_nor_classes(table, line, names):
    lines = [line.format(k / 200, *row) for k, row in enumerate(EMG)]
    recording = table("Starting...", lines, rate=200)
    assert (recording.channels, recording.spans) == (names, [])
    np.testing.assert_array_equal(recording.samples, EMG[:, : len(names)])


@pytest.mark.parametrize(
    "header",
    [
        "2000\na,b",
        "2000",
        "2000 Hz\na,b",
        "# fs=2 kHz\n# a,b",
        "Frequency,2000\n\na,b",
        "Sampling Rate (Hz): 2000.0",
        "Sampling rate: 2,000 Hz\na,b",
        "Sampling rate: 2 000 Hz\na,b",
        "Sampling frequency: 2.000000e+003\na,b",
        "a (2000),b (2000)",
        "a (2000 Hz),b (2000 Hz)",
        "a,b\n2000 Hz,2000 Hz\nmV,mV",
    ],
)
def test_a_rate_above_the_rows(table, header):
    recording = table(header, EMG)
    assert (recording.rate, recording.samples.shape) == (2000, (N, 2))


SINE = np.sin(2 * np.pi * 20 * np.arange(800) / 400).round(5)


def in_text(path):
    slow = [*SINE[::2], *[""] * 400]
    rows = (f"{a},{b},{b}" for a, b in zip(SINE, slow, strict=True))
    path.write_text("\n".join(["a (400 Hz),b (200 Hz),c (200 Hz)", *rows]))


def in_text_with_clocks(path):
    slow = [f"{k / 200},{x},{x}" for k, x in enumerate(SINE[::2])] + [",,"] * 400
    rows = (f"{k / 400},{a},{b}" for k, (a, b) in enumerate(zip(SINE, slow, strict=True)))
    path.write_text("\n".join(["time (s),a,time (s),b,c", *rows]))


def in_matlab(path):
    slow = np.r_[SINE[::2], np.zeros(400)]
    slow[399] = SINE[798]
    variables = {"Data": [SINE, slow, slow], "Fs": [[400], [200], [200]], "Channels": list("abc")}
    savemat(path, variables, appendmat=False)


def in_edf(path):
    edf(path, ("a", "uV", 400, SINE), ("b", "uV", 200, SINE[::2]), ("c", "uV", 200, SINE[::2]))


@pytest.mark.parametrize("write", [in_text, in_text_with_clocks, in_matlab, in_edf])
def test_several_rates_are_never_side_by_side(tmp_path, write):
    write(path := tmp_path / "x")
    most = read_recording(path)
    assert (most.channels, most.rate, len(most.samples)) == (["b", "c"], 200, 400)
    assert "read_recording(rate=400)" in " ".join(most.inferred)
    assert read_recording(path, rate=400).samples[:, 0] == pytest.approx(SINE, abs=1e-4)
    with pytest.raises(InputError, match="resample=300"):
        read_recording(path, rate=300)
    with pytest.raises(InputError, match="resample="):
        read_recording(path, keep="a")
    together = read_recording(path, resample=300)
    truth = np.sin(2 * np.pi * 20 * np.arange(600) / 300)
    assert together.samples[30:-30] == pytest.approx(np.tile(truth[30:-30], (3, 1)).T, abs=0.01)


@pytest.mark.parametrize(
    "row",
    [
        lambda k: f"{EMG[k, 0]}\t{EMG[k, 1] if k < 150 else ''}",
        lambda k: f"{EMG[k, 0]}" + f",{EMG[k, 1]}" * (k < 150),
        lambda k: f"{EMG[k, 1] if k % 4 == 0 else ''};{EMG[k, 0]}",
        lambda k: f"{EMG[k, 1] if k < 150 else 'NaN'} {EMG[k, 0]}",
    ],
)
def test_a_column_with_fewer_values_is_another_rate(tmp_path, row):
    (tmp_path / "x.txt").write_text("\n".join(map(row, range(N))) + "\n")
    recording = read_recording(tmp_path / "x.txt", rate=200)
    assert recording.samples.tolist() == EMG[:, :1].tolist()
    assert "another rate" in recording.inferred[0]
    assert read_recording(tmp_path / "x.txt", rate=200, resample=200).samples.shape == (N, 2)


def test_resampling_moves_labels_and_gaps(table):
    recording = table(
        "t (s),a,b,label", (ROWS + 99 * (ROWS >= 300)) / 200, EMG, STATE, resample=100
    )
    assert (recording.gaps, recording.spans[1], recording.rate) == ([150], Span(50, 100, "1"), 100)


@pytest.mark.parametrize("word", ["NULL", "NA", "#N/A", "None", "", "nan"])
def test_a_missing_value_is_kept_as_missing(table, word, caplog):
    column = [word if 200 <= k < 230 else x for k, x in enumerate(EMG[:, 0])]
    recording = table("t (s),a,b", ROWS / 200, np.array(column, object), EMG[:, 1])
    assert np.flatnonzero(np.isnan(recording.samples).any(axis=1)).tolist() == list(range(200, 230))
    assert "30 row(s) lack a value of a, the first at 1 s" in caplog.text


def test_skipping_is_advised_only_where_it_loses_little(tmp_path):
    path, rows = tmp_path / "x.csv", [f"{a},{b}" for a, b in EMG]
    path.write_text("\n".join(["a,b", *rows[:9], "1,2,3", *rows[9:]]))
    with pytest.raises(
        InputError, match=r"skip_damaged=True\), which would drop 1 of the 601 rows"
    ):
        read_recording(path, rate=200)
    path.write_text("\n".join(["a,b", *rows, *["1,2,3"] * 900]))
    with pytest.raises(InputError, match="900 of the 1,500 rows") as refusal:
        read_recording(path, rate=200)
    assert "skip_damaged=" not in str(refusal.value)


def test_numbers_in_a_title_do_not_cost_the_names(table):
    recording = table("subject,age,mass,height\n7,31,70.5,1.82\n\na (mV),b (mV)", EMG, rate=200)
    assert (recording.channels, recording.unit, len(recording.samples)) == (["a", "b"], "uV", N)


def test_the_limit_counts_signals_alone(table):
    wide = RANDOM.normal(size=(12, 1025)).round(3)
    names = ",".join(["time", *(f"ch{k}" for k in range(1024))])
    assert table(names, ROWS[:12] / 1000, wide[:, :1024]).samples.shape == (12, 1024)
    with pytest.raises(InputError, match="1,025 channels"):
        table(names + ",more", ROWS[:12] / 1000, wide)


def test_a_label_is_one_class_in_either_unicode_form(table):
    forms = [unicodedata.normalize(form, "fermé") for form in ("NFC", "NFD")]
    labels = [forms[k] for k in STATE]
    assert table("a,b,label", EMG, labels, rate=200).spans == [Span(0, N, forms[0])]
    assert table("a,b,label", EMG, labels, rate=200, names={forms[1]: "x"}).spans[0].label == "x"


def test_an_empty_table_of_events(table, tmp_path, caplog):
    (tmp_path / "x_events.tsv").write_text("onset\tduration\ttrial_type\n")
    with pytest.raises(InputError, match="no event"):
        table("", EMG, rate=200, events=tmp_path / "x_events.tsv")
    assert not read_recording((tmp_path / "x.csv").rename(tmp_path / "x_emg.csv"), rate=200).spans
    assert "no event" in caplog.text


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("a\u00a0= 1", "no-break space"),
        ("a =\u00a01", "no-break space"),
        ("\u00a0\u00a0a = 1", "no-break space"),
        ("a = 1\u202f# b", "no-break space"),
        ("a = \u201cb\u201d", 'plain "'),
        ("a = \u22121", "plain -"),
    ],
)
def test_toml_names_a_character_that_looks_like_another(tmp_path, line, hint):
    (tmp_path / "a.toml").write_text(f"b = 1\n{line}\n")
    with pytest.raises(InputError, match=f"line 2.*{hint}"):
        read_toml(tmp_path / "a.toml", "recipe")
