"""What Slurm's srun and Open MPI's mpirun tell a process through its environment."""

import os
import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from jaxfish._base.errors import InputError

# Open MPI 5 names a job after the program, the host and the process that launched it.
_JOB_NAME = re.compile(r"[a-z]+-(?P<host>.+)-\d+@\d+")
_PORTS = range(61_440, 65_536)


@dataclass(frozen=True)
class Launch:
    """This process among those that a launcher has started.

    Attributes:
        rank: Its number among all of them.
        size: How many there are.
        local_rank: Its number among those of its machine.
        local_size: How many those are.
    """

    rank: int
    size: int
    local_rank: int
    local_size: int

    @classmethod
    def find(cls, environment: Mapping[str, str] = os.environ) -> "Launch | None":
        """Open MPI comes first, since it may have used srun to reach its machines."""
        if "OMPI_COMM_WORLD_SIZE" in environment:
            names = ("RANK", "SIZE", "LOCAL_RANK", "LOCAL_SIZE")
            rank, size, local_rank, local_size = (
                int(environment.get(f"OMPI_COMM_WORLD_{name}", "0")) for name in names
            )
        elif "SLURM_STEP_NUM_TASKS" in environment:
            names = ("PROCID", "STEP_NUM_TASKS", "LOCALID", "NODEID")
            rank, size, local_rank, node = (
                int(environment.get(f"SLURM_{name}", "0")) for name in names
            )
            by_node = _tasks_by_node(environment.get("SLURM_STEP_TASKS_PER_NODE", ""))
            local_size = by_node[node] if node < len(by_node) else size
        else:
            return None
        return cls(rank, size, local_rank, local_size or size) if size > 1 else None

    def own_gpus(self, visible: int) -> list[int]:
        """This process's share of the GPUs that it can see.

        If they are fewer than the processes, the launcher has as a rule given each its own.
        """
        if visible == 0:
            return [self.local_rank]
        if visible < self.local_size:
            return [self.local_rank % visible]
        first = visible * self.local_rank // self.local_size
        return list(range(first, visible * (self.local_rank + 1) // self.local_size))


def _tasks_by_node(text: str) -> list[int]:
    """Slurm writes 4, 4, 4 and 1 as "4(x3),1"."""
    counts = []
    for tasks, nodes in re.findall(r"(\d+)(?:\(x(\d+)\))?", text):
        counts += [int(tasks)] * int(nodes or 1)
    return counts


def visible_gpus(environment: Mapping[str, str] = os.environ) -> int:
    """How many NVIDIA cards this process may use, found without starting their driver."""
    listed = environment.get("CUDA_VISIBLE_DEVICES")
    if listed is None:
        return len(list(Path("/dev").glob("nvidia[0-9]*")))
    return len([each for each in listed.split(",") if each.strip()])


def open_mpi_coordinator(launch: Launch, environment: Mapping[str, str] = os.environ) -> str | None:
    """Where process 0 listens under Open MPI 5. JAX finds that itself under version 4 and Slurm."""
    job = environment.get("PMIX_NAMESPACE", "")
    if (
        "OMPI_COMM_WORLD_SIZE" not in environment
        or "OMPI_MCA_orte_hnp_uri" in environment
        or not job
    ):
        return None
    port = _PORTS[zlib.crc32(job.encode()) % len(_PORTS)]
    if launch.local_size == launch.size:
        return f"127.0.0.1:{port}"
    named = _JOB_NAME.fullmatch(job)
    here = environment.get("PMIX_HOSTNAME", "")
    if named is None or (launch.rank == 0 and _short(here) != _short(named["host"])):
        raise InputError(
            "process 0 does not run where mpirun does, so the others cannot find it; name its "
            "host with --coordinator HOST:PORT"
        )
    return f"{named['host']}:{port}"


def _short(host: str) -> str:
    return host.partition(".")[0]
