"""Draws sketches: here and now, or in a helper process while the study goes on."""

import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from jaxfish._report.sketch import Sketch

_helper: ContextVar[ProcessPoolExecutor | None] = ContextVar("helper", default=None)


@contextmanager
def helper_process() -> Iterator[None]:
    """matplotlib and JAX's tracing each want the interpreter to themselves, so the figures get one of their own."""
    try:
        pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), initializer=_prepare)
        pool.submit(int)  # start it now
    except (OSError, NotImplementedError):  # a system without semaphores or spare processes
        yield
        return
    token = _helper.set(pool)
    try:
        yield
    finally:
        _helper.reset(token)
        for child in multiprocessing.active_children():
            child.kill()
        pool.shutdown(cancel_futures=True)


def has_helper() -> bool:
    return _helper.get() is not None


def start_drawing(sketch: Sketch, formats: list[str]) -> Callable[[], dict[str, bytes]]:
    """Returns the function that fetches the files. Without a helper, or if that has died, it draws them itself."""
    pool, future = _helper.get(), None
    with suppress(BrokenExecutor):
        future = None if pool is None else pool.submit(sketch.render, formats)

    def fetch() -> dict[str, bytes]:
        with suppress(BrokenExecutor, CancelledError):
            if future is not None:
                return future.result()
        return sketch.render(formats)

    return fetch


def _prepare() -> None:
    gc.set_threshold(200_000, 20, 100)  # its objects last until the process ends
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the main process to handle
    threading.Thread(target=_end_with_parent, daemon=True).start()
    Sketch("", "").render(["page"])  # imports matplotlib and loads its fonts


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)
