"""Lets a run that was stopped go on from the cells that it had finished."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from jaxfish._base import overrides
from jaxfish._base.errors import InputError
from jaxfish._engine import cluster, compute
from jaxfish._engine.journal import Journal, noting
from jaxfish._engine.packing import describe
from jaxfish._engine.programs import source_fingerprint
from jaxfish._study.request import Stage
from jaxfish._study.study import Study

UNFINISHED = ".jaxfish-unfinished"


def open_journal(
    study: Study, until: Stage, input_hashes: Mapping[Path, str], folder: Path | None
) -> AbstractContextManager[Journal | None]:
    """The journal of this run in the folder of its results, if it can have one."""
    identity = _identity(study, input_hashes)
    _check_same_in_all_processes(identity)
    holds_function = "<function" in identity  # nothing would show that the function has changed
    if folder is None or holds_function:
        return nullcontext()
    # A finished fit removes its own journal, which must not be that of a stopped run.
    name = UNFINISHED if until == "projection" else f"{UNFINISHED}-{until}"
    return noting(folder / name, identity)


def _identity(study: Study, input_hashes: Mapping[Path, str]) -> str:
    """A text of all that decides a run's numbers: the study, its files, and the program."""
    settings = study.settings.as_dict()
    del settings["language"], settings["report"]
    files = list(input_hashes.values())
    return overrides.as_label([settings, files, source_fingerprint(), compute.current().precision])


def _check_same_in_all_processes(identity: str) -> None:
    identities = cluster.process_group().exchange(describe(identity).encode())
    if len(set(identities)) > 1:
        raise InputError("the processes differ in their study, its files, or their jaxfish or JAX")
