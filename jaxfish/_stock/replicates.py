"""Replicates of an assessment: other numbers and F that the data would have allowed."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Float, Int

from jaxfish._numerics.random import RandomStream

ByReplicate: TypeAlias = Float[np.ndarray, "replicates ages years"]

DRAWN_REPLICATES = 1000  # from a distribution
# A refit with so many times the fish, or so much less F, has run off. It would decide every mean.
RUN_OFF = 100


class GivenReplicates(NamedTuple):
    """Replicates as their source has them, before they are set against the stock.

    Attributes:
        origin: What a sentence calls them, such as "the bootstrap".
        ages: None if the source does not name them.
        years: None for the numbers at the start of the first projected year.
        f: None if the source has only numbers.
        is_sample: Whether they are a random sample, so that their finite number adds error.
    """

    origin: str
    ages: list[int] | None
    years: list[int] | None
    numbers: ByReplicate
    f: ByReplicate | None
    is_sample: bool = True


@dataclass(frozen=True, eq=False)
class Replicates:
    """Checked replicates, as factors on the stock's numbers and F.

    Attributes:
        origin, is_sample: As `GivenReplicates` has them.
        numbers, f: For all the stock's ages. The years end with its `last_year`, and are either all
            of them or that one alone.
        median_ssb_ratio: The last year's median SSB over the estimate, before any centring.
    """

    origin: str
    numbers: ByReplicate
    f: ByReplicate
    is_sample: bool
    median_ssb_ratio: float = 1.0

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def has_history(self) -> bool:
        """Whether they differ from the estimate in earlier years than the last."""
        return self.numbers.shape[-1] > 1

    @cached_property
    def differ(self) -> bool:
        """Whether any replicate differs from another."""
        return bool(np.ptp(self.numbers, axis=0).any() or np.ptp(self.f, axis=0).any())

    def factors(self, name: str, years: int) -> ByReplicate:
        """Those of "numbers" or "fishing_mortality", in so many of the last years."""
        factors = (self.numbers if name == "numbers" else self.f)[..., -years:]
        earlier = years - factors.shape[-1]
        return np.pad(factors, ((0, 0), (0, 0), (earlier, 0)), constant_values=1)


def standard_normals(size: int) -> Float[np.ndarray, "replicates size"]:
    """`DRAWN_REPLICATES` draws of independent standard normals, the same in every run.

    They come in opposite pairs and are whitened, so their means, medians and covariances are exact.
    """
    stream = RandomStream.of(0, "replicates")
    half = stream.normal(np.arange(size), np.arange(DRAWN_REPLICATES // 2))
    whitened = np.linalg.solve(np.linalg.cholesky(half @ half.T / half.shape[1]), half)
    return np.hstack([whitened, -whitened]).T


def shuffled(count: int) -> Int[np.ndarray, " replicates"]:
    """The numbers of so many replicates in a random order, which is the same in every run."""
    (keys,) = RandomStream.of(0, "order of replicates").uniform(np.arange(1), np.arange(count))
    return np.argsort(keys)
