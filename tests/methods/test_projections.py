import logging

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, special
from scipy.spatial.distance import cdist, pdist
from sklearn import decomposition, manifold
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.neighbors import KNeighborsClassifier, kneighbors_graph
from sklearn.utils.estimator_checks import check_estimator

from myoctl.base.errors import InputError
from myoctl.methods.discriminants import fuzzy_directions, memberships
from myoctl.methods.gaussian import AKDA_RIDGE
from myoctl.methods.neighbourhoods import boundary_weights, mcml_loss, mcml_metric, nda_between
from myoctl.methods.projections import PROJECTIONS, nwfe_scatters
from myoctl.methods.transformer import subsample

CAPPED = [name for name, cls in PROJECTIONS.items() if "max_samples" in cls().get_params()]


def blobs(sizes=(20, 20, 20), features=5, spread=2.0):
    """Z-scored classes that share one correlated noise."""
    random = np.random.default_rng(0)
    y = np.repeat(np.arange(len(sizes)), sizes)
    mixing = np.eye(features) + random.random((features, features)) / 2
    x = random.normal(0, spread, (len(sizes), features))[y]
    x += random.normal(size=x.shape) @ mixing
    return (x - x.mean(axis=0)) / x.std(axis=0), y


def means(x, y):
    return np.array([x[y == label].mean(axis=0) for label in np.unique(y)])


def scatters(x, y):
    """Sb and Sw."""
    centres = means(x, y)[y]
    return np.cov(centres.T, bias=True), np.cov((x - centres).T, bias=True)


def directions(name, x, y, count=None):
    return PROJECTIONS[name](count).fit(x, y).components_.T


def angle(a, b):
    assert a.shape == b.shape
    return linalg.subspace_angles(a, b).max()


def assert_equal_but_for_sign(ours, theirs):
    assert_allclose(ours * np.sign((ours * theirs).sum(axis=0)), theirs, atol=1e-6)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("name", PROJECTIONS)
@pytest.mark.slow
def test_projections_are_scikit_learn_transformers(name):
    results = check_estimator(PROJECTIONS[name](), on_fail=None)
    assert [(r["check_name"], r["exception"]) for r in results if r["status"] == "failed"] == []


@pytest.mark.parametrize("name", PROJECTIONS)
def test_new_rows_land_by_their_class_one_at_a_time_and_every_time(name):
    x, y = blobs((40, 40, 40), spread=5)
    fitted, again = (PROJECTIONS[name]().fit(x[::2], y[::2]) for _ in range(2))
    new = fitted.transform(x[1::2])
    assert new.shape == (60, 5 if name == "none" else 2)
    assert_array_equal(new, again.transform(x[1::2]))
    assert_allclose(fitted.transform(x[1:2]), new[:1], atol=1e-9)
    nearest = KNeighborsClassifier(3).fit(fitted.transform(x[::2]), y[::2])
    assert nearest.score(new, y[1::2]) > 0.8  # chance is a third


def awkward(case):
    x, y = blobs()
    return {
        "duplicated and constant columns": (np.hstack([x, x, np.zeros((60, 1))]), y),
        "duplicated rows": (np.repeat(x[::5], 8, axis=0), np.repeat(y[::5], 8)),
        "one row a class, repeated": (means(x, y)[y], y),
        "more features than rows": blobs((4, 4, 4), features=40),
        "a class of one row": blobs((20, 20, 1)),
        "more classes than features": blobs((6,) * 10, features=2),
        "an outlier": (np.vstack([x, 1e3 * x[:1]]), np.append(y, 0)),
    }[case]


@pytest.mark.parametrize(
    "case",
    [
        "duplicated and constant columns",
        "duplicated rows",
        "one row a class, repeated",
        "more features than rows",
        "a class of one row",
        "more classes than features",
        "an outlier",
    ],
)
@pytest.mark.slow
def test_awkward_data_and_too_many_dimensions_give_finite_outputs(case):
    x, y = awkward(case)
    for name, cls in PROJECTIONS.items():
        for count in (None, 1000):
            z = cls(count).fit(x, y).transform(np.vstack([x, x[:1] + 1e4]))
            assert np.isfinite(z).all() and z[:-1].std(axis=0).max() > 0, name
            assert 1 <= z.shape[1] <= max(x.shape), name


