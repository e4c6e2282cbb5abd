import csv
import hashlib
import json
import os
import shutil
import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import stats

from myoctl.model.file import read_model
from myoctl.model.recipe import amend, load_recipe
from myoctl.recordings.edf_writer import write_recording
from myoctl.recordings.recording import Recording, Span
from myoctl.simulation.arm import Arm, record_session
from myoctl.studies import compare, grid, measuring, protocols, ranks, remarks, tables, workers
from myoctl.studies.subjects import find_subjects
from tests.helpers import CLASSES, assert_refused, cli, trained

pytestmark = pytest.mark.slow
SMALL = ["--features", "mav+wl", "--projections", "none,pca", "--classifiers", "lda"]
SMALL += ["--dimensions", "1,4", "--jobs", "1"]
ODD = "=1+<img src=x>"


def session(person, day, repetitions=2):
    return record_session(Arm(seed=person, day=day), CLASSES, repetitions, hold_s=0.7)


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    """One subject in each layout. The last day of each has one repetition a class."""
    root = tmp_path_factory.mktemp("people")
    layouts = {ODD: ["day1", "day2", "day10"], "b": ["train/x", "test/a", "test/b"]}
    for person, (name, days) in enumerate(layouts.items()):
        for day, file in enumerate(days, 1):
            path = root / name / f"{file}.bdf"
            path.parent.mkdir(parents=True, exist_ok=True)
            write_recording(session(person, day, 1 if day == 3 else 2), path)
    return root


@pytest.fixture(scope="module")
def study(people, tmp_path_factory):
    out = tmp_path_factory.mktemp("study")
    result = cli("compare", people, *SMALL, "--out", out)
    assert result.status == 0, result.err
    return out, result


@pytest.fixture(scope="module")
def days():
    return [[session(0, 1)], [session(0, 2)], [session(0, 3, 1)]]


@pytest.fixture(scope="module")
def measured(days):
    return measuring.measure(days, load_recipe("default"), None)


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def candidates(projection, dimensions):
    features = {"mav": grid.feature_recipe("mav")}
    return grid.combinations(features, [projection], ["lda"], dimensions, {})[0].candidates


def test_both_layouts_are_found_with_days_in_order_of_number(people):
    found = [(s.name, [p.stem for p in s.first + s.later]) for s in find_subjects([people])]
    assert found == [(ODD, ["day1", "day2", "day10"]), ("b", ["x", "a", "b"])]
    assert find_subjects([people / ODD, people / "b"]) == find_subjects([people])


def test_the_summary_agrees_with_the_days(study):
    out, result = study
    days, summary = rows_of(out / "days.csv"), rows_of(out / "results.csv")
    assert len(summary) == 4
    for row in summary:
        same = [d for d in days if all(d[key] == row[key] for key in tables.NAMES)]
        scores = np.array([float(d["mean_recall"]) for d in same]).reshape(2, 2)
        assert float(row["mean_recall"]) == pytest.approx(scores.mean(), abs=1e-5)
        assert float(row["sd_days"]) == pytest.approx(scores.mean(axis=0).std(ddof=1), abs=1e-5)
        assert scores.mean() > 0.6
    assert "Friedman" in result.out
    assert "cannot be folded" in result.out


def test_users_text_stays_text(study):
    page = (study[0] / "report.html").read_text()
    assert page.count('role="img"') == 4 and "<img" not in page
    assert {row["subject"] for row in rows_of(study[0] / "days.csv")} == {f"'{ODD}", "b"}
    row = ["=a", " +a", "-a", "@a", "\t=a", "a;=b", "a\n=b", -1.5]
    assert tables.as_csv([row]) == b"'=a,' +a,'-a,'@a,\\t=a,a;'=b,a\\n=b,-1.5\r\n"


