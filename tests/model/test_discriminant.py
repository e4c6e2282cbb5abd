import numpy as np
import pytest
from scipy.spatial.distance import mahalanobis

from myoctl.dsp.columns import touching, turned
from myoctl.model.discriminant import Discriminant
from myoctl.model.placements import around_the_ring, fixed
from tests.helpers import DEGREES, trained


@pytest.mark.parametrize("lost", [[], [2], [0, 5]])
@pytest.mark.slow
def test_distances_are_those_of_the_marginal_gaussians(ring_model, day1, lost):
    extractor, bad = ring_model.extractor(), np.isin(np.arange(8), lost)
    ring = around_the_ring(ring_model.class_means, extractor)
    row = trained(day1, "armband").features[5]
    distances = Discriminant(ring_model, extractor, ring).distances(row, bad if lost else None)
    for placement in (0, 1, 17, 47):
        order, means = ring.orders[placement // 3], ring.means[placement % 3]
        kept = ~touching(extractor.columns, bad)[order]
        precision = np.linalg.inv(ring_model.covariance[np.ix_(kept, kept)])
        expected = [mahalanobis(row[order][kept], mean[kept], precision) ** 2 for mean in means]
        np.testing.assert_allclose(distances[placement] - DEGREES, expected, rtol=1e-6)


def test_adaptation_gives_the_distances_from_the_moved_centres(ring_model, day1):
    extractor, row = ring_model.extractor(), trained(day1, "armband").features[5]
    ring = around_the_ring(ring_model.class_means, extractor)
    discriminant, project = Discriminant(ring_model, extractor, ring), ring_model.projection
    offsets = np.random.default_rng(0).normal(size=discriminant.centres[0].shape)
    moved = discriminant.distances(row, None) + discriminant.added_by(offsets, row)
    for placement in (0, 1, 17, 47):
        apart = project(row[ring.orders[placement // 3]]) - project(ring.means[placement % 3])
        np.testing.assert_allclose(moved[placement], ((apart - offsets) ** 2).sum(axis=1) + DEGREES)
        np.testing.assert_allclose(discriminant.residual(row, 2, placement), apart[2], atol=1e-9)


@pytest.mark.parametrize(("steps", "mirrored"), [(1, False), (5, False), (0, True), (3, True)])
def test_reordering_the_features_undoes_reordering_the_channels(ring_model, steps, mirrored):
    extractor, random = ring_model.extractor(), np.random.default_rng(0)
    window = 1e8 * random.random((8, 8)) @ random.normal(size=(8, 250))  # far above the floors
    moved = np.empty_like(window)
    moved[(steps + (-1 if mirrored else 1) * np.arange(8)) % 8] = window
    order = turned(extractor.columns, 8, steps, mirrored)
    np.testing.assert_allclose(extractor(moved)[0][order], extractor(window)[0], atol=1e-6)


@pytest.mark.parametrize("recipe", ["hudgins", "norgaard-emg"])
def test_a_narrow_projection_sees_row_and_means_filled_in_by_regression(day1, recipe):
    training = trained(day1, recipe)
    model, row, bad = training.model, training.features[40], np.isin(np.arange(8), [1, 6])
    extractor, means = model.extractor(), model.class_means
    lost, scale = touching(extractor.columns, bad), np.sqrt(model.covariance.diagonal())
    correlation = model.covariance / np.outer(scale, scale)
    slopes = np.linalg.solve(correlation[np.ix_(~lost, ~lost)], correlation[np.ix_(~lost, lost)])
    rows = (np.vstack([row, means]) - means.mean(axis=0)) / scale
    rows[:, lost] = rows[:, ~lost] @ slopes
    projected = model.run(rows * scale + means.mean(axis=0))[0]

    discriminant = Discriminant(model, extractor, fixed(means, np.arange(len(row))))
    expected = ((projected[1:] - projected[0]) ** 2).sum(axis=1)
    np.testing.assert_allclose(discriminant.distances(row, bad)[0] - DEGREES, expected, rtol=1e-5)
