"""Random changes in the numbers of the older fish: `biology.process_sd`."""

import numpy as np

from jaxfish._base import checks
from jaxfish._numerics.arrays import Values, namespace
from jaxfish._numerics.pytree import Pytree
from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.noise import Moment


class ProcessError(Pytree):
    """A lognormal factor on each age above the recruits', which is new in each year.

    Attributes:
        sd: That of the log of the factor at each of those ages, as a column.
        bias: What is taken off that log, so that the factor has a mean of 1, or else 0.
    """

    sd: Values
    bias: Values

    @classmethod
    def of(cls, given: object, stock: AssessedStock, corrects_bias: bool) -> "ProcessError | None":
        if given is None:
            return None
        sd = checks.at_age(given, "process_sd", stock.ages[1:], at_most=3)[:, None]
        return cls(sd, sd**2 / 2 if corrects_bias else np.zeros_like(sd))

    def factor(self, moment: Moment) -> Values:
        """What the survivors are multiplied by. Without draws it is the mean."""
        xp = namespace(moment.step, self.sd)
        normal = moment.normals.get("numbers")
        if normal is not None:
            return xp.exp(self.sd * normal[1:] - self.bias)
        is_future = moment.step >= 0  # a forecast begins in the last assessed year
        return xp.exp(is_future * (self.sd**2 / 2 - self.bias))