def test_train_takes_the_winner_which_is_never_study_only(people, tmp_path):
    more = ["--projections", "isomap,pca", "--dimensions", "3", "--protocol", "frozen"]
    result = cli("compare", people / "b", *SMALL, *more, "--out", tmp_path)
    assert "isomap / lda (study only)" in result.out, result.err
    recipe, model = tmp_path / "winner.toml", tmp_path / "model.onnx"
    assert cli("train", people / "b/train/x.bdf", "--recipe", recipe, "--out", model).status == 0
    projection = read_model(model).metadata.recipe.projection
    assert (projection.method, projection.dimensions) == ("pca", 3)
    result = cli("compare", people / "b", *SMALL, *more, "--projections=isomap", "--out", tmp_path)
    assert "None of these can be deployed" in result.out
    assert not recipe.exists()


def test_a_turned_band_is_scored_as_the_daemon_would_follow_it(tmp_path):
    (subject := tmp_path / "s").mkdir()
    write_recording(record_session(Arm(day=1), CLASSES, 2, hold_s=1), subject / "1.bdf")
    later = record_session(Arm(day=2), CLASSES, 1, hold_s=2)
    write_recording(replace(later, samples=np.roll(later.samples, 2, axis=1)), subject / "2.bdf")
    run = partial(cli, "compare", subject, "--projections=fda", "--classifiers=lda", "--jobs=1")
    assert run("--out", tmp_path).status == 0  # which tries `armband` unasked
    rows = rows_of(tmp_path / "results.csv")
    frozen, retrained = (row for row in rows if row["features"] == "armband")
    assert frozen["settings"].startswith("all dimensions")
    model = tmp_path / "model.onnx"
    cli("train", subject / "1.bdf", "--recipe", tmp_path / "winner.toml", "--out", model)
    truth = cli("evaluate", model, subject / "2.bdf", "--json").json()
    for figure in ("mean_recall", "wrong_motion", "delivered"):
        assert float(frozen[figure]) == pytest.approx(truth[figure], abs=1e-5)
    assert retrained["mean_recall"] == frozen["mean_recall"]  # on the one day before
    result = run("--features=armband", "--classifier-only", "--out", tmp_path)
    assert "no alignment" in result.out
    assert float(rows_of(tmp_path / "results.csv")[0]["mean_recall"]) < truth["mean_recall"] - 0.2


def test_a_warning_is_printed_once_and_kept_with_the_cache(tmp_path):
    for person in (0, 1):
        (folder := tmp_path / f"people/p{person}").mkdir(parents=True)
        for day in (1, 2):
            (recording := session(person, day)).samples[100 : 600 + 200 * person, 2] = 0
            write_recording(recording, folder / f"{day}.bdf")
    for _ in range(2):  # the second time from the cache
        result = cli("compare", folder.parent, *SMALL, "--out", tmp_path)
        assert result.err.count("is flat, railed") == 1, result.err
        (warning,) = json.loads((tmp_path / "study.json").read_text())["warnings"]
        assert warning["subjects"] == ["p0", "p1"]
    assert "is flat, railed" in (tmp_path / "report.html").read_text()


def test_a_study_records_what_went_into_it(people, study):
    record = json.loads((study[0] / "study.json").read_text())
    assert record["versions"]["numpy"] == np.__version__
    assert record["options"]["dimensions"] == [1, 4]
    assert record["seeds"]["mlp"] == 0
    assert len(record["recipes"]["mav+wl / pca / lda"]) == 2
    assert {each["sha256"] for each in record["inputs"]} == {
        hashlib.sha256(path.read_bytes()).hexdigest() for path in people.rglob("*.bdf")
    }


def test_features_are_those_of_training(days, measured):
    assert np.array_equal(measured.features[measured.days == 0], trained(days[0][0]).features)


def test_epochs_are_labelled_as_in_training(days):
    recipe = amend(load_recipe("default"), {"data": {"epoch_s": [0.1, 0.5]}}, "test")
    data = measuring.measure([days[0], days[1]], recipe, None)
    expected = trained(days[0][0], data={"epoch_s": [0.1, 0.5]})
    assert np.array_equal(data.features[data.days == 0], expected.features)
    assert np.array_equal(data.classes[data.days == 1], expected.classes)


