import numpy as np
import pytest
from sklearn.model_selection import GroupKFold

import myoctl
from myoctl.model.recipe import load_recipe
from myoctl.training.train import train


@pytest.mark.parametrize("recipe", ["hudgins", "armband"])
def test_they_are_the_rows_that_training_fits(day2, recipe):
    training = train([day2], load_recipe(recipe))
    for source in (recipe, myoctl.Model(training.model)):
        rows, labels, _ = myoctl.extract_features(day2, source)
        assert (rows == training.features).all()
        assert labels.tolist() == [training.model.classes[index] for index in training.classes]


def test_groups_are_repetitions_and_no_fold_takes_a_whole_class(day1, day2, loaded):
    rows, labels, groups = myoctl.extract_features([day1, day2], loaded)
    count = len(day1.spans) + len(day2.spans)
    assert len(set(groups)) == len(set(zip(groups, labels, strict=True))) == count
    for folds in range(2, 7):
        for training, _ in GroupKFold(folds).split(rows, labels, groups):
            assert set(labels[training]) == set(labels)


def test_a_feature_of_ones_own_sees_the_same_windows(day2):
    def spoiling_mav(x, rate):
        mav = np.abs(x).mean() * rate / 1000
        x[:] = 0
        return mav

    recipe = {"features": {"names": ["mav"]}}
    ours = myoctl.extract_features(day2, recipe, feature=spoiling_mav)[0]
    np.testing.assert_allclose(ours, myoctl.extract_features(day2, recipe)[0])


@pytest.mark.parametrize(
    "feature",
    ["mav", np.std, len, lambda x, _: None, lambda x, _: x[x > 0], lambda x, _: np.fft.rfft(x)],
)
def test_a_feature_that_gives_no_row_is_refused(day2, loaded, feature):
    with pytest.raises(myoctl.InputError, match="`feature`"):
        myoctl.extract_features(day2, loaded, feature=feature)


@pytest.mark.parametrize("recipe", [None, "hudgins"])
def test_one_channel_is_enough(day2, recipe):
    one = myoctl.make_recording(day2.samples[:, 0], day2.rate, day2.spans)
    rows, labels, _ = myoctl.extract_features(one, recipe)
    assert np.isfinite(rows).all()
    assert set(labels) == {span.label for span in day2.spans}
