"""Several processes that run the same program, each taking a share of every grid.

They exchange only summaries, through the key-value store of `jax.distributed`. So they need no link but the one to
the first process, and may have different devices.
"""

import functools
import itertools
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import jax
import numpy as np

from jaxfish._engine.packing import pack, unpack

Item = TypeVar("Item")

_FOR_EVER = 2**31 - 1  # milliseconds
_BEAT, _SILENCE = 1.0, 15.0  # seconds between signs of life, and without one before a process counts as dead
_FAILURE = "jaxfish/alive/failure"


class ProcessGroup:
    """Every process must make the same calls in the same order."""

    def __init__(self, client: Any, rank: int, size: int) -> None:
        self._client, self.rank, self.size, self._rounds = client, rank, size, itertools.count()

    def share(self, items: Sequence[Item]) -> list[Item]:
        """This process's stretch of them."""
        return list(items[len(items) * self.rank // self.size : len(items) * (self.rank + 1) // self.size])

    def joined(self, own: list[Any]) -> list[Any]:
        """Every process's named arrays, in their order."""
        return own if self.size == 1 else [item for content in self.exchange(pack(own)) for item in unpack(content)]

    def of_leader(self, own: list[Any]) -> list[Any]:
        return self.joined(own if self.rank == 0 else [])

    def least(self, number: int) -> int:
        return int(min(item["number"] for item in self.joined([{"number": np.array(number)}])))

    def exchange(self, content: bytes) -> list[bytes]:
        if self.size == 1:
            return [content]
        number = next(self._rounds)
        self._client.key_value_set_bytes(f"jaxfish/{number}/{self.rank}", content)
        contents = [
            self._client.blocking_key_value_get_bytes(f"jaxfish/{number}/{rank}", _FOR_EVER)
            for rank in range(self.size)
        ]
        self._client.key_value_delete(f"jaxfish/{number - 1}/{self.rank}")  # all have read it, or none would be here
        return contents

    @contextmanager
    def watching(self, stop: Callable[[str], None]) -> Iterator[None]:
        """Call `stop` with the reason as soon as another process fails or falls silent. All end the block together."""
        over = threading.Event()

        def watch() -> None:
            if reason := self._watch(over):
                stop(reason)

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
            self.exchange(b"done")
        finally:
            over.set()
            watcher.join(2 * _BEAT)

    def announce_failure(self, message: str) -> None:
        with suppress(jax.errors.JaxRuntimeError):
            self._client.key_value_set(_FAILURE, f"process {self.rank} stopped: {message}")
        if self.rank == 0:
            time.sleep(3 * _BEAT)  # it holds the store, from which the others have yet to learn why

    def _watch(self, over: threading.Event) -> str | None:
        heard: dict[int, tuple[str | None, float]] = {}
        for beat in itertools.count():
            try:
                self._client.key_value_set(f"jaxfish/alive/{self.rank}", str(beat), allow_overwrite=True)
                signs, now = dict(self._client.key_value_dir_get("jaxfish/alive")), time.monotonic()
            except jax.errors.JaxRuntimeError:
                break
            if _FAILURE in signs:
                return signs[_FAILURE]
            for rank in range(self.size):
                if (sign := signs.get(f"jaxfish/alive/{rank}")) != heard.get(rank, ("", 0))[0]:
                    heard[rank] = sign, now
                elif now > heard[rank][1] + _SILENCE:
                    return f"process {rank} has died, or cannot be reached"
            if over.wait(_BEAT):
                return None
        return "process 0 has died, or cannot be reached"


ALONE = ProcessGroup(None, 0, 1)


def process_group() -> ProcessGroup:
    return _team() if jax.distributed.is_initialized() else ALONE


@functools.cache
def _team() -> ProcessGroup:
    from jax._src.distributed import global_state  # JAX has no public name for its store

    return ProcessGroup(global_state.client, global_state.process_id, global_state.num_processes)
