import numpy as np
from scipy import signal


def awkward_windows(n):
    random = np.random.default_rng(n)
    spike = random.normal(size=n)
    spike[n // 3] = 1e4
    return np.array(
        [
            random.normal(size=n),
            signal.lfilter([1], [1, -1.2, 0.6], random.normal(size=n)),
            random.integers(-3, 4, n),
            random.choice([-1.0, 2.0], n),
            spike,
            np.zeros(n),
        ]
    )