def test_strides_are_studied_but_give_no_recipe(tmp_path):
    phase = np.arange(8000) / 500 % 1
    widths = np.repeat([0.05, 0.2], 4000)
    strength = 1 + 50 * np.exp(-(((phase - 0.5) / widths) ** 2))
    spans = [Span(0, 4000, "walk"), Span(4000, 8000, "run")]
    for day in (1, 2):
        samples = np.random.default_rng(day).normal(0, strength)[:, None]
        trial = Recording(samples=samples, rate=500, channels=["soleus"], spans=spans)
        write_recording(trial, tmp_path / f"{day}.bdf")
    more = ["--features", "lashgari", "--projections", "pca", "--out", tmp_path / "out"]
    result = cli("compare", tmp_path, *SMALL, *more)
    assert "None of these can be deployed" in result.out, result.err
    assert float(rows_of(tmp_path / "out/results.csv")[0]["mean_recall"]) > 0.9


def test_later_days_have_no_say_in_the_settings(measured):
    spoilt = np.where(measured.days > 0, (measured.classes + 1) % 4, measured.classes)
    honest, other = (
        protocols.score_cell(data, candidates("pca", [1, 6]), ["frozen"])
        for data in (measured, replace(measured, classes=spoilt))
    )
    assert (honest.chosen, honest.validation) == (other.chosen, other.validation)
    assert honest.validation[honest.chosen] == max(honest.validation)
    assert max(other.scores["frozen"]) < 0.4 < min(honest.scores["frozen"])


@pytest.mark.parametrize("count", [1, 3])
def test_no_repetition_is_both_trained_and_tested_on(measured, monkeypatch, count):
    keep = measured.days < count
    data = replace(measured, **{name: getattr(measured, name)[keep] for name in measuring.ARRAYS})
    splits, decide = [], protocols._Rows.decide

    def spy(self, training, test, recipe):
        splits.append((set(data.repetitions[training]), set(data.repetitions[test])))
        return decide(self, training, test, recipe)

    monkeypatch.setattr(protocols._Rows, "decide", spy)
    cell = protocols.score_cell(data, candidates("pca", [1, 6]), ["retrained"])
    assert (len(cell.scores["retrained"]), cell.unfolded_days) == {1: (1, 0), 3: (2, 1)}[count]
    assert splits
    assert not any(training & test for training, test in splits)


def test_an_interrupted_study_resumes_from_content(people, study, tmp_path, monkeypatch):
    done = []

    def interrupted(*arguments):
        if len(done) == 3:
            raise KeyboardInterrupt
        done.append(protocols.score_cell(*arguments))
        return done[-1]

    with monkeypatch.context() as patch:
        patch.setattr(compare, "score_cell", interrupted)
        assert cli("compare", people, *SMALL, "--out", tmp_path / "out").status == 130
    monkeypatch.setattr(measuring, "measure", None)  # the features must come from the cache
    moved = shutil.copytree(people, tmp_path / "moved")
    result = cli("compare", moved, *SMALL, "--out", tmp_path / "out")
    assert "Took 3 results from the cache" in result.err
    assert rows_of(tmp_path / "out/days.csv") == rows_of(study[0] / "days.csv")


def test_a_damaged_cache_is_computed_again(people, study, tmp_path):
    out = shutil.copytree(study[0], tmp_path / "out")
    for path in (out / "study-cache").iterdir():
        path.write_bytes(path.read_bytes()[:40])
    assert cli("compare", people, *SMALL, "--out", out).status == 0
    assert rows_of(out / "days.csv") == rows_of(study[0] / "days.csv")


