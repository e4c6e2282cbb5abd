"""Every projection and classifier, from the fitted Python objects to the file and the daemon."""

import numpy as np
import pytest
from scipy.special import softmax
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.naive_bayes import GaussianNB

from myoctl import InputError
from myoctl.decoding.decoder import StreamDecoder
from myoctl.methods.projections import PROJECTIONS
from myoctl.model.recipe import ClassifierSettings
from myoctl.simulation.arm import Arm, record_session
from myoctl.training.classifiers import CLASSIFIERS
from myoctl.training.update import update
from tests.helpers import CLASSES, finish, trained

STUDIES_ONLY = ["isomap", "lle"]
DEPLOYABLE = [name for name in PROJECTIONS if name not in STUDIES_ONLY]


@pytest.fixture(scope="module")
def short():
    return record_session(Arm(), CLASSES, 1, 4)


def train(recording, projection, classifier, **more):
    methods = {"projection": {"method": projection}, "classifier": {"method": classifier}}
    return trained(recording, "hudgins", **methods, **more)


def assert_the_file_agrees(training):
    rows = training.features * np.random.default_rng(0).normal(1, 0.3, training.features.shape)
    projected, scores = training.model.run(rows)
    np.testing.assert_allclose(projected, training.fitted.project(rows), rtol=1e-6, atol=1e-7)
    expected = softmax(training.fitted.scores(rows), axis=1)
    np.testing.assert_allclose(softmax(scores, axis=1), expected, atol=1e-6)
    assert (
        training.model.run(training.features)[1].argmax(axis=1) == training.classes
    ).mean() > 0.9


@pytest.mark.parametrize("classifier", ["lda", "qda"])
@pytest.mark.parametrize("projection", DEPLOYABLE)
def test_each_projection_freezes(short, projection, classifier):
    assert_the_file_agrees(train(short, projection, classifier))


@pytest.mark.parametrize("classes", [CLASSES, ["close", "rest"]])
@pytest.mark.parametrize("classifier", CLASSIFIERS.built_in)
def test_each_classifier_freezes(classifier, classes):
    assert_the_file_agrees(train(record_session(Arm(), classes, 1, 4), "pca", classifier))


def test_heads_agree_with_scikit_learn():
    random, y = np.random.default_rng(0), np.repeat([0, 1, 2], 2000)
    z = random.normal(size=(3, 4))[y] + random.normal(size=(6000, 4)) * (1 + y[:, None])
    for name, theirs in [("qda", QuadraticDiscriminantAnalysis()), ("naive-bayes", GaussianNB())]:
        ours = CLASSIFIERS[name](z, y, ClassifierSettings(shrinkage=0)).scores(z)
        np.testing.assert_allclose(
            softmax(ours, axis=1), theirs.fit(z, y).predict_proba(z), atol=2e-3
        )
    head = CLASSIFIERS["svm-rbf"](z[::10], y[::10], ClassifierSettings(method="svm-rbf"))
    voted = head.estimator.predict(z / np.sqrt(z[::10].var(axis=0).mean()))
    assert (head.scores(z).argmax(axis=1) == voted).mean() > 0.99


@pytest.mark.parametrize("projection", STUDIES_ONLY)
def test_a_study_only_projection_is_refused(short, projection):
    with pytest.raises(InputError, match="for studies only"):
        train(short, projection, "lda")


def test_a_model_that_cannot_bend_refuses_by_name_and_stops_on_a_lost_channel(short):
    model = train(short, "kpca", "lda").model
    with pytest.raises(InputError, match="adapt=True needs a linear"):
        StreamDecoder(model, adapt=True)
    with pytest.raises(InputError, match="update needs a linear"):
        update(model, [short])
    with pytest.raises(InputError, match="alignment needs a linear"):
        train(short, "pca", "knn", alignment={"enabled": True})
    decisions = StreamDecoder(model).push(short.samples[:2000] * [1, 1, 0, 1, 1, 1, 1, 1])
    assert {(d.state, *d.bad_channels) for d in decisions} == {("bad_signal", 3)}


def test_every_kind_of_model_runs_in_the_real_daemon(daemon, day1, tmp_path):
    daemon.start("sim", "--confidence", 0, "--budget-ms", 5000, "--stale-ms", 5000)
    pairs = zip(
        ["kpca", "akda-qr", "laplacian", "none", "ica", "nda", "pca"],
        CLASSIFIERS.built_in,
        strict=True,
    )
    for projection, classifier in pairs:
        model = train(day1, projection, classifier).model
        (tmp_path / "next.onnx").write_bytes(model.data)
        assert daemon.ask("reload", tmp_path / "next.onnx").status == 0
        decision = daemon.until(lambda d, model=model: d.model == model.id and d.label)[-1]
        assert sum(decision.probabilities.values()) == pytest.approx(1)
    daemon.process.terminate()
    assert "not for a worn limb" in finish(daemon.process).err
