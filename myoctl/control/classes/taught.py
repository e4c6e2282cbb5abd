"""Movement that the wearer taught as no command, against which a motion must start."""

import math

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.model.start_rule import TaughtRule


def discriminants(lesson: Floats, centre: Floats, rule: TaughtRule) -> Floats:
    """Shrunk linear discriminants of a class, against the nearest of a lesson's (n, d) patterns.

        w = (I + spread cov(lesson))^-1 (centre - pattern)

    Each row is scaled so that 1 + w . (point - centre) is 1 at the class and 0 at the boundary.
    The lesson's mean would be mostly rest, and would say little of what moves the limb.
    """
    apart, deviations = centre - lesson, lesson - lesson.mean(axis=0)
    apart = apart[np.argsort(np.vecdot(apart, apart))[: rule.nearest]]
    # By Woodbury's identity, since there are far fewer patterns than features.
    inner = deviations @ deviations.T + len(lesson) / rule.spread * np.eye(len(lesson))
    weights = apart - np.linalg.solve(inner, deviations @ apart.T).T @ deviations
    to_boundary = np.maximum(
        np.vecdot(weights, apart) / 2, rule.margin * np.linalg.norm(weights, axis=1)
    )
    scaled: Floats = weights / (to_boundary[:, None] + 1e-9)
    return scaled


class Taught:
    """The discriminants of all lessons. Each has its own, so a long one drowns no short one."""

    def __init__(self, lessons: list[Floats], centres: Floats, rule: TaughtRule) -> None:
        self._weights = [
            np.vstack([discriminants(lesson, centre, rule) for lesson in lessons])
            for centre in centres
        ]

    def side(self, label: int, residual: Floats) -> float:
        """Of a window less its centroid: 1 at the class, 0 at the boundary, and -1 at a pattern."""
        return 1 + float(self._weights[label].dot(residual).min())


def cost(side: float, starting: bool, rule: TaughtRule) -> float:
    """Nats against a motion. One that is under way ends only well past the boundary."""
    if side < (0 if starting else rule.ends):
        return math.inf
    return rule.nats * max(rule.wary - side, 0) * starting
