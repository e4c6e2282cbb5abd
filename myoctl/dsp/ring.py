"""A preallocated ring buffer."""

import numpy as np

from myoctl.arrays import Floats


class RingBuffer:
    """The newest `length` samples of each channel.

    Each sample is stored twice, `length` apart, so that the window is always one contiguous view.
    """

    def __init__(self, channels: int, length: int) -> None:
        self._data = np.zeros((channels, 2 * length))
        self._length = length
        self._oldest = 0

    def write(self, samples: Floats) -> None:
        """Append (channels, n) samples, n being at most the buffer's length."""
        data, length, start = self._data, self._length, self._oldest
        stop = start + samples.shape[1]
        data[:, start:stop] = samples
        if stop <= length:
            data[:, start + length : stop + length] = samples
        else:
            data[:, start + length :] = samples[:, : length - start]
            data[:, : stop - length] = samples[:, length - start :]
        self._oldest = stop % length

    def window(self) -> Floats:
        """A (channels, length) view, oldest sample first, valid until the next write."""
        return self._data[:, self._oldest : self._oldest + self._length]
