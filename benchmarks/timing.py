"""Timing that survives a noisy machine, and the printing of its results."""

import statistics
import time

import numpy as np


def race(title, runs, rounds, agree=None):
    """Time some functions in turns, so that all meet the same noise. Return each one's median.

    `runs` has the functions by name. The first call of each, which compiles, is shown apart. With
    `agree`, every answer that is not None must match the first one to that relative tolerance.
    """
    times = {name: [] for name in runs}
    answers = {}
    for _ in range(rounds + 1):
        for name, run in runs.items():
            began = time.perf_counter()
            answers[name] = run()
            times[name].append(time.perf_counter() - began)
            time.sleep(0.02)  # let the last run's threads go to sleep

    print(f"\n{title}")
    medians = {}
    for name, (first_call, *later_calls) in times.items():
        medians[name] = statistics.median(later_calls)
        print_row(name, f"{medians[name]:8.3f} s   first call {first_call:6.2f} s")

    if agree is not None:
        first_answer = next(iter(answers.values()))
        for name, answer in answers.items():
            if answer is not None:
                np.testing.assert_allclose(answer, first_answer, rtol=agree, err_msg=name)
    return medians


def print_row(label, figures):
    print(f"  {label:46}{figures}")


def print_ratio(figures, name, to, target=None):
    """Print one figure over another, and whether that is within its target.

    It prints nothing if the other was not measured, as C is not where there is no compiler.
    """
    if to not in figures:
        return
    ratio = figures[name] / figures[to]
    text = f"{ratio:8.2f}"
    if target is not None:
        verdict = "met" if ratio <= target else "MISSED"
        text += f"   target {target:g}: {verdict}"
    print_row(f"{name} / {to}", text)
