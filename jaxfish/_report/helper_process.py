"""A second process that draws the figures while the study goes on.

With its kernels cached, the example "pollock" takes 3.9 s of CPU time on the main thread if that
draws the figures too, and 2.4 s with the helper. The helper spends 2.2 s on another core. Half
of that is its start, which ends while the main process is still importing JAX. A thread would not
do, because matplotlib and JAX's tracing both hold the interpreter's lock.
"""

import gc
import importlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TYPE_CHECKING

from jaxfish._report.figures.files import INLINE_SVG, render
from jaxfish._report.figures.layout import Drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_helper: ContextVar[ProcessPoolExecutor | None] = ContextVar("helper", default=None)


@contextmanager
def helper_process() -> Iterator[None]:
    """Within this block a helper draws the figures, if the system can start one."""
    helper = _start_helper()
    if helper is None:
        yield
        return
    token = _helper.set(helper)
    try:
        yield
    finally:
        _helper.reset(token)
        # A shutdown alone would wait for figures that nobody wants any more.
        for child in multiprocessing.active_children():
            child.kill()
        helper.shutdown(cancel_futures=True)


def has_helper() -> bool:
    """Whether a figure that is begun now would be drawn by a helper."""
    return _helper.get() is not None


def start_rendering(drawing: Drawing, formats: list[str]) -> Callable[[], dict[str, bytes]]:
    """Hand a figure to the helper, and return a function that fetches its files.

    If there is no helper, or if it has died, that function draws the figure itself.
    """
    future = _submit(drawing, formats)

    def fetch() -> dict[str, bytes]:
        if future is not None:
            with suppress(BrokenExecutor, CancelledError):
                return future.result()
        return render(drawing, formats)

    return fetch


def _submit(drawing: Drawing, formats: list[str]) -> Future[dict[str, bytes]] | None:
    helper = _helper.get()
    if helper is None:
        return None
    try:
        return helper.submit(render, drawing, formats)
    except BrokenExecutor:
        return None


def _start_helper() -> ProcessPoolExecutor | None:
    try:
        context = multiprocessing.get_context("spawn")
        helper = ProcessPoolExecutor(1, context, initializer=_prepare_helper)
        helper.submit(int)  # the process starts with its first task
    except (OSError, NotImplementedError):  # a system without semaphores or spare processes
        return None
    return helper


def _prepare_helper() -> None:
    gc.set_threshold(200_000, 20, 100)  # its objects last until the process ends
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the main process to handle
    threading.Thread(target=_end_with_parent, daemon=True).start()
    # Load the libraries and the fonts now, while the main process is importing JAX.
    importlib.import_module("pandas")
    render(_draw_nothing, [INLINE_SVG])


def _draw_nothing(ax: "Axes") -> None:
    pass


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        os._exit(0)