@pytest.mark.parametrize("name", [name for name, cls in PROJECTIONS.items() if cls.form])
def test_each_form_is_the_formula_that_is_exported(name):
    x, y = blobs()
    p, new = PROJECTIONS[name]().fit(x, y), x[:9] + 0.3
    if p.form == "affine":
        offset = p.transform(np.zeros((1, 5)))
        expected = new @ (p.transform(np.eye(5)) - offset) + offset
    else:
        logits = -p.gamma_ * cdist(new, p.anchors_, "sqeuclidean")
        if p.form == "kernel":
            expected = np.exp(logits) @ p.dual_ + p.offset_
        else:
            logits[logits < np.sort(logits)[:, [-p.n_neighbors_]]] = -np.inf
            expected = special.softmax(logits, axis=1) @ p.embedding_
    assert_allclose(p.transform(new), expected, atol=1e-9)


@pytest.mark.parametrize("name", CAPPED)
def test_a_cap_is_applied_and_logged(name, caplog):
    x, y = blobs()
    with caplog.at_level(logging.INFO):
        PROJECTIONS[name](max_samples=60).fit(x, y)
        assert "max_samples" not in caplog.text
        capped = PROJECTIONS[name](max_samples=30).fit(x, y)
    assert "30 of 60 rows" in caplog.text
    kept = subsample(y, 30)
    assert_allclose(capped.transform(x), PROJECTIONS[name]().fit(x[kept], y[kept]).transform(x))


def test_a_subsample_keeps_proportions_and_rare_classes():
    y = np.repeat([0, 1, 2], [600, 300, 3])
    assert np.bincount(y[subsample(y, 92)]).tolist() == [60, 30, 2]
    assert np.bincount(y[subsample(y, 1)]).tolist() == [2, 2, 2]


def test_pca_is_scikit_learns():
    x, y = blobs()
    theirs = decomposition.PCA(3).fit_transform(x)
    assert_equal_but_for_sign(x @ directions("pca", x, y, 3), theirs)


def test_ica_unmixes_sources_despite_a_duplicated_column():
    random = np.random.default_rng(0)
    sources = random.uniform(-1, 1, (2000, 3))
    x = (sources @ random.normal(size=(3, 3)))[:, [0, 1, 2, 0]]
    z = x @ directions("ica", x, np.arange(2000) % 2, 4)
    assert z.shape[1] == 3
    assert np.abs(np.corrcoef(sources.T, z.T)[:3, 3:]).max(axis=1).min() > 0.99


@pytest.mark.parametrize("name", ["nda", "nwfe", "nca", "mcml"])
def test_supervised_maps_find_a_quiet_direction_that_pca_misses(name):
    random = np.random.default_rng(0)
    y = np.arange(120) % 2
    x = random.normal(size=(120, 1)) + random.normal(0, 0.3, (120, 4))
    x[:, 0] = 2 * y - 1 + random.normal(0, 0.2, 120)

    def correlation(method):
        return abs(np.corrcoef((x @ directions(method, x, y))[:, 0], y)[0, 1])

    assert correlation(name) > 0.9 and correlation("pca") < 0.3


@pytest.mark.parametrize("name", ["fda", "ulda", "olda"])
def test_on_full_rank_data_lda_does_not_see_the_projection(name):
    x, y = blobs((15, 20, 25), spread=1)
    lda, g = LinearDiscriminantAnalysis(solver="eigen").fit(x, y), directions(name, x, y)
    if name != "fda":  # which counts every class alike, whatever its size
        assert angle(g, lda.scalings_[:, :2]) < 1e-9
    x, y = blobs(spread=1)
    z = x @ directions(name, x, y)
    ours, theirs = (LinearDiscriminantAnalysis().fit(v, y).predict_proba(v) for v in (z, x))
    assert_allclose(ours, theirs, atol=1e-6)


def test_ulda_is_uncorrelated_and_olda_orthogonal():
    x, y = blobs((15, 20, 25, 10))
    between, within = scatters(x, y)
    g, q = directions("ulda", x, y, 99), directions("olda", x, y, 99)
    assert_allclose(g.T @ (between + within) @ g, np.eye(3), atol=1e-10)
    values = linalg.eigvalsh(between, between + within)[::-1][:3]
    assert_allclose(g.T @ between @ g, np.diag(values), atol=1e-10)
    assert_allclose(q.T @ q, np.eye(3), atol=1e-12)
    assert angle(g, q) < 1e-9


@pytest.mark.parametrize("name", ["ulda", "olda"])
def test_a_duplicated_or_constant_column_changes_no_posterior(name):
    x, y = blobs(spread=1)
    padded = np.hstack([x, 3 * x[:, :1], np.ones((60, 1))])
    a, b = (v @ directions(name, v, y) for v in (x, padded))
    posteriors = [LinearDiscriminantAnalysis().fit(z, y).predict_proba(z) for z in (a, b)]
    assert_allclose(*posteriors, atol=1e-9)


