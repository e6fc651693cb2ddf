"""The same work as jaxfish's, in straightforward NumPy and in C."""

import ctypes
import os
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

# The fields of `Problem`, in the order that floor.c has them.
ARRAYS = ("survivors", "past_ssb", "weight", "maturity", "m", "current_f", "factor")
NUMBERS = ("a", "b", "f_msy", "target", "limit", "ban")

C_TARGET = os.environ.get("BENCHMARK_MARCH", "native")
C_FLAGS = f"-O3 -march={C_TARGET} -mprefer-vector-width=512 -ffast-math -fopenmp -fPIC -shared"
C_SUMS = 14  # that floor.c keeps for each beta and year. The first is that of the SSB


@dataclass
class Problem:
    """A stock with a hockey stick, Pope's equation, a plus group and recruits of age 2."""

    survivors: np.ndarray  # of each age but the first, in the first future year
    past_ssb: np.ndarray  # of the last two assessed years, the latest first
    weight: np.ndarray
    maturity: np.ndarray
    m: np.ndarray
    current_f: np.ndarray
    factor: np.ndarray  # exp(deviation), years x iterations
    a: float
    b: float
    f_msy: float  # as a multiple of current F
    target: float
    limit: float
    ban: float

    @property
    def iterations(self):
        return self.factor.shape[1]


class NumPy:
    """The work as whole arrays of ages x cells x iterations, one year at a time."""

    def __init__(self, problem):
        self.problem = problem

    def _years(self, cells, multiple_of):
        """Yield each year's numbers, SSB, multiple of current F and catch.

        `multiple_of(year, ssb)` is the rule.
        """
        p = self.problem
        numbers = np.zeros((len(p.m), cells, p.iterations))
        numbers[1:] = p.survivors[:, None, None]
        last_ssb, parents = p.past_ssb
        for year, factor in enumerate(p.factor):
            numbers[0] = p.a * np.minimum(parents, p.b) * factor
            ssb = np.tensordot(p.weight * p.maturity, numbers, 1)
            multiple = multiple_of(year, ssb)
            left = numbers * np.exp(-p.current_f[:, None, None] * multiple)
            catch = np.tensordot(p.weight * np.exp(-p.m / 2), numbers - left, 1)
            yield numbers, ssb, multiple, catch
            left *= np.exp(-p.m)[:, None, None]
            numbers[1:] = left[:-1]
            numbers[-1] += left[-1]
            parents = last_ssb
            last_ssb = ssb

    def rule_grid(self, betas):
        """Work out the means, errors and probabilities. Return the mean SSB, as betas x years."""
        p = self.problem

        def rule(year, ssb):
            share = np.clip((ssb - p.ban) / (p.limit - p.ban), 0, 1)
            return p.f_msy * betas[:, None] * share if year > 0 else np.ones_like(ssb)

        table = []
        for numbers, ssb, multiple, catch in self._years(len(betas), rule):
            biomass = np.tensordot(p.weight, numbers, 1)
            f_ratio = multiple / p.f_msy
            amounts = ssb, catch, numbers[0], biomass, f_ratio
            events = ssb > p.target, ssb > p.limit, ssb > p.ban, f_ratio > 1 + 1e-9
            means = [values.mean(axis=1) for values in (*amounts, *events)]
            spreads = [values.std(axis=1) for values in amounts]
            table.append(means + spreads)
        return np.array(table)[:, 0].T

    def long_run_catch(self, multiple):
        """The mean catch of the last year, at a multiple of current F."""
        for *_, catch in self._years(1, lambda year, ssb: multiple):
            last_catch = catch
        return last_catch.mean()


class C:
    """The work as the fused loops of floor.c, compiled for this machine."""

    class Arguments(ctypes.Structure):
        _fields_ = (
            *((name, ctypes.c_long) for name in ("ages", "years", "iterations")),
            *((name, ctypes.c_void_p) for name in ARRAYS),
            *((name, ctypes.c_double) for name in NUMBERS),
        )

    @staticmethod
    def available():
        return shutil.which("gcc") is not None

    def __init__(self, problem):
        block = 256 if problem.iterations % 256 == 0 else 200  # it must divide the iterations
        source = Path(__file__).with_name("floor.c")
        with tempfile.TemporaryDirectory() as folder:
            library = Path(folder) / "floor.so"
            flags = [*C_FLAGS.split(), f"-DBLOCK={block}"]
            subprocess.run(["gcc", *flags, source, "-o", library, "-lmvec", "-lm"], check=True)
            self.library = ctypes.CDLL(str(library))
        self.library.long_run_catch.restype = ctypes.c_double

        # The arrays are kept, since the C code holds only their addresses.
        self.arrays = [np.ascontiguousarray(getattr(problem, name), dtype=float) for name in ARRAYS]
        pointers = [array.ctypes.data for array in self.arrays]
        numbers = [getattr(problem, name) for name in NUMBERS]
        self.arguments = self.Arguments(len(problem.m), *problem.factor.shape, *pointers, *numbers)

    def rule_grid(self, betas):
        sums = np.zeros((len(betas), self.arguments.years, C_SUMS))
        self.library.rule_grid(
            ctypes.byref(self.arguments),
            ctypes.c_long(len(betas)),
            ctypes.c_void_p(betas.ctypes.data),
            ctypes.c_void_p(sums.ctypes.data),
        )
        return sums[..., 0] / self.arguments.iterations

    def long_run_catch(self, multiple):
        return self.library.long_run_catch(ctypes.byref(self.arguments), ctypes.c_double(multiple))


def search(baseline, highest=8.0, tolerance=1e-4):
    """Fmsy and the Fs of the limit and the ban, as multiples of current F."""
    catch = baseline.long_run_catch
    f_msy, msy = golden_section(catch, 0.0, highest, tolerance)
    f_limit = bisection(catch, 0.6 * msy, f_msy, highest, tolerance)
    f_ban = bisection(catch, 0.1 * msy, f_limit, highest, tolerance)
    return np.array([f_msy, f_limit, f_ban])


def golden_section(function, low, high, tolerance):
    """Where a function is highest, and its value there."""
    golden = (5**0.5 - 1) / 2
    left = high - golden * (high - low)
    right = low + golden * (high - low)
    at_left, at_right = function(left), function(right)
    while high - low > tolerance * high:
        if at_left >= at_right:
            high = right
            right, at_right = left, at_left
            left = high - golden * (high - low)
            at_left = function(left)
        else:
            low = left
            left, at_left = right, at_right
            right = low + golden * (high - low)
            at_right = function(right)
    return left, at_left


def bisection(function, level, low, high, tolerance):
    """Where a function falls to a level."""
    while high - low > tolerance * high:
        middle = (low + high) / 2
        if function(middle) > level:
            low = middle
        else:
            high = middle
    return low
