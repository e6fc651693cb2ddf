"""The same work as jaxfish's, in straightforward NumPy and in C."""

import ctypes
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

ARRAYS = ("survivors", "past_ssb", "weight", "maturity", "m", "current_f", "factor")
NUMBERS = ("a", "b", "f_msy", "target", "limit", "ban")


@dataclass
class Problem:
    survivors: np.ndarray
    past_ssb: np.ndarray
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


class NumPy:
    def __init__(self, problem):
        self.problem = problem

    def _years(self, shape, multiple):
        """Yields each year's numbers, SSB, multiple of current F and catch. Ages are on the first axis."""
        p = self.problem
        numbers, past = np.zeros((len(p.m), *shape)), list(p.past_ssb[::-1])
        numbers[1:] = p.survivors[:, None, None]
        for year, factor in enumerate(p.factor):
            numbers[0] = p.a * np.minimum(past[-2], p.b) * factor
            ssb = np.tensordot(p.weight * p.maturity, numbers, 1)
            effort = multiple(year, ssb)
            left = numbers * np.exp(-p.current_f[:, None, None] * effort)
            yield numbers, ssb, effort, np.tensordot(p.weight * np.exp(-p.m / 2), numbers - left, 1)
            left *= np.exp(-p.m)[:, None, None]
            numbers[1:], past = left[:-1], [past[-1], ssb]
            numbers[-1] += left[-1]

    def rule_grid(self, betas):
        """The means, standard errors and probabilities. Returns the mean SSB, betas x years."""
        p, table = self.problem, []

        def rule(year, ssb):
            cut = np.clip((ssb - p.ban) / (p.limit - p.ban), 0, 1)
            return p.f_msy * betas[:, None] * cut if year else np.ones_like(ssb)

        for numbers, ssb, effort, catch in self._years((len(betas), p.factor.shape[1]), rule):
            values = ssb, catch, numbers[0], np.tensordot(p.weight, numbers, 1), effort / p.f_msy
            events = ssb > p.target, ssb > p.limit, ssb > p.ban, values[-1] > 1 + 1e-9
            table.append(
                [x.mean(axis=1) for x in (*values, *events)] + [x.std(axis=1) for x in values]
            )
        return np.array(table)[:, 0].T

    def long_run_catch(self, multiple):
        for *_, catch in self._years((1, self.problem.factor.shape[1]), lambda year, ssb: multiple):  # noqa: B007
            pass
        return catch.mean()


class C:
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
        flags = [
            "-O3",
            "-march=native",
            "-mprefer-vector-width=512",
            "-ffast-math",
            "-fopenmp",
            "-fPIC",
            "-shared",
        ]
        flags.append(f"-DBLOCK={256 if problem.factor.shape[1] % 256 == 0 else 200}")
        with tempfile.TemporaryDirectory() as folder:
            source, library = Path(__file__).with_name("floor.c"), Path(folder) / "floor.so"
            subprocess.run(["gcc", *flags, source, "-o", library, "-lmvec", "-lm"], check=True)
            self.library = ctypes.CDLL(str(library))
        self.library.long_run_catch.restype = ctypes.c_double
        self.arrays = [np.ascontiguousarray(getattr(problem, name), dtype=float) for name in ARRAYS]
        pointers, numbers = (
            [array.ctypes.data for array in self.arrays],
            [getattr(problem, name) for name in NUMBERS],
        )
        self.arguments = self.Arguments(len(problem.m), *problem.factor.shape, *pointers, *numbers)

    def rule_grid(self, betas):
        sums = np.zeros((len(betas), self.arguments.years, 14))
        pointers = (ctypes.c_void_p(array.ctypes.data) for array in (betas, sums))
        self.library.rule_grid(ctypes.byref(self.arguments), ctypes.c_long(len(betas)), *pointers)
        return sums[..., 0] / self.arguments.iterations

    def long_run_catch(self, multiple):
        return self.library.long_run_catch(ctypes.byref(self.arguments), ctypes.c_double(multiple))


def search(baseline, highest=8.0, tolerance=1e-4):
    """Fmsy by golden section, then the limit and the ban by bisection, as multiples of current F."""
    catch, golden = baseline.long_run_catch, (5**0.5 - 1) / 2
    low, high = 0.0, highest
    left, right = high - golden * high, golden * high
    at_left, at_right = catch(left), catch(right)
    while high - low > tolerance * high:
        if at_left >= at_right:
            high, right, at_right = right, left, at_left
            at_left = catch(left := high - golden * (high - low))
        else:
            low, left, at_left = left, right, at_right
            at_right = catch(right := low + golden * (high - low))
    found = [left]
    for share in (0.6, 0.1):
        low, high = found[-1], highest
        while high - low > tolerance * high:
            middle = (low + high) / 2
            low, high = (middle, high) if catch(middle) > share * at_left else (low, middle)
        found.append(low)
    return np.array(found)
