"""Compiles every kind of run for three NVIDIA cards, without one: `python benchmarks/gpu.py DIR`.

All figures of a card are counts from XLA's compiler, and none is a time. It fails if a target is
missed. `DIR/large_grid` gets XLA's dump of the programs of one batch of the large grid on an A100.
"""

import argparse
import shutil
import sys
import tempfile
import time
import warnings
from pathlib import Path

import cards  # first, since it sets JAX up
from gpu_runs import ITERATIONS, KINDS
from traffic import Traffic

import jaxfish as jf

LARGE_GRID = "large grid"
LARGE_GRID_CELLS = 1000
MOST_HOST_SECONDS = 0.6
MOST_FETCHED = 100_000  # bytes for each cell
HEADINGS = {
    "calls": "Calls",
    "lanes": "Most lanes",
    "bytes": "GB moved",
    "each": "B / iteration-year",
    "launches": "Launches",
    "waits": "Waits",
    "temporaries": "Temporaries, GB",
    "memory": "Share of budget",
}


def dry_run(kind, card, dumps):
    with cards.DryRun(card, dumps, kind.real_iterations, kind.cards, kind.effort).running() as run:
        kind.run()
    return run


def first_batch(launches):
    """The largest call, and the one that drew its random numbers."""
    largest = max(launches, key=lambda launch: launch.traffic.bytes)
    earlier = launches[: launches.index(largest)]
    return [next(each for each in reversed(earlier) if not each.lanes), largest]


def bytes_of_an_iteration_year(launches, years):
    draw, call = first_batch(launches)
    return (draw.traffic.bytes + call.traffic.bytes) / (call.lanes * years)


def report(name, card, launches):
    """Print a row, and give the targets that it misses."""
    kind = KINDS[name]
    traffic = sum((launch.traffic for launch in launches), Traffic())
    each = kind.years and bytes_of_an_iteration_year(launches, kind.years)
    memory = max(launch.memory for launch in launches) / card.budget
    figures = {
        "calls": f"{len(launches):,}",
        "lanes": f"{max(launch.lanes for launch in launches):,}",
        "bytes": f"{traffic.bytes / 1e9:,.1f}",
        "each": f"{each:,.0f}" if each else "",
        "launches": f"{traffic.launches:,}",
        "waits": f"{traffic.waits:,}",
        "temporaries": f"{max(launch.temporaries for launch in launches) / 1e9:.2f}",
        "memory": f"{memory:.0%}",
    }
    print_row(name, figures)

    missed = []
    if memory > 1:
        missed.append("needs more than its memory budget")
    if traffic.inner_waits and not kind.may_wait:
        missed.append("waits for the host inside a loop")
    if kind.most_bytes and card == cards.CARDS["A100"] and each > kind.most_bytes:
        missed.append(f"moves more than {kind.most_bytes:,} bytes an iteration-year")
    return missed


def print_row(name, figures):
    cells = (f"{figures[key]:>{max(len(heading), 9)}}" for key, heading in HEADINGS.items())
    print(f"  {name:34}{'  '.join(cells)}", flush=True)


def keep_dump(launches, folder):
    shutil.rmtree(folder, ignore_errors=True)
    batch = first_batch(launches)
    for launch in batch:
        shutil.copytree(launch.dump, folder, dirs_exist_ok=True)
    iteration_years = batch[-1].lanes * KINDS[LARGE_GRID].years
    (folder / "iteration_years.txt").write_text(f"{iteration_years}\n")


def report_host(card, dumps):
    """Time all of `jf.project` on this CPU, now that the programs are compiled."""
    seconds = []
    for _ in range(3):
        began = time.process_time()
        run = dry_run(KINDS[LARGE_GRID], card, dumps)
        seconds.append(time.process_time() - began - run.cpu_seconds)
    _, call = first_batch(run.launches)
    fetched = call.fetched / (call.lanes / ITERATIONS)
    print(
        f"    The host takes {min(seconds):.2f} s of CPU for its {LARGE_GRID_CELLS:,} cells "
        f"(target {MOST_HOST_SECONDS}), and fetches {fetched / 1000:.1f} kB for each"
    )
    return ["fetches too much for each cell"] if fetched > MOST_FETCHED else []


def main(folder, card_names, kind_names):
    missed = []
    for card_name in card_names:
        card = cards.CARDS[card_name]
        print(f"\n{card.name}, with a budget of {card.budget / 2**30:.0f} GB")
        print_row("", HEADINGS)
        with tempfile.TemporaryDirectory() as scratch:
            for name in kind_names:
                launches = dry_run(KINDS[name], card, Path(scratch)).launches
                problems = report(name, card, launches)
                if (card_name, name) == ("A100", LARGE_GRID):
                    keep_dump(launches, folder / "large_grid")
                    problems += report_host(card, Path(scratch))
                missed += [f"MISSED: on the {card_name}, {name} {each}" for each in problems]
    sys.exit("\n".join(missed) or None)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", metavar="DIR", type=Path)
    parser.add_argument("--card", action="append", choices=cards.CARDS, help="default: all")
    parser.add_argument("--kind", action="append", choices=KINDS, help="default: all")
    arguments = parser.parse_args()
    if missing := cards.what_is_missing():
        sys.exit(f"Nothing was compiled, since this machine lacks {missing}.")
    warnings.simplefilter("ignore", jf.AdviceWarning)
    main(arguments.folder, arguments.card or cards.CARDS, arguments.kind or KINDS)
