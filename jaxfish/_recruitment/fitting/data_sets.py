"""Many variants of one series, which are fitted together."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int

from jaxfish._recruitment.fitting.likelihood import Neighbours

BATCH = 128  # data sets that are fitted at a time


@dataclass(frozen=True)
class DataSets:
    """Data sets with the same years.

    Each may have its own recruits, as in a bootstrap, and may use its own choice of the years, as
    in a jackknife or a search for break years. They share their SSBs, unless they are replicates of
    the assessment.
    """

    years: Int[np.ndarray, " years"]
    ssb: Float[np.ndarray, "*sets years"]
    log_recruits: Float[np.ndarray, "sets years"]
    used: Bool[np.ndarray, "sets years"]

    @classmethod
    def of(
        cls,
        pairs: pd.DataFrame,
        used: Bool[np.ndarray, "*sets years"],
        log_recruits: Float[np.ndarray, "sets years"] | None = None,
        ssb: Float[np.ndarray, "sets years"] | None = None,
    ) -> "DataSets":
        """By default, every set has the recruits and the SSBs of `pairs`."""
        if ssb is None:
            ssb = pairs["ssb"].to_numpy()
        if log_recruits is None:
            log_recruits = np.log(pairs["recruits"].to_numpy())
        log_recruits, used = np.broadcast_arrays(np.atleast_2d(log_recruits), used)
        return cls(pairs.index.to_numpy(), ssb, log_recruits, used)

    def __len__(self) -> int:
        return len(self.used)

    def take(self, rows: slice | np.ndarray) -> "DataSets":
        ssb = self.ssb if self.shares_ssb else self.ssb[rows]
        return DataSets(self.years, ssb, self.log_recruits[rows], self.used[rows])

    @property
    def shares_ssb(self) -> bool:
        return self.ssb.ndim == 1

    @property
    def ssb_beside_trials(self) -> Float[np.ndarray, "... years"]:
        """The SSBs, in a shape that broadcasts against sets x trials x years."""
        return self.ssb if self.shares_ssb else self.ssb[:, None]

    @cached_property
    def neighbours(self) -> Neighbours:
        return Neighbours.of(self.years, self.used)


def in_batches(count: int, size: int = BATCH) -> list[slice]:
    """The slices that divide `count` data sets into batches."""
    return [slice(first, min(first + size, count)) for first in range(0, count, size)]
