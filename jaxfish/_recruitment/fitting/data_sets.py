"""Many variants of one series, which are fitted together."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int

from jaxfish._recruitment.fitting.likelihood import Neighbours

BATCH = 128  # data sets that are fitted at a time


@dataclass(frozen=True)
class DataSets:
    """Data sets with the same years and SSBs.

    Each may have its own recruits, as in a bootstrap, and may use its own choice of the years, as
    in a jackknife or a search for break years.
    """

    years: Int[np.ndarray, " years"]
    ssb: Float[np.ndarray, " years"]
    log_recruits: Float[np.ndarray, "sets years"]
    used: Bool[np.ndarray, "sets years"]

    @classmethod
    def of(
        cls,
        pairs: pd.DataFrame,
        used: Bool[np.ndarray, "*sets years"],
        log_recruits: Float[np.ndarray, "sets years"] | None = None,
    ) -> "DataSets":
        """By default, every set has the recruits of `pairs`."""
        if log_recruits is None:
            log_recruits = np.log(pairs["recruits"].to_numpy())
        log_recruits, used = np.broadcast_arrays(np.atleast_2d(log_recruits), used)
        return cls(pairs.index.to_numpy(), pairs["ssb"].to_numpy(), log_recruits, used)

    def __len__(self) -> int:
        return len(self.used)

    def take(self, rows: slice | np.ndarray) -> "DataSets":
        return dataclasses.replace(self, log_recruits=self.log_recruits[rows], used=self.used[rows])

    @cached_property
    def neighbours(self) -> Neighbours:
        return Neighbours.of(self.years, self.used)


def in_batches(count: int, size: int = BATCH) -> list[slice]:
    """The slices that divide `count` data sets into batches."""
    return [slice(first, min(first + size, count)) for first in range(0, count, size)]
