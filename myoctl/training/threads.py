"""The same recordings give the same file, however many threads the caller's BLAS has."""

from collections.abc import Callable
from functools import cache, wraps
from typing import ParamSpec, TypeVar

from threadpoolctl import ThreadpoolController

P = ParamSpec("P")
T = TypeVar("T")
_pools = cache(ThreadpoolController)  # finding the libraries takes milliseconds


def on_one_thread(function: Callable[P, T]) -> Callable[P, T]:
    """Threads add in another order, and at these sizes gain nothing."""

    @wraps(function)
    def limited(*arguments: P.args, **options: P.kwargs) -> T:
        with _pools().limit(limits=1):
            return function(*arguments, **options)

    return limited