def test_a_failed_cell_does_not_end_the_rest(people, tmp_path, monkeypatch):
    def fragile(data, recipes, *more):
        if recipes[0].projection.method == "pca":
            raise np.linalg.LinAlgError("singular")
        return protocols.score_cell(data, recipes, *more)

    monkeypatch.setattr(compare, "score_cell", fragile)
    result = cli("compare", people / ODD, *SMALL, "--out", tmp_path)
    assert result.status == 0
    assert "LinAlgError: singular" in result.err
    assert [bool(row["error"]) for row in rows_of(tmp_path / "results.csv")] == [False, False, True]
    page = (tmp_path / "report.html").read_text()
    assert "&lt;img" in page
    assert "<img" not in page


def test_a_job_that_kills_its_process_does_not_end_the_rest():
    jobs = {"dies": partial(os._exit, 1), "lives": partial(pow, 2, 5)}
    jobs["warns"] = partial(remarks.heard, partial(warnings.warn, "Mind the gap"))
    found = dict(workers.on_cores(jobs, 2))
    assert found["lives"] == 32
    assert [each.text for each in found["warns"][1]] == ["UserWarning: Mind the gap"]
    assert "died" in found["dies"].reason


def test_a_dask_cluster_on_loopback_gives_the_same_scores(people, study, tmp_path):
    pytest.importorskip("distributed")
    psutil = pytest.importorskip("psutil")
    with workers.local_cluster(1) as cluster:
        address = cluster.scheduler_address
        result = cli("compare", people, *SMALL, "--dask", address, "--out", tmp_path)
        processes = [psutil.Process(), *(psutil.Process(n.pid) for n in cluster.workers.values())]
        sockets = [each for process in processes for each in process.net_connections()]
        assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}
        assert cluster.scheduler.n_tasks == 6  # two sets of features, and four cells
    assert result.status == 0, result.err
    assert rows_of(tmp_path / "days.csv") == rows_of(study[0] / "days.csv")


def test_rank_tests_against_scipy_and_the_sign_test():
    scores = np.random.default_rng(0).integers(0, 4, (12, 5)) + np.arange(5) // 2.0
    assert ranks.friedman(scores) == pytest.approx(tuple(stats.friedmanchisquare(*scores.T)))
    assert ranks.friedman(np.ones((4, 3))) == (0, 1)
    # Of two methods, 9 wins in 9 is z = 3. Of three in a fixed order, the ends give z = sqrt(2n).
    assert ranks.corrected_pairs(np.tile([1.0, 0], (9, 1)))[0, 1] == pytest.approx(0.0027, abs=1e-5)
    pairs = ranks.corrected_pairs(np.tile([2.0, 1, 0], (8, 1)))
    assert pairs[0, 1:] == pytest.approx([3 * 0.0455, 3 * 6.334e-5], rel=1e-3)


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        (["--projections", "nwfee"], "Did you mean 'nwfe'"),
        (["--features", "mav+wll"], "Did you mean 'wl'"),
        (["--classifiers", "lda,"], "not a list"),
        (["--dimensions", "-1"], "whole number"),
        (["no-such-folder"], "Cannot list"),
    ],
)
def test_bad_arguments_are_refused(people, tmp_path, arguments, phrase):
    assert_refused(cli("compare", people, *SMALL, *arguments, "--out", tmp_path), phrase)


def test_days_that_leave_nothing_to_test_on_are_refused(people, tmp_path):
    run = partial(cli, "compare", tmp_path, *SMALL, "--out", tmp_path / "out")
    assert_refused(run(), "holds no recording")
    shutil.copy(people / "b/test/b.bdf", tmp_path / "1.bdf")
    assert_refused(run(), "nothing to test on")
    assert_refused(run("--protocol", "frozen"), "second day")
    shutil.copy(tmp_path / "1.bdf", tmp_path / "2.bdf")
    assert_refused(run(), "repeats")


def test_a_file_of_one_class_is_not_scored_as_a_day(days, tmp_path):
    whole, later = days[0][0], days[1][0]
    write_recording(whole, tmp_path / "1.bdf")
    write_recording(replace(later, spans=later.spans[:1]), tmp_path / "2.bdf")
    result = cli("compare", tmp_path, *SMALL, "--out", tmp_path / "out")
    assert_refused(result, "2.bdf is taken for a whole day")
