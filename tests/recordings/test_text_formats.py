import json

import numpy as np
import pytest

from myoctl import InputError, Span, read_recording
from myoctl.recordings.units import microvolts_per
from tests.helpers import assert_refused, cli

FILES = [
    "openbci/openbci_gui_v4.txt",
    "openbci/openbci_gui_v6.txt",
    "brainflow/BrainFlow-RAW_2024-11-14_13-17-10_6.csv",
    "labchart_text/labchart_9ch_blocks_comments.txt",
    "delsys_emgworks/truncated_trigno_sample.csv",
    "delsys_discover/trigno_discover_1.4.2.csv",
    "opensim/electromyography.sto",
    "edf/test_edf_overlapping_annotations.edf",
    "bdf/test_bdf_stim_channel.bdf",
]
VALUES = np.random.default_rng(0).normal(0, 800, (300, 3)).round(2)
LABELS = ["rest"] * 100 + ["schließen"] * 200
SPANS = [Span(0, 100, "rest"), Span(100, 300, "schließen")]


@pytest.mark.parametrize("name", FILES)
def test_real_files_read_to_their_stated_values(data, name):
    expected = json.loads((data / "formats/expected.json").read_text())[name]
    recording = read_recording(data / "formats" / name)
    # Discover 1.4 states no unit, so its values stay as stored.
    scale = None if "discover" in name else microvolts_per(expected["unit"] or "")
    assert recording.unit == ("uV" if scale else "")
    assert recording.samples.shape == (expected["n_samples"], expected["n_channels"])
    assert recording.rate == pytest.approx(expected["rate_hz"], rel=1e-6)
    first = np.array(expected["first_values"]) * (scale or 1)
    np.testing.assert_allclose(recording.samples[:3, 0], first, rtol=1e-7)
    assert len(recording.markers or recording.spans) == expected["n_events"]
    if "event_samples" in expected:
        found = [(span.start, int(span.label)) for span in recording.spans]
        assert found == list(zip(expected["event_samples"], expected["event_codes"], strict=True))
    gaps = {"labchart": [6000], "brainflo": [3]}.get(name[:8], [])
    assert list(recording.gaps) == gaps


def table(delimiter=",", decimal=".", time="Time (s)", step=0.001, quote="", end=""):
    rows = [[time, "EMG 1 (mV)", "emg2_mV", "Flexor [mV]", "Label", "ACC X"]]
    for k, (row, label) in enumerate(zip(VALUES, LABELS, strict=True)):
        numbers = [f"{value:g}".replace(".", decimal) for value in (k * step, *row, 0.98)]
        rows.append([*numbers[:4], label, numbers[4]])
    return "".join(delimiter.join(quote + c + quote for c in row) + end + "\n" for row in rows)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        table(),
        table(";", ","),
        table("\t", ",", time="TIME", step=1),
        table(", ", time="t [ms]", step=1),
        table(",", ",", quote='"'),
        table(" ", quote='"'),
        table(";", end=";"),
        "Prüfung 5;;;;;\n\n" + table(";", ",") + ";;;;;\n\n",
        "sep=;\n" + table(";").replace("\n", "\n\n"),
        table().rstrip(),
    ],
    ids=range(10),
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, text, encoding, newline):
    (tmp_path / "x.txt").write_text(text, encoding, newline=newline)
    recording = read_recording(tmp_path / "x.txt")
    np.testing.assert_allclose(recording.samples, 1000 * VALUES)
    assert (recording.rate, recording.unit, recording.spans) == (1000, "uV", SPANS)
    assert (recording.channels, recording.gaps) == (["EMG 1", "emg2", "Flexor"], [])


def bare(tmp_path, *extra, header="", **options):
    np.savetxt(tmp_path / "x.csv", np.column_stack(extra), "%.9g", " ", header=header, comments="")
    return read_recording(tmp_path / "x.csv", **options)


