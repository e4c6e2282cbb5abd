"""A preallocated ring buffer."""

import numpy as np

from myoctl.base.arrays import Floats


class RingBuffer:
    """The newest `length` samples of each channel.

    On wrapping round it takes the samples that are still needed along to the front, so that the
    window is always one contiguous view.
    """

    def __init__(self, channels: int, length: int) -> None:
        self._data = np.zeros((channels, 3 * length))
        self._length = self._end = length

    def extend(self, n: int) -> Floats:
        """A (channels, n) view for the caller to fill with the next samples; n <= `length`."""
        if self._end + n > 3 * self._length:
            kept = self._length - n
            self._data[:, :kept] = self._data[:, self._end - kept : self._end]
            self._end = kept
        self._end += n
        return self._data[:, self._end - n : self._end]

    def write(self, samples: Floats) -> None:
        self.extend(samples.shape[1])[...] = samples

    def window(self) -> Floats:
        """A (channels, length) view, oldest sample first, valid until the next samples."""
        return self._data[:, self._end - self._length : self._end]
