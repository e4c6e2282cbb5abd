"""How far the classes have moved since calibration, against the gaps between them.

With many features, a gesture that has changed shows as misfit. With few, as from envelope
electrodes, it lands on another class instead and looks right. Then only the whole picture tells:
most classes are met well off their centres, and no label can be trusted.
"""

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.model.rules import DisplacementRule


class Displacement:
    """The median over the classes of (|residual among the classes|² - noise) / nearest gap².

    It is scaled down where there are features enough for misfit to show the change.
    """

    def __init__(self, centres: Floats, step_s: float, rule: DisplacementRule) -> None:
        """`centres` are day 1's, whitened: (classes, features)."""
        (classes, width), self._rule = centres.shape, rule
        # Only movement among the classes can change a label.
        self._among = np.linalg.svd(centres - centres.mean(axis=0), False)[2][: classes - 1]
        squares = ((centres[:, None] - centres) ** 2).sum(axis=2)
        self._gaps = (np.sort(squares, axis=1)[:, 1] + 1e-9).tolist()
        self._unseen_by_misfit, self._step_s = min(2 * (classes - 1) / width, 1), step_s
        self.reset()

    def reset(self) -> None:
        self._seconds, self._means = [0.0] * len(self._gaps), [0.0] * len(self._gaps)
        self._trusted: dict[int, float] = {}
        self.value = 0.0  # in squared gaps: the median over the classes in use

    def observe(self, label: int, residual: Floats) -> None:
        """Take a window of a held gesture, less its class's centre."""
        among, rule = self._among.dot(residual), self._rule
        beyond_noise = min(
            (float(among.dot(among)) - len(among)) / self._gaps[label], rule.farthest
        )
        self._seconds[label] = seconds = min(self._seconds[label] + self._step_s, rule.memory_s)
        self._means[label] += min(self._step_s / seconds, 1) * (beyond_noise - self._means[label])
        self._trusted[label] = self._means[label] * seconds / (seconds + rule.trust_s)
        used = sorted(self._trusted.values())
        if len(used) > 1:  # one class that is off is that class's trouble
            self.value = self._unseen_by_misfit * used[(len(used) - 1) // 2]
