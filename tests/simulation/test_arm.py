import numpy as np
from scipy import signal

from myoctl.simulation.arm import Arm, Routine


def amplitude(arm, gesture, effort=0.6):
    arm.perform(gesture, effort)
    arm.read(500)
    return np.diff(arm.read(4000), axis=0).std(axis=0)


def test_the_signal_is_seeded_and_does_not_depend_on_how_it_is_read():
    routine = Routine(Arm())
    pieces = np.concatenate([routine.read(n) for n in [0, 1, 7, 1500, 333, 2159]])
    np.testing.assert_array_equal(pieces, Routine(Arm()).read(4000))
    assert not np.allclose(pieces, Routine(Arm(seed=1)).read(4000))


def test_amplitude_follows_effort_and_gesture():
    arm = Arm()
    rest, weak, strong = (amplitude(arm, "flexion", effort) for effort in (0, 0.3, 0.9))
    assert rest.mean() * 2 < weak.mean() < strong.mean() / 2
    assert strong.argmax() in (0, 1, 2)
    assert amplitude(arm, "extension").argmax() in (3, 4)


def test_days_differ_but_the_arm_is_the_same():
    ratio = amplitude(Arm(day=2), "close") / amplitude(Arm(day=1), "close")
    assert 0.03 < np.log(ratio).std() < 0.4


def test_it_has_offsets_hum_and_the_band_of_emg():
    arm = Arm(rate=2000, mains_hz=60)
    relaxed = arm.read(8000)
    frequencies, power = signal.welch(relaxed[:, 0], 2000, nperseg=2000)
    assert frequencies[power.argmax()] == 60
    assert np.abs(relaxed.mean(axis=0)).max() > 1000
    arm.perform("close", 1)
    _, power = signal.welch(arm.read(8000)[:, 1], 2000, nperseg=2000)
    assert power[20:400].sum() > 0.9 * power.sum()
