"""The decoder's own products against the graph, which is what another runtime would run."""

import copy
from pathlib import Path

import numpy as np
import onnxruntime
import pytest

from myoctl import read_recording
from myoctl.control.classes.rivals import Rivals
from myoctl.decoding.decoder import StreamDecoder
from myoctl.dsp.columns import turned
from myoctl.dsp.features import Extractor, Levels
from myoctl.dsp.windows import Framing, Windower
from myoctl.model import discriminant
from myoctl.model.file import read_model
from myoctl.model.placements import around_the_ring, ways
from myoctl.model.projector import Affine
from myoctl.model.ring import Ring, Turned, TurnedDistances
from myoctl.model.space import Space, without
from myoctl.recordings.recording import in_order_of
from tests.decoding.definitions import turned_copies
from tests.helpers import DEGREES, trained

RELEASED = Path(__file__).parents[1] / "compatibility/0.1.0"


@pytest.mark.parametrize("channels", [2, 3, 4, 5, 6, 7, 8, 32])
def test_every_turn_at_once_is_each_turn_by_itself(channels):
    levels, random = Levels([1] * channels, [1] * channels), np.random.default_rng(0)
    extractor = Extractor(
        ["mav", "zc", "correlation"], Framing(1e3, 9, 9, (20, 400), 0, []), levels
    )
    orders = [turned(extractor.columns, channels, *way) for way in ways(extractor)]
    np.testing.assert_array_equal(extractor.orders, orders)
    affine = Affine(random.normal(size=(extractor.width, 5)), random.normal(size=5))
    centres, constants = random.normal(size=(11, 5)), random.normal(size=(2 * channels, 5))
    distances = TurnedDistances(Ring(extractor.orders, affine), centres, plus=3)
    products = Turned(Ring(extractor.orders), affine.weights)
    for row in random.normal(size=(2, extractor.width)):
        expected = ((affine(row[orders])[:, None] - centres) ** 2).sum(axis=2) + 3
        assert expected.flat[distances.nearest(row)] == pytest.approx(expected.min())
        np.testing.assert_allclose(distances.sums, expected, rtol=1e-11)
        expected = row[orders] @ affine.weights + constants
        assert products.least(row, constants) == pytest.approx((expected.argmin(), expected.min()))
        np.testing.assert_allclose(products.sums, expected, atol=1e-11)


def test_a_feature_that_never_varies_costs_the_turned_distances_no_digits(day1):
    features = {"names": ["log_mav", "wamp"], "threshold": 0}  # every step counts
    model = trained(day1, "armband", features=features).model
    extractor, means = model.extractor(), model.class_means
    ring, row = around_the_ring(means, extractor), 0.7 * means[0] + 0.3 * means[1]
    apart = (row[ring.orders][:, None, None] - ring.means) @ model.projection.weights
    expected = np.vecdot(apart, apart).reshape(-1, len(means)) + DEGREES
    for shared in (None, Space(model, extractor, aligns=True).ring):
        found = discriminant.Discriminant(model, extractor, ring, shared).distances(row, None)
        np.testing.assert_allclose(found, expected, rtol=1e-7)


def assert_agrees_with_a_plain_runtime(model, samples):
    session = onnxruntime.InferenceSession(model.data, providers=["CPUExecutionProvider"])
    metadata, extract = model.metadata, model.extractor()
    windower = Windower(metadata.framing, metadata.health, metadata.hum)
    rows = np.array([extract(window)[0] for window, _ in windower.push(samples)])
    projected, scores = session.run(["projected", "scores"], {"features": rows})
    distances = np.vecdot(projected, projected)[:, None] - 2 * scores
    weights = (distances + DEGREES) ** (-DEGREES / 2)
    decisions = StreamDecoder(model, align=False).push(samples)
    whole = [k for k, each in enumerate(decisions) if each.raw_label and not each.bad_channels]
    assert len(whole) > 30
    ours = [list(decisions[k].probabilities.values()) for k in whole]
    np.testing.assert_allclose(ours, (weights / weights.sum(axis=1)[:, None])[whole], atol=1e-8)


@pytest.mark.parametrize("recipe", ["default", "armband", "hudgins", "norgaard-emg"])
def test_any_onnx_runtime_gives_the_decoders_probabilities(day1, recipe):
    assert_agrees_with_a_plain_runtime(trained(day1, recipe).model, day1.samples[:8000])


@pytest.mark.parametrize("name", ["armband", "norgaard-emg"])
def test_and_so_for_a_released_model(name):
    model, recording = read_model(RELEASED / f"{name}.onnx"), read_recording(RELEASED / "day2.edf")
    assert_agrees_with_a_plain_runtime(model, in_order_of(model.channels, recording).samples)


@pytest.mark.parametrize("part", [-1, 0, 1])
@pytest.mark.parametrize("lost", [[], [1, 6]])
def test_turning_the_window_back_finds_the_nearest_turned_copy(ring_model, part, lost):
    extractor, means = ring_model.extractor(), ring_model.class_means
    space = Space(ring_model, extractor, aligns=True)
    blind = space.blind(space.of_channel[lost].any(axis=0)).rows if lost else None
    rivals = Rivals(space, means[:3], means[3:5])
    for point in without(space.centres[0], blind) * 0.9:
        expected = [
            ((point - without(space.patterns(rows)[part], blind)) ** 2).sum(axis=1).min()
            for rows in (turned_copies(means[:3], extractor), means[3:5])
        ]
        assert rivals.nearest(point, space.gradient(point), part, blind) == pytest.approx(expected)


def test_a_decoder_refuses_to_be_copied_since_its_kernels_would_not_be(ring_model):
    with pytest.raises(TypeError, match="Make another"):
        copy.deepcopy(StreamDecoder(ring_model))


def test_a_loss_too_large_to_solve_for_every_turn_is_solved_for_the_likeliest(
    ring_model, monkeypatch
):
    extractor, means, bad = ring_model.extractor(), ring_model.class_means, np.arange(8) == 2
    ring, belief = around_the_ring(means, extractor), np.eye(48)[16]
    every = discriminant.Discriminant(ring_model, extractor, ring).distances(means[0], bad, belief)
    monkeypatch.setattr(discriminant, "AFFORDABLE", 1)
    few = discriminant.Discriminant(ring_model, extractor, ring).distances(means[0], bad, belief)
    np.testing.assert_allclose(few[15:18], every[15:18])
    assert np.isfinite(every).all()
    assert np.isinf(np.delete(few, [15, 16, 17], axis=0)).all()
