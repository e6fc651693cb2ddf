"""Writers of small results.

`test_result_folders.py` runs them in processes of their own, to race or to be killed.
"""

import hashlib
import itertools
import json
import os
import shutil
import signal
import sys
import tempfile
from pathlib import Path

from jaxfish._io.results.output import check_folder, write_results

NAMES = {
    "old": ["abc.csv", "stale.csv", "projection.csv"],
    "new": ["abc.csv", "projection.csv", "added.csv"],
}


def files_of(run):
    return {name: f"{name}\nof the {run} run\n".encode() for name in NAMES.get(run, NAMES["new"])}


def write(folder, run):
    return write_results(folder, files_of(run), {"run": run})


def write_as_released(folder, run):
    """The steps by which jaxfish 0.1.0 wrote.

    Never change them: they stand for what users' folders hold.
    """
    files = files_of(run)
    hashes = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    record = {"program": "jaxfish", "format_version": 1, "run": run, "files": hashes}
    files = {"run.json": json.dumps(record, indent=2).encode() + b"\n", **files}
    stale = ["stale.csv"] if (folder / "stale.csv").exists() else []
    staging = Path(tempfile.mkdtemp(prefix=".jaxfish-", dir=folder))
    for name, content in files.items():
        (staging / name).write_bytes(content)
    for name in (*stale, *files):
        if (folder / name).exists():
            (folder / name).replace(staging / f"earlier-{name}")
        if name in files:
            (staging / name).replace(folder / name)
    shutil.rmtree(staging)


def kill_at(step):
    """Have this process killed just before its `step`th change to the disk.

    The moment just after it opens a file to write counts as a step too.
    """
    steps = itertools.count()

    def count(event, arguments):
        opens = event == "open" and arguments[2] & os.O_CREAT and arguments[1] is not None
        changes_disk = opens or event in ("os.mkdir", "os.rename", "os.remove", "os.rmdir")
        if changes_disk and next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)
        if opens and next(steps) == step:
            os.close(os.open(arguments[0], os.O_CREAT, 0o666))
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(count)


def kill_at_every_step(action, into, *origins):
    """Leave in `into` a copy of each origin for each step at which the action can be killed."""
    actions = {
        "write": lambda folder: write(folder, "new"),
        "write as released": lambda folder: write_as_released(folder, "new"),
        "recover": lambda folder: check_folder(folder, []),
    }
    for origin in map(Path, origins):
        for step in itertools.count():
            folder = shutil.copytree(origin, Path(into) / f"{origin.name}-{step:02}")
            if os.fork() == 0:
                kill_at(step)
                actions[action](folder)
                os._exit(0)
            status = os.waitstatus_to_exitcode(os.wait()[1])
            assert status in (0, -signal.SIGKILL)
            if status == 0:
                break


def write_on_request(run):
    """Write to each folder that standard input names, and answer with a line."""
    for line in sys.stdin:
        write(Path(line.strip()), run)
        print(flush=True)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
