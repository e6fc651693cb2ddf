"""A pool of threads for work that leaves the interpreter free: kernels, sorts and NumPy's loops."""

import functools
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")
Result = TypeVar("Result")

_SPARE_THREADS = 2  # they compute while others wait for the interpreter


def cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def in_threads(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Call `work` on each item, several at a time, and return the results in order.

    NumPy does not warn of an overflow there. The caller is to find it in the result.
    """

    def quietly(item: Item) -> Result:
        with np.errstate(over="ignore", invalid="ignore"):
            return work(item)

    return list(_pool(os.getpid()).map(quietly, items))


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """The pool of one process. A forked process has none of its parent's threads."""
    return ThreadPoolExecutor(cores() + _SPARE_THREADS, thread_name_prefix="jaxfish")
