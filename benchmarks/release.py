"""This checkout beside the first release, which is taken from Git. Each has its own process."""

import json
import os
import subprocess
import sys
import tarfile
import tempfile
import warnings
from contextlib import ExitStack, contextmanager
from functools import partial
from io import BytesIO
from pathlib import Path

import numpy as np
from timing import print_ratio, print_row, race

RELEASE = "a1a2a29"
ROOT = Path(__file__).resolve().parent.parent
REAL_STOCKS = ROOT.parent / "shared" / "stocks"
STOCKS = [
    ROOT / "jaxfish" / "_examples" / "pollock",
    REAL_STOCKS / "pollock_sea_of_japan",
    REAL_STOCKS / "plaice_north_sea",
]


@contextmanager
def searcher(source):
    """Yields a function that has the jaxfish in this folder search for a stock's points."""
    environment = os.environ | {"PYTHONPATH": str(source)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, __file__], env=environment, **pipes) as process:

        def search(stock):
            print(stock, file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield search


def serve():
    """Answer each line that names a stock with its points."""
    import jaxfish as jf

    warnings.simplefilter("ignore", jf.AdviceWarning)
    models = {}
    for line in sys.stdin:
        if line not in models:
            stock = jf.read_stock(line.strip())
            models[line] = jf.Model(stock, jf.fit_recruitment(stock))
        table = jf.reference_points(models[line]).table
        print(json.dumps({name: table[name].tolist() for name in ("ssb", "ssb_se")}), flush=True)


@contextmanager
def release_folder():
    """Yields a folder that holds the release's package, or None if Git does not have it."""
    archive = subprocess.run(["git", "archive", RELEASE, "jaxfish"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        print(f"\nNothing is set beside the release, since Git does not have {RELEASE}")
        yield None
        return
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        yield folder


def search():
    with ExitStack() as stack:
        folder = stack.enter_context(release_folder())
        if folder is None:
            return
        searchers = {"now": ROOT, RELEASE: folder}
        searchers = {name: stack.enter_context(searcher(at)) for name, at in searchers.items()}
        for stock in filter(Path.is_dir, STOCKS):
            runs = {name: partial(each, stock) for name, each in searchers.items()}
            times = race(f"The search for the points of {stock.name}", runs, rounds=15)
            print_ratio(times, "now", RELEASE, target=0.5)
            now, then = (run() for run in runs.values())
            moved = np.abs(np.subtract(now["ssb"], then["ssb"])) / now["ssb_se"]
            print_row("largest change of an SSB, in standard errors", f"{moved.max():8.3f}")


if __name__ == "__main__":
    serve()