def test_lda_qr_solves_its_eigenproblem_in_the_span_of_the_means():
    x, y = blobs((15, 20, 25))
    between, within = scatters(x, y)
    q = linalg.qr(means(x, y).T, pivoting=True)[0][:, :2]
    expected = q @ linalg.eigh(q.T @ within @ q, q.T @ between @ q)[1]
    g = directions("lda-qr", x, y, 99)
    assert angle(g, q) < 1e-9
    assert angle(g[:, :1], expected[:, :1]) < 1e-6


def test_lda_qr_is_fda_when_the_noise_is_white():
    x, y = blobs()
    x = x @ linalg.inv(linalg.cholesky(scatters(x, y)[1]))
    assert_equal_but_for_sign(directions("lda-qr", x, y), directions("fda", x, y))


def test_the_ofnda_variant_equals_its_formulas():
    x, y = blobs((15, 20, 25))
    distances = cdist(x, means(x, y), "seuclidean", V=x.var(axis=0))
    u = np.exp(-0.1251 * distances / distances.max(axis=0) * 2 / 0.75)
    u /= u.sum(axis=1, keepdims=True)
    assert_allclose(memberships(x, y), u)
    a = np.zeros((5, 5))
    for i in range(3):
        s, v = (u[y == i, i] ** 2).sum(), u[y == i, i] @ x[y == i]
        a += (0.99 / s + 0.01 / s**2) * np.outer(v, v)
    g = directions("ofnda-variant", x, y)
    assert angle(g, linalg.eigh(a, x.T @ x)[1][:, -2:]) < 1e-9
    assert_allclose(g.T @ g, np.eye(2), atol=1e-12)


def test_constant_memberships_give_uldas_span():
    x, y = blobs()
    assert angle(fuzzy_directions(x, y, np.full((60, 3), 1 / 3)), directions("ulda", x, y)) < 1e-9


def test_nda_equals_a_literal_loop_and_exceeds_fishers_rank():
    x, y = blobs((9, 12, 7))
    expected = np.zeros((5, 5))
    for a in range(len(x)):
        distances = np.linalg.norm(x - x[a], axis=1)
        order = [b for b in np.argsort(distances) if b != a]
        nearest = [[b for b in order if y[b] == j][:5] for j in range(3)]
        for j in {0, 1, 2} - {y[a]}:
            own, other = distances[nearest[y[a]][-1]], distances[nearest[j][-1]]
            offset = x[a] - x[nearest[j]].mean(axis=0)
            expected += min(own, other) / (own + other) * np.outer(offset, offset) / len(x)
    assert_allclose(nda_between(x, y, 5), expected, atol=1e-10)
    assert np.linalg.matrix_rank(expected) > 2
    leading = linalg.eigh(expected, scatters(x, y)[1])[1][:, -3:]
    assert angle(directions("nda", x, y, 3), leading) < 1e-6


def test_nda_with_whole_classes_and_equal_weights_is_parametric():
    x, y = blobs()
    between, within = scatters(x, y)
    assert_allclose(2 * nda_between(x, y, 20, power=0), 2 * within + 6 * between)  # w = 0.5


def test_nda_weights_run_from_nothing_to_a_half():
    weights = boundary_weights(np.array([0.0, 0, 2, 1, 3]), np.array([0.0, 4, 2, 3, 1]))
    assert weights.tolist() == [0.5, 0, 0.5, 0.25, 0.25]


def test_nwfe_scatters_have_eigenvalues_that_rotation_leaves_alone():
    x, y = blobs()
    rotation = linalg.qr(np.random.default_rng(1).normal(size=(5, 5)))[0]
    assert_allclose(*(linalg.eigvalsh(*nwfe_scatters(v, y)) for v in (x, x @ rotation)))


def test_mcml_loss_equals_its_definition_and_its_gradient_finite_differences():
    x, y = blobs((6, 8, 1))
    metric = np.cov(x.T) / 3
    logits = -(cdist(x, x, "mahalanobis", VI=metric) ** 2) - np.diag(np.full(15, np.inf))
    logs = special.log_softmax(logits, axis=1)
    expected = -sum(logs[i, (y == y[i]) & (np.arange(15) != i)].mean() for i in range(14))
    loss, gradient = mcml_loss(x, y, metric)
    assert loss == pytest.approx(expected)
    for i, j in zip(*np.triu_indices(5), strict=True):
        step = np.zeros((5, 5))
        step[i, j] = step[j, i] = 1e-6
        rise = mcml_loss(x, y, metric + step)[0] - mcml_loss(x, y, metric - step)[0]
        assert rise / 2 == pytest.approx((gradient * step).sum(), abs=1e-11)


