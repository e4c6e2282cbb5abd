import numpy as np
import onnx
import pytest
from scipy import linalg, special
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from myoctl.methods.projections import FDA, NWFE, nwfe_scatters
from myoctl.model.recipe import amend, load_recipe
from myoctl.training import validation
from myoctl.training.fitting import fit
from myoctl.training.rest import relabel
from tests.helpers import GESTURE_RECIPES, trained


def blobs(sizes=(12, 12, 12), features=5):
    random = np.random.default_rng(0)
    y = np.repeat(np.arange(len(sizes)), sizes)
    centres = random.normal(0, 2, (len(sizes), features))
    return centres[y] + random.normal(size=(len(y), features)) @ random.random((features,) * 2), y


def test_fda_spans_what_scikit_learn_finds():
    x, y = blobs()
    theirs = LinearDiscriminantAnalysis(solver="eigen").fit(x, y).scalings_[:, :2]
    assert linalg.subspace_angles(FDA().fit(x, y).components_.T, theirs).max() < 1e-4


def test_nwfe_equals_a_literal_loop():
    x, y = blobs((7, 10, 5))
    between, within = np.zeros((2, 5, 5))
    for i in range(3):
        own = np.flatnonzero(y == i)
        for j in range(3):
            offsets = []
            for a in own:
                others = [b for b in np.flatnonzero(y == j) if b != a]
                weights = [1 / np.linalg.norm(x[a] - x[b]) for b in others]
                offsets.append(x[a] - np.average(x[others], axis=0, weights=weights))
            total = sum(1 / np.linalg.norm(offset) for offset in offsets)
            for offset in offsets:
                share = 1 / np.linalg.norm(offset) / total
                scatter = len(own) / len(y) * share / len(own) * np.outer(offset, offset)
                (within if i == j else between)[:] += scatter
    np.testing.assert_allclose(nwfe_scatters(x, y), [between, within], atol=1e-12)
    g = NWFE(4).fit(x, y).components_.T
    np.testing.assert_allclose(
        g.T @ (within + np.diag(np.diag(within))) @ g / 2, np.eye(4), atol=1e-5
    )


def test_nwfe_survives_duplicate_rows_and_columns():
    x, y = blobs()
    x = np.hstack([x, x[:, :1], np.ones((len(x), 1))])
    assert np.isfinite(NWFE().fit_transform(np.vstack([x, x]), np.tile(y, 2))).all()


@pytest.mark.parametrize("recipe", GESTURE_RECIPES)
def test_the_file_agrees_with_the_fitted_objects(recipe, day1):
    training = trained(day1, recipe)
    onnx.checker.check_model(onnx.load_from_string(training.data), full_check=True)
    projected, scores = training.model.run(training.features)
    np.testing.assert_allclose(projected, training.fitted.project(training.features), atol=1e-9)
    expected = special.softmax(training.fitted.scores(training.features), axis=1)
    np.testing.assert_allclose(special.softmax(scores, axis=1), expected, atol=1e-8)
    np.testing.assert_array_equal(training.model.class_means, training.fitted.means)
    np.testing.assert_array_equal(training.model.covariance, training.fitted.covariance)


def test_unshrunk_fda_and_lda_is_scikit_learns_lda(day1):
    training = trained(day1, "hudgins", classifier={"shrinkage": 0})
    x, y = training.features, training.classes
    theirs = LinearDiscriminantAnalysis(solver="lsqr").fit(x, y).decision_function(x)
    ours = training.fitted.scores(x)
    np.testing.assert_allclose(
        special.log_softmax(ours, axis=1), special.log_softmax(theirs, axis=1), rtol=1e-3, atol=1e-3
    )


def test_training_twice_gives_the_same_file(day1):
    assert trained(day1).data == trained(day1).data


def test_folds_are_whole_repetitions():
    repetitions = np.repeat(np.arange(21), 4)
    classes = repetitions % 3
    folds = validation.repetition_folds(classes, repetitions)
    assert all(len(set(folds[repetitions == r])) == 1 for r in range(21))
    assert all(set(classes[folds == fold]) == {0, 1, 2} for fold in range(5))
    assert validation.repetition_folds(classes[:20], repetitions[:20]) is None


def test_nda_copes_with_about_as_many_rows_as_features():
    random, classes = np.random.default_rng(0), np.arange(60) % 4
    means = random.normal(size=(4, 60))
    learned, unseen = means[classes] + random.normal(size=(2, 60, 60))
    methods = {"projection": {"method": "nda"}, "classifier": {"method": "svm-linear"}}
    fitted = fit(learned, classes, amend(load_recipe("hudgins"), methods, "test"), None)
    assert (fitted.scores(unseen).argmax(axis=1) == classes).mean() > 0.95


def test_classes_that_differ_only_in_case_get_a_warning(day2, caplog):
    trained(relabel(day2, {"open": "Close"}))
    assert "names={'Close': 'close'}" in caplog.text
