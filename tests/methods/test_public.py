"""`myoctl.methods` as a user of scikit-learn meets it."""

import doctest
import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.datasets import load_wine
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV, StratifiedGroupKFold
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from myoctl import InputError, methods
from myoctl.methods.projections import PROJECTIONS
from tests.compatibility.test_surface import DOCS, assert_pinned, parameters

CLASSES = [getattr(methods, name) for name in methods.__all__]
UNSUPERVISED = {"Identity", "PCA", "ICA", "KPCA", "LaplacianEigenmaps", "Isomap", "LLE"}
X, Y = load_wine(return_X_y=True)
X, Y = X[::2], np.array(["close", "open", "rest"])[Y[::2]]
every_class = pytest.mark.parametrize("cls", CLASSES)


def test_every_projection_is_public_pinned_and_described():
    assert set(CLASSES) == set(PROJECTIONS.values())
    names = [*methods.__all__, *(line for c in CLASSES for line in parameters(c.__name__, c))]
    names += [f"{c.__name__}.components_" for c in CLASSES if c.form == "affine"]
    assert_pinned("methods", names)
    words = {word for name in names for word in re.findall(r"\b[A-Za-z]\w+", name)}
    assert words - {"at"} <= set(re.findall(r"\w+", (DOCS / "methods.md").read_text()))


@pytest.mark.parametrize("thing", [methods, *CLASSES])
def test_the_docstring_has_an_example_that_runs(thing):
    test = doctest.DocTestParser().get_doctest(thing.__doc__, {}, thing.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted and not failed
    if thing not in (methods, methods.Identity):
        assert all(f"{name} : " in thing.__doc__ for name in thing().get_params())


@every_class
def test_a_grid_search_over_a_pipeline(cls):
    steps = [("z", StandardScaler()), ("p", cls()), ("lda", LinearDiscriminantAnalysis())]
    grid, folds = {"p__n_components": np.array([1, 2])}, StratifiedGroupKFold(2)
    search = GridSearchCV(Pipeline(steps), grid, cv=folds, error_score="raise")
    assert search.fit(X, Y, groups=np.arange(len(X)) // 4).best_score_ > 0.7  # chance is 0.4
    front = pickle.loads(pickle.dumps(search.best_estimator_[:-1]))  # noqa: S301
    assert_array_equal(front.transform(X), search.best_estimator_[:-1].transform(X))
    assert len(front.get_feature_names_out()) == front.transform(X).shape[1]
    assert hasattr(front[-1], "components_") == (cls.form == "affine")


@every_class
def test_only_supervised_methods_need_classes(cls):
    if cls.__name__ in UNSUPERVISED:
        alone = cls().fit_transform(X)
        assert alone.shape[1] == (13 if cls is methods.Identity else 2)
        assert_array_equal(alone, cls().fit_transform(X, X[:, 0]))  # as before a regressor
    else:
        with pytest.raises(ValueError, match="requires y"):
            cls().fit(X)
        with pytest.raises(InputError, match="one class"):
            cls().fit(X, np.zeros(len(X)))


@pytest.mark.parametrize(
    "wrong",
    [{"n_components": -1}, {"n_components": 0.95}, {"max_samples": 0}, {"n_neighbors": None}],
)
def test_a_wrong_parameter_is_named(wrong):
    with pytest.raises(InputError, match=f"{next(iter(wrong))} of NDA cannot be"):
        methods.NDA(**wrong).fit(X, Y)


def test_a_covariance_of_the_wrong_size_is_named():
    with pytest.raises(InputError, match=r"covariance of FDA .* Give \(13, 13\)"):
        methods.FDA(covariance=np.eye(3)).fit(X, Y)


def test_frames_in_and_out():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(X, columns=[f"f{n}" for n in range(13)])
    for cls in (methods.NWFE, methods.Isomap):
        out = cls().set_output(transform="pandas").fit_transform(frame, pandas.Series(Y))
        assert list(out) == [f"{cls.__name__.lower()}{n}" for n in range(2)]
