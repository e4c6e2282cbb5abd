"""A small cache that holds no reference to its owner, so that the owner is freed at once."""

from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Recent(Generic[Value]):
    """The values that were last asked for."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._values: dict[Hashable, Value] = {}

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        value = self._values.pop(key, None)
        if value is None:
            if len(self._values) == self._most:  # first, so that no more than `most` ever exist
                del self._values[next(iter(self._values))]
            value = make()
        self._values[key] = value
        return value
