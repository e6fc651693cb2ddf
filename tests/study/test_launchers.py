"""Processes under Slurm and Open MPI: their numbers, their GPUs, and how they find each other."""

import sys
from types import SimpleNamespace

import jax
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import command, study_folder

import jaxfish as jf
from jaxfish._cli.launchers import Launch, open_mpi_coordinator, visible_gpus
from jaxfish._engine import cluster

SLURM = {
    "SLURM_STEP_NUM_TASKS": "10",
    "SLURM_PROCID": "9",
    "SLURM_LOCALID": "1",
    "SLURM_NODEID": "2",
    "SLURM_STEP_TASKS_PER_NODE": "4(x2),2",
}


def open_mpi_5(rank, host):
    return {
        "OMPI_COMM_WORLD_SIZE": "8",
        "OMPI_COMM_WORLD_RANK": str(rank),
        "OMPI_COMM_WORLD_LOCAL_RANK": str(rank % 4),
        "OMPI_COMM_WORLD_LOCAL_SIZE": "4",
        "PMIX_NAMESPACE": "prterun-gpu-node-1-17573@1",
        "PMIX_HOSTNAME": host,
    }


def coordinator(environment):
    return open_mpi_coordinator(Launch.find(environment), environment)


def test_a_launcher_s_numbers_are_read_and_open_mpi_s_come_first():
    assert Launch.find(SLURM) == Launch(rank=9, size=10, local_rank=1, local_size=2)
    assert Launch.find(SLURM | open_mpi_5(6, "b")) == Launch(6, 8, 2, 4)
    assert Launch.find({}) is Launch.find({"SLURM_STEP_NUM_TASKS": "1"}) is None


@given(processes=st.integers(1, 8), spare=st.integers(0, 8))
def test_each_gpu_of_a_machine_goes_to_one_process(processes, spare):
    gpus = processes + spare
    shares = [Launch(0, 9, rank, processes).own_gpus(gpus) for rank in range(processes)]
    assert all(shares)
    assert [gpu for share in shares for gpu in share] == list(range(gpus))


def test_a_process_that_was_given_its_own_gpu_takes_that():
    assert Launch(3, 4, 3, 4).own_gpus(visible_gpus({"CUDA_VISIBLE_DEVICES": "3"})) == [0]


def test_under_open_mpi_5_all_processes_name_the_same_coordinator():
    first = coordinator(open_mpi_5(0, "gpu-node-1.example"))
    assert first == coordinator(open_mpi_5(5, "gpu-node-2"))
    assert first.startswith("gpu-node-1:")
    on_one_machine = open_mpi_5(0, "any") | {"OMPI_COMM_WORLD_LOCAL_SIZE": "8"}
    assert coordinator(on_one_machine).startswith("127.0.0.1:")
    assert coordinator(SLURM) is None
    with pytest.raises(jf.InputError, match="name its host with --coordinator"):
        coordinator(open_mpi_5(0, "gpu-node-2"))


def test_an_independent_task_joins_no_others_and_takes_its_own_gpus(tmp_path, monkeypatch):
    for name, value in (SLURM | {"CUDA_VISIBLE_DEVICES": "0,1,2,3"}).items():
        monkeypatch.setenv(name, value)
    settings = {}
    monkeypatch.setattr(jax.config, "update", settings.__setitem__)
    arguments = ("fit", study_folder(tmp_path), "--out", tmp_path / "out", "--independent")
    assert command(*arguments).exit_code == 0
    assert (tmp_path / "out" / "recruitment.csv").exists()
    assert settings["jax_cuda_visible_devices"] == "2,3"
    assert "--independent: cannot go with" in command(*arguments, "--process", 0).output


@pytest.mark.parametrize("module", [None, SimpleNamespace(global_state=SimpleNamespace())])
def test_a_jax_that_has_moved_its_store_is_named(module, monkeypatch):
    monkeypatch.setitem(sys.modules, "jax._src.distributed", module)
    with pytest.raises(jf.InputError, match=f"under JAX {jax.__version__}, which has moved"):
        cluster.distributed_state()
