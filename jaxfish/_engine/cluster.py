"""Several processes that run the same program, each taking a share of every grid.

They exchange only summaries, through the key-value store of `jax.distributed`. So they need no link
but the one to the first process, which is the leader, and they may have different devices.
"""

import functools
import itertools
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, TypeVar, cast

import jax
import numpy as np

from jaxfish._base.errors import InputError
from jaxfish._engine.packing import Arrays, pack, unpack

Item = TypeVar("Item")
Packable = TypeVar("Packable", bound=Arrays | None)

_FOR_EVER = 2**31 - 1  # milliseconds
_HEARTBEAT_SECONDS = 1.0  # between a process's signs of life
_SILENCE_SECONDS = 15.0  # without such a sign, after which a process counts as dead
_HEARTBEATS = "jaxfish/alive"  # the folder of the store that has a key for each process
_FAILURE = f"{_HEARTBEATS}/failure"
_STORE_METHODS = (
    "key_value_set",
    "key_value_set_bytes",
    "key_value_dir_get",
    "key_value_delete",
    "blocking_key_value_get_bytes",
)


class _Heartbeat(NamedTuple):
    """The latest sign of life of a process, and when it was first seen."""

    sign: str | None
    seen_at: float


class ProcessGroup:
    """The processes of one run. Every one of them must make the same calls in the same order.

    Attributes:
        rank: The number of this process. The leader's is 0.
        size: The number of processes.
    """

    def __init__(self, store: Any, rank: int, size: int) -> None:
        """`store` is the client of JAX's key-value store. A process that is alone needs none."""
        self.rank = rank
        self.size = size
        self._store = store
        self._rounds = itertools.count()

    def share(self, items: Sequence[Item]) -> list[Item]:
        """The stretch of the items that falls to this process."""
        start = len(items) * self.rank // self.size
        stop = len(items) * (self.rank + 1) // self.size
        return list(items[start:stop])

    def exchange(self, content: bytes) -> list[bytes]:
        """Give this process's content, wait for all the others', and return them all by rank."""
        if self.size == 1:
            return [content]
        this_round = next(self._rounds)
        self._store.key_value_set_bytes(f"jaxfish/{this_round}/{self.rank}", content)
        contents = [
            self._store.blocking_key_value_get_bytes(f"jaxfish/{this_round}/{rank}", _FOR_EVER)
            for rank in range(self.size)
        ]
        # All have come to this round, so all have read the one before.
        self._store.key_value_delete(f"jaxfish/{this_round - 1}/{self.rank}")
        return contents

    def joined(self, own: list[Packable]) -> list[Packable]:
        """The lists of all processes, one after another."""
        if self.size == 1:
            return own
        lists = map(unpack, self.exchange(pack(own)))
        return cast(list[Packable], list(itertools.chain.from_iterable(lists)))

    def of_leader(self, own: list[Packable]) -> list[Packable]:
        """The leader's list, in every process."""
        return self.joined(own if self.rank == 0 else [])

    def least(self, number: int) -> int:
        """The least of the numbers that the processes give."""
        items = self.joined([{"number": np.array(number)}])
        return min(int(item["number"]) for item in items)

    @contextmanager
    def watching(self, stop: Callable[[str], None]) -> Iterator[None]:
        """Call `stop` with the reason as soon as another process fails or falls silent.

        All processes end the block together.
        """
        ended = threading.Event()

        def watch() -> None:
            reason = self._wait_for_failure(ended)
            if reason is not None:
                stop(reason)

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
            self.exchange(b"done")
        finally:
            ended.set()
            watcher.join(2 * _HEARTBEAT_SECONDS)

    def announce_failure(self, message: str) -> None:
        """Tell the processes that are `watching` why this one stops."""
        with suppress(jax.errors.JaxRuntimeError):
            self._store.key_value_set(_FAILURE, f"process {self.rank} stopped: {message}")
        if self.rank == 0:  # the store ends with the leader, and the others have yet to read it
            time.sleep(3 * _HEARTBEAT_SECONDS)

    def _wait_for_failure(self, ended: threading.Event) -> str | None:
        """Give signs of life and read the others'. Return what failed, or None once `ended`."""
        latest: dict[int, _Heartbeat] = {}
        for beat in itertools.count():
            try:
                signs = self._exchange_heartbeats(beat)
            except jax.errors.JaxRuntimeError:
                break  # the store is gone
            if _FAILURE in signs:
                return signs[_FAILURE]
            now = time.monotonic()
            for rank in range(self.size):
                sign = signs.get(f"{_HEARTBEATS}/{rank}")
                if rank not in latest or sign != latest[rank].sign:
                    latest[rank] = _Heartbeat(sign, now)
                elif now > latest[rank].seen_at + _SILENCE_SECONDS:
                    return f"process {rank} has died, or cannot be reached"
            if ended.wait(_HEARTBEAT_SECONDS):
                return None
        return "process 0 has died, or cannot be reached"

    def _exchange_heartbeats(self, beat: int) -> dict[str, str]:
        """Store this process's sign of life, and return all that are stored, without waiting."""
        self._store.key_value_set(f"{_HEARTBEATS}/{self.rank}", str(beat), allow_overwrite=True)
        return dict(self._store.key_value_dir_get(_HEARTBEATS))


ALONE = ProcessGroup(None, 0, 1)


def process_group() -> ProcessGroup:
    """The processes that `jax.distributed` has joined, or else this one alone."""
    return _distributed_group() if jax.distributed.is_initialized() else ALONE


@functools.cache
def _distributed_group() -> ProcessGroup:
    state = distributed_state()
    if not all(hasattr(state.client, method) for method in _STORE_METHODS):
        raise _store_has_moved()
    return ProcessGroup(state.client, state.process_id, state.num_processes)


def distributed_state() -> Any:
    """JAX's record of the joined processes. It has no public name.

    JAX's public collectives would not do: they give no way to pass on why a process has failed.
    """
    try:
        from jax._src.distributed import global_state
    except ImportError:
        raise _store_has_moved() from None
    if not all(hasattr(global_state, name) for name in ("client", "process_id", "num_processes")):
        raise _store_has_moved()
    return global_state


def _store_has_moved() -> InputError:
    return InputError(
        f"several processes cannot share a run under JAX {jax.__version__}, which has moved its "
        "key-value store (jax._src.distributed); update jaxfish, install an older JAX, or run one "
        "process"
    )
