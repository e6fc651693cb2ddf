"""The global search of a profile likelihood for its best log b."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jaxtyping import Float

from jaxfish._numerics.search import global_minimum
from jaxfish._recruitment.fitting.hockey_stick import Stretches
from jaxfish._recruitment.fitting.profile import Profile, Trials

_STEPS = 42  # of the descent into a valley, each of which narrows it to 62 %


@dataclass(frozen=True)
class ProfileSearch:
    """Where to look for the best log b of each data set, and how."""

    profile: Profile

    def grid(self, log_a: Float[np.ndarray, "sets 1"] | None = None) -> Trials:
        """The trials of log b that a search starts from: at this log a, or else at its best."""
        if self.profile.method.built_in.b_is_break:
            return self._stretches.trials(log_a)
        sharpness = math.ceil(self.profile.method.bends.get("shape", 1))
        return self._even_grid(96 * sharpness)

    def run(self) -> tuple[Trials, Trials]:
        """Trials of log b among which is the global optimum, and their costs."""
        method = self.profile.method
        cost = self.profile.cost
        if not method.built_in.b_is_break:
            valleys = 6 if method.family.bent_by else 2
            return global_minimum(cost, self.grid(), valleys=valleys, steps=_STEPS)

        if method.curve == "hockey_stick" and not method.is_joint:  # its optima are exact
            can_shortlist = method.loss == "l2" and self.profile.data.shares_ssb
            can_shortlist &= len(self._stretches.knots) > 1
            trials = self._stretches.shortlist() if can_shortlist else self.grid()
            return trials, cost(trials)

        # The exact optima are only a guide here. Under L1, there are many small valleys.
        points, valleys = (400, 6) if method.loss == "l1" else (32, 3)
        grid = np.hstack([self.grid(), self._even_grid(points)])
        return global_minimum(cost, grid, valleys=valleys, steps=_STEPS)

    @cached_property
    def _stretches(self) -> Stretches:
        return Stretches(self.profile)

    def _even_grid(self, points: int) -> Trials:
        low, high = self.profile.bounds()
        return low + (high - low) * np.linspace(0, 1, points)