def test_mcml_descends_through_semidefinite_metrics_to_one_minimum():
    x, y = blobs(spread=1)
    metrics = [mcml_metric(x, y, np.eye(5) / 5, steps) for steps in [*range(12), 1000]]
    losses = [mcml_loss(x, y, metric)[0] for metric in metrics]
    assert (np.diff(losses) <= 0).all() and losses[-1] < losses[0]
    assert min(linalg.eigvalsh(metric)[0] for metric in metrics) > -1e-12
    other = mcml_metric(x, y, np.diag([9.0, 0, 3, 0, 1]), 1000)
    assert mcml_loss(x, y, other)[0] == pytest.approx(losses[-1], rel=1e-6)
    g = PROJECTIONS["mcml"](5, max_steps=1000).fit(x, y).components_.T
    assert_allclose(g @ g.T, metrics[-1], atol=1e-3)  # the metric, and not its square


def test_kpca_maps_training_and_new_rows_as_scikit_learn_does():
    x, y = blobs()
    ours = PROJECTIONS["kpca"](4).fit(x, y)
    assert ours.gamma_ == pytest.approx(0.5 / np.median(pdist(x)) ** 2, rel=1e-3)
    theirs = decomposition.KernelPCA(4, kernel="rbf", gamma=ours.gamma_).fit(x)
    roots = np.sqrt(theirs.eigenvalues_)
    assert_equal_but_for_sign(ours.transform(x), theirs.eigenvectors_ * roots)
    assert_equal_but_for_sign(ours.transform(x + 0.5), theirs.transform(x + 0.5))


def test_akda_qr_equals_the_route_through_cholesky():
    x, y = blobs((15, 20, 25, 10))
    ours, counts = PROJECTIONS["akda-qr"](99).fit(x, y), np.bincount(y)
    among, rows = (
        np.exp(-ours.gamma_ * cdist(v, means(x, y), "sqeuclidean")) for v in (means(x, y), x)
    )
    inverse = linalg.inv(linalg.cholesky(among))
    big_y = np.sqrt(counts)[:, None] * (among - counts @ among / len(x)) @ inverse
    big_z = (rows - rows.mean(axis=0)) @ inverse
    values, vectors = linalg.eigh(big_y.T @ big_y, big_z.T @ big_z + AKDA_RIDGE * np.eye(4))
    assert (values > 1e-9).sum() == 3
    assert_equal_but_for_sign(ours.transform(x), rows @ inverse @ vectors[:, :0:-1])


def test_akda_qr_refuses_coincident_means():
    x, _ = blobs()
    with pytest.raises(InputError, match="same mean"):
        PROJECTIONS["akda-qr"]().fit(np.vstack([x, -x]), np.repeat([0, 1], 60))


def test_laplacian_eigenmaps_is_scikit_learns_and_extends_its_own_graph_exactly():
    x, y = blobs(spread=0.5)
    ours = PROJECTIONS["laplacian"](3).fit(x, y)
    joined = kneighbors_graph(x, 20).toarray()
    weights = np.maximum(joined, joined.T) * np.exp(-ours.gamma_ * cdist(x, x, "sqeuclidean"))
    theirs = manifold.SpectralEmbedding(3, affinity="precomputed", random_state=0)
    f = ours.embedding_ * (1 - ours.eigenvalues_)
    assert ours.n_parts_ == 1
    assert_equal_but_for_sign(f, theirs.fit_transform(weights))
    assert_allclose(weights @ ours.embedding_ / weights.sum(axis=1, keepdims=True), f, atol=1e-12)
    assert np.corrcoef(ours.transform(x)[:, 0], f[:, 0])[0, 1] > 0.95


def test_laplacian_eigenmaps_tells_the_parts_of_a_split_graph_apart(caplog):
    x, y = blobs((30, 30, 30), spread=50)
    with caplog.at_level(logging.INFO):
        z = PROJECTIONS["laplacian"]().fit_transform(x, y)
    assert "3 separate parts" in caplog.text
    assert_allclose(z, means(z, y)[y], atol=1e-9)
    assert np.linalg.matrix_rank(z - z.mean(axis=0), tol=1e-6) == 2  # neither is the constant


@pytest.mark.parametrize("name", ["laplacian", "isomap", "lle"])
def test_embeddings_unroll_a_spiral_for_new_rows(name):
    turn = np.linspace(3, 12, 400)
    x = turn[:, None] * np.column_stack([np.cos(turn), np.sin(turn)])
    fitted = PROJECTIONS[name](1, n_neighbors=6).fit(x[::2], turn[::2] > 7)
    assert abs(np.corrcoef(fitted.transform(x[1::2])[:, 0], turn[1::2])[0, 1]) > 0.95
