"""Joins the other processes of a run, and ends this one when any of them fails."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._cli import terminal
from jaxfish._cli.launchers import Launch, open_mpi_coordinator, visible_gpus

_LOOPBACK = ("localhost", "127.", "[::1]")


def launched_together() -> bool:
    """Whether Slurm's srun or Open MPI's mpirun started several of this process."""
    return Launch.find() is not None


def take_own_gpus() -> list[int] | None:
    """Keep to this process's share of its machine's GPUs, if a launcher started several."""
    launch = Launch.find()
    if launch is None or "JAX_LOCAL_DEVICE_IDS" in os.environ:  # by which a user chooses
        return None
    import jax

    own = launch.own_gpus(visible_gpus())
    jax.config.update("jax_cuda_visible_devices", ",".join(map(str, own)))
    return own


@contextmanager
def joined(coordinator: str | None, processes: int | None, process: int | None) -> Iterator[int]:
    """Yields this process's number. What is not given, JAX finds in the launcher's environment."""
    from jaxfish._engine import cluster

    _check_options(coordinator, processes, process)
    cluster.distributed_state()  # fails before any process waits for this one
    _connect(coordinator, processes, process)
    group = cluster.process_group()
    try:
        with group.watching(lambda reason: _end(f"{reason}. {terminal.GO_ON}", 1)):
            yield group.rank
    except BaseException as error:
        message = "it was interrupted" if isinstance(error, KeyboardInterrupt) else str(error)
        group.announce_failure(message)
        if not isinstance(error, InputError | KeyboardInterrupt):
            sys.excepthook(type(error), error, error.__traceback__)
        _end(message, 2 if isinstance(error, InputError) else 1)


def _check_options(coordinator: str | None, processes: int | None, process: int | None) -> None:
    if not launched_together() and None in (coordinator, processes, process):
        raise InputError(
            "expected all of --coordinator, --processes and --process, or a start by srun or mpirun"
        )
    if processes is not None and process is not None:
        checks.integer(process, "--process", at_least=0, at_most=processes - 1)
    if coordinator is not None and not coordinator.rpartition(":")[2].isdigit():
        raise InputError(f"found '{coordinator}', expected HOST:PORT", "--coordinator")


def _connect(coordinator: str | None, processes: int | None, process: int | None) -> None:
    import jax

    launch = Launch.find()
    if launch is not None:
        coordinator = coordinator or open_mpi_coordinator(launch)
        processes = launch.size if processes is None else processes
        process = launch.rank if process is None else process
    # Nothing passes between the devices of two processes, so no collectives are needed.
    jax.config.update("jax_cpu_collectives_implementation", None)
    jax.config.update("jax_enable_preemption_service", False)
    # A coordinator on this machine alone listens on no other interface.
    is_local = coordinator is not None and coordinator.startswith(_LOOPBACK)
    address = coordinator if is_local else None
    try:
        jax.distributed.initialize(
            coordinator, processes, process, take_own_gpus(), coordinator_bind_address=address
        )
    except ValueError as error:
        raise InputError(
            f"the other processes cannot be found ({error}); give --coordinator, --processes and "
            "--process"
        ) from None


def _end(message: str, status: int) -> NoReturn:
    """End this process at once. On the usual way out, JAX would wait for the others."""
    terminal.complain("Error", message)
    os._exit(status)


def stop_on_termination() -> None:
    """A scheduler's request to end is taken like Ctrl-C."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
