"""A pool of threads for work that leaves the interpreter free: kernels, sorting, and NumPy's loops."""

import functools
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")
Result = TypeVar("Result")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    def quietly(item: Item) -> Result:
        with np.errstate(over="ignore", invalid="ignore"):  # an overflow is left for the caller to find in the result
            return work(item)

    return list(_pool(os.getpid()).map(quietly, items))


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Some threads to spare, which compute while others wait for Python. A forked process needs its own."""
    return ThreadPoolExecutor(cores() + 2, thread_name_prefix="jaxfish")