def test_columns_without_names(tmp_path):
    codes, count = np.repeat([2, 9, 5], 100), np.arange(300)
    recording = bare(tmp_path, count % 256, VALUES, codes, rate=200, names={9: "close", 5: ""})
    np.testing.assert_array_equal(recording.samples, VALUES)
    assert recording.spans == [Span(0, 100, "2"), Span(100, 200, "close")]
    assert bare(tmp_path, VALUES, header="0 1 2", rate=1).samples.shape == (300, 3)
    assert bare(tmp_path, VALUES, codes, rate=1, label_column="none").samples.shape == (300, 4)
    with pytest.raises(InputError, match="rate="):
        bare(tmp_path, count, VALUES)
    with pytest.raises(InputError, match=r"column 4 or column 5.*label_column="):
        bare(tmp_path, VALUES, codes, count // 150, rate=200)
    assert len(bare(tmp_path, VALUES, codes, count // 150, rate=200, label_column=5).spans) == 2


@pytest.mark.parametrize(("rate", "digits"), [(2000, 3), (2048, 6), (1925.926, 7)])
def test_a_rounded_time_column_gives_the_rate_and_the_gaps(tmp_path, rate, digits):
    times = (np.r_[:150, 200:350] / rate).round(digits)
    recording = bare(tmp_path, times, VALUES)
    assert (recording.rate, recording.gaps) == (
        pytest.approx(rate, rel=10 ** (1.2 - digits)),
        [150],
    )


@pytest.mark.parametrize("line", [2, 150, 300])
@pytest.mark.parametrize(
    "damage",
    [
        lambda r: r + r,
        lambda r: r[:9],
        lambda r: "#DIV/0!" + r[r.index(",") :],
        lambda r: r.replace(",", ",x", 1),
        lambda r: r.replace(",", ",,", 1),
    ],
)
def test_a_damaged_row_is_refused_by_its_line_or_skipped_as_a_gap(tmp_path, line, damage):
    lines = table().splitlines()
    lines[line - 1] = damage(lines[line - 1])
    (tmp_path / "x.csv").write_text("\n".join(lines) + "\n")
    with pytest.raises(InputError, match=f"line {line}: .*skip_damaged="):
        read_recording(tmp_path / "x.csv")
    recording = read_recording(tmp_path / "x.csv", skip_damaged=True)
    np.testing.assert_allclose(recording.samples, 1000 * np.delete(VALUES, line - 2, axis=0))
    assert recording.gaps == [line - 2] * (line > 2)


def test_a_table_cut_in_its_last_row(tmp_path, caplog):
    (tmp_path / "x.csv").write_text(table()[:-25])
    assert len(read_recording(tmp_path / "x.csv").samples) == 299
    assert "cut off in line 301" in caplog.text


def test_thousands_or_decimals_are_never_guessed(tmp_path):
    (tmp_path / "x.csv").write_text("a;b\n" + "1,234;12\n7;999\n" * 9)
    with pytest.raises(InputError, match="decimal="):
        read_recording(tmp_path / "x.csv", rate=1)
    assert [read_recording(tmp_path / "x.csv", rate=1, decimal=d).samples[0, 0] for d in ".,"] == [
        1234,
        1.234,
    ]


def test_limits(tmp_path):
    (tmp_path / "x.csv").write_text("1," * 2_000_000)
    with pytest.raises(InputError, match="longer than the limit"):
        read_recording(tmp_path / "x.csv")
    (tmp_path / "x.csv").write_text(("1.5," * 2000 + "\n") * 5)
    with pytest.raises(InputError, match="limit is 1,024"):
        read_recording(tmp_path / "x.csv")


def test_an_events_table_and_its_bids_name(tmp_path):
    np.savetxt(tmp_path / "sub-1_emg.csv", VALUES, delimiter=",")
    events = "Onset\tDuration\ttrial_type\n0\t1,0\trest\n\n1\t2\tschließen\n2\tn/a\tn/a\n"
    (tmp_path / "sub-1_events.tsv").write_text(events, "cp1252")
    assert read_recording(tmp_path / "sub-1_emg.csv", rate=100).spans == SPANS
    (tmp_path / "ms.csv").write_text("onset,duration,class\n0,1000,a\n1000,1000,b\n")
    with pytest.raises(InputError, match=r"line 3.*in seconds"):
        read_recording(tmp_path / "sub-1_emg.csv", rate=100, events=tmp_path / "ms.csv")


def test_a_time_column_that_only_counts_rows_yields_to_the_given_rate(tmp_path):
    columns = np.arange(300), VALUES
    assert bare(tmp_path, *columns, header="time a b c", rate=200).rate == 200
    assert "give read_recording(rate=" in bare(tmp_path, *columns, header="time a b c").inferred[0]
    overruled = bare(tmp_path, *columns, header="time_ms a b c", rate=200)
    assert (overruled.rate, "overrules the 1000 Hz" in overruled.inferred[0]) == (200, True)


def test_labels_that_may_be_misplaced_get_a_warning(tmp_path, caplog):
    (tmp_path / "events.csv").write_text("onset,duration,class\n0,0.5,a\n1,0.5,b\n")
    bare(tmp_path, np.r_[:150, 200:350] / 200, VALUES, events=tmp_path / "events.csv")
    assert "has a gap at 0.75 s" in caplog.text
    bare(tmp_path, VALUES, np.repeat([0, 2], 150), rate=200, name_pattern="{class}")
    assert "has labels of its own" in caplog.text


def test_a_folder_of_classes_converts_with_its_joins(tmp_path):
    for name in ("in/open/1.csv", "in/rest/1.csv"):
        (tmp_path / name).parent.mkdir(parents=True)
        np.savetxt(tmp_path / name, VALUES[:101], delimiter=",")
    options = ["--rate", 200, "--name-pattern", "{class}/*", "--out", tmp_path / "x.bdf"]
    assert cli("convert", tmp_path / "in", *options).status == 0
    assert_refused(cli("convert", tmp_path / "in", *options), "never replaced")
    recording = read_recording(tmp_path / "x.bdf")
    assert (recording.spans, recording.gaps) == (
        [Span(0, 101, "open"), Span(101, 202, "rest")],
        [101],
    )
    np.testing.assert_allclose(recording.samples[101:], VALUES[:101], atol=1e-3)


@pytest.mark.slow("a large extra")
def test_inspect_shows_and_draws_what_was_understood(tmp_path):
    (tmp_path / "x.csv").write_text(table().replace("ACC X", "$dead$"))
    facts = cli("inspect", tmp_path / "x.csv", "--json", "--plot", tmp_path / "x.png").json()
    assert (facts["left_out"], facts["bad_channels"]) == (["Time", "Label"], [4])
    assert (tmp_path / "x.png").read_bytes().startswith(b"\x89PNG")


def test_channels_are_put_in_the_models_order(files, tmp_path, day2):
    def predictions(names, columns):
        np.savetxt(
            tmp_path / "x.csv",
            day2.samples[:900, columns],
            delimiter=",",
            header=",".join(names),
            comments="",
        )
        result = cli("predict", files / "model.onnx", tmp_path / "x.csv", "--rate", 1000)
        assert "trained on uV" in result.err
        return result.lines()

    order = [3, 0, 7, 1, 2, 6, 5, 4]
    assert predictions([day2.channels[k] for k in order], order) == predictions(
        "abcdefgh", range(8)
    )


def test_real_tables(data, tmp_path):
    folder, out = data / "formats/table", ["--out", tmp_path / "m.onnx"]
    assert_refused(cli("train", folder / "two_rows_run_together.txt", *out), "line 522")
    assert_refused(cli("train", folder / "label_column.txt", *out), "--rate")
    for source, options, classes in [
        ("label_column.txt", ["--names", "0=rest"], ["2", "rest"]),
        ("one_file_a_trial", ["--name-pattern", "R_{rep}_C_{class}"], list("01234")),
    ]:
        assert cli("train", folder / source, "--rate", 200, *options, *out).status == 0
        assert cli("inspect", tmp_path / "m.onnx", "--json").json()["classes"] == classes


SAMPLES = {
    "table": table()[:1500],
    "events": "onset,duration,class\n0,1,a\n1,n/a,b\n",
    "openbci": "%OpenBCI Raw EEG Data\n%Number of channels = 2\n%Sample Rate = 250 Hz\n"
    + "0, 1.5, 2.5, 12:00:53\n" * 9,
    "brainflow": "".join("\t".join([str(k)] * 22 + [f"{1.7e9 + k}", "0"]) + "\n" for k in range(9)),
    "labchart": (
        "Interval=\t0.01 s\nChannelTitle=\ta\tb\nRange=\t1 V\t2 mV\n" + "0.1\t1\t2\t#* go\n" * 4
    )
    * 2,
    "emgworks": 'Label: S: EMG 1 Sampling frequency: 1e+003 Number: 9 Unit: V\nX[s],"S: EMG 1"\n'
    + "0.1,1\n0.2,2\n",
    "discover": "Application:, Trigno Discover\nEMG 1 (1259Hz), ACC X (148Hz),\n"
    + "0.5, 1\n0.6, \n" * 4,
    "opensim": "nRows=3\nendheader\ntime\ta\n0\t1\n0.01\t2\n0.02\t2\n",
}


@pytest.mark.parametrize("kind", SAMPLES)
@pytest.mark.slow
def test_random_damage_gives_a_recording_or_a_clear_error(tmp_path, kind, fuzz_rounds):
    path, random = tmp_path / "x.txt", np.random.default_rng(0)
    np.savetxt(tmp_path / "signal.csv", VALUES)
    options = {"brainflow": {"board": "cyton"}}.get(kind, {})

    def read(content, **more):
        path.write_bytes(content)
        if kind == "events":
            return read_recording(tmp_path / "signal.csv", rate=100, events=path)
        return read_recording(path, **options, **more)

    good, refused = SAMPLES[kind].encode(), 0
    assert read(good).samples.size
    for turn in range(fuzz_rounds):
        content = bytearray(good[: random.integers(len(good) * 4)])
        for _ in range(random.integers(1, 6)):
            at = random.integers(len(content) + 1)
            content[at : at + random.integers(4)] = random.choice(
                [*',;\t\n"#.-e=% \0é', "", "nan", "inf", "9" * 400, "1e308"]
            ).encode()
        try:
            assert read(content, skip_damaged=turn % 2 == 0).samples.ndim == 2
        except InputError:
            refused += 1
    assert refused


def test_a_real_envelope_gets_its_recipe_and_no_false_alarms(data, tmp_path):
    arguments = ["train", data / "formats/ninapro/S9_A1_E1.mat", "--out", tmp_path / "m.onnx"]
    assert "--recipe envelope" in cli(*arguments, "--recipe", "default").err
    result = cli(*arguments)
    assert "Chose the recipe envelope" in result.out
    assert (result.status, "13 classes" in result.out) == (0, True)
    assert int(result.out.split(" windows")[0].split()[-1]) > 9300
