"""Noticing a stream that has frozen: it still delivers, but the same samples over and over."""

import numpy as np

from myoctl.arrays import Floats
from myoctl.dsp.health import row_digests
from myoctl.model.metadata import Metadata

LONGEST_LOOP_S = 0.4
PROOF_S, COARSE_PROOF_S = 0.03, 0.15  # of exact repetition; a coarse ADC repeats itself by chance


class FreezeWatch:
    def __init__(self, metadata: Metadata) -> None:
        rate, patience = metadata.framing.rate_hz, metadata.health.patience
        self._proof = max(round((COARSE_PROOF_S if any(patience) else PROOF_S) * rate), 12)
        self._length = self._proof + round(LONGEST_LOOP_S * rate)
        self._still_at_rest = max(patience) < 0
        self._history = np.empty(0)

    def frozen(self, samples: Floats) -> bool:
        """Do the newest rows repeat earlier ones exactly? Live EMG never does."""
        with np.errstate(all="ignore"):
            digests = row_digests(samples[-self._length :])
        self._history = history = np.concatenate([self._history, digests])[-self._length :]
        newest = history[-self._proof :]
        starts = np.flatnonzero(history[: -self._proof] == newest[0])
        if not len(starts) or (self._still_at_rest and len(set(newest.tolist())) < self._proof / 2):
            return False
        return bool((history[starts[:, None] + np.arange(self._proof)] == newest).all(axis=1).any())
