"""Future log deviations from the curve that are lognormal, or that the user supplies."""

from collections.abc import Mapping
from typing import Self, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, Bool, Float, Int

from jaxfish._base import years
from jaxfish._base.errors import InputError
from jaxfish._numerics.arrays import Values, namespace, recurrence
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._numerics.random import RandomStream, normal_quantile
from jaxfish._stock.validation import as_numbers

# What a forecast knows of a year's log residual: its mean and its variance.
Outlook: TypeAlias = tuple[Values, Values]

_LARGEST_SUPPLIED = 50


class LognormalDeviations(Pytree):
    """Deviations from an AR(1) process: x[t] = rho x[t-1] + N(0, sd).

    The deviation is x[t] less the bias, so that its exponential has a mean of 1 in the long run.
    Each field is one number, or has one for each member or for each iteration.

    Attributes:
        sd: The standard deviation of the innovations.
        rho: The autocorrelation.
        last_residual: The x of the last assessed year.
        earlier_residual: The x of the year before that one.
        corrects_bias: Whether the bias is taken off at all.
    """

    sd: Values
    rho: Values
    last_residual: Values
    earlier_residual: Values
    corrects_bias: bool = static(default=True)

    @property
    def variance(self) -> Values:
        """The stationary variance of x."""
        return self.sd**2 / (1 - self.rho**2)

    @property
    def bias(self) -> Values:
        return self.variance / 2 if self.corrects_bias else 0 * self.sd

    def of_member(self, member: Values) -> Self:
        """The deviations of one member, or of one member for each iteration."""
        return jax.tree.map(lambda values: values[member], self)

    def only(self, rows: np.ndarray) -> Self:
        """The deviations of an ensemble that has no other rows."""
        return self.of_member(rows)

    def scaled(
        self, factors: Mapping[str, Values], shifts: Float[Array, "years members"]
    ) -> "LognormalDeviations":
        """With sd and rho times their factors, and `shifts` added to the past residuals.

        The first shift is that of the last assessed year. It serves for both if it is the only one.
        """
        last = self.last_residual + shifts[0]
        earlier = self.earlier_residual + shifts[:2][-1]
        sd = self.sd * factors["sd"]
        rho = self.rho * factors["rho"]
        return LognormalDeviations(sd, rho, last, earlier, self.corrects_bias)

    def draw(
        self, stream: RandomStream, steps: Int[Values, " years"], iterations: Int[Values, " width"]
    ) -> Float[Values, "years width"]:
        """The log deviations of these iterations, from the first future year on."""
        innovations = stream.normal(steps, iterations)
        if namespace(innovations, self.rho) is np and not np.any(self.rho):
            innovations *= self.sd  # all years at once, and in place
            innovations -= self.bias
            return innovations
        return recurrence(self.next, self.last_residual, innovations) - self.bias

    def draw_switching(
        self,
        has_switched: Bool[Values, "years width"],
        stream: RandomStream,
        steps: Int[Values, " years"],
        iterations: Int[Values, " width"],
    ) -> tuple[Float[Values, "years width"], Float[Values, "years width"]]:
        """As `draw`, with fields for each year and iteration. It also gives each year's rho.

        A new regime forgets the last one's deviation, and begins with its stationary distribution.
        """
        xp = namespace(iterations)
        rho = xp.where(has_switched, 0, self.rho)
        sd = xp.where(has_switched, self.sd / xp.sqrt(1 - self.rho**2), self.sd)

        def following(x: Values, rho: Values, sd: Values, innovation: Values) -> Values:
            return self._replace(rho=rho, sd=sd).next(x, innovation)

        innovations = stream.normal(steps, iterations)
        return recurrence(following, self.last_residual[0], rho, sd, innovations) - self.bias, rho

    def forecast(
        self, step: Array | int, outlook: Outlook, uniform: Array | None
    ) -> tuple[Array, Outlook]:
        """exp(deviation) of the year after that of `outlook`, and that year's own outlook.

        The deviation is drawn with the random number `uniform`. Without one, the mean is given.
        """
        mean, variance = outlook
        if uniform is None:
            mean = self.next(mean, 0)
            variance = self.rho**2 * variance + self.sd**2
        else:
            mean = self.next(mean, normal_quantile(uniform))
        return jnp.exp(mean + variance / 2 - self.bias), (mean, variance)

    def next(self, x: Values, innovation: Values) -> Values:
        """Next year's x, from a standard normal innovation."""
        return self.rho * x + self.sd * innovation


class SuppliedDeviations(Pytree):
    """The user's own log deviations, used as they are. The first row is the first future year."""

    values: Float[np.ndarray, "years iterations"]

    @classmethod
    def of(cls, table: object, first_year: int) -> "SuppliedDeviations":
        """Take the rows of the user's table from `first_year` up to the first year it lacks."""
        table = _checked_table(table)
        end_year = first_year
        while end_year in table.index:
            end_year += 1
        table = table.loc[list(range(first_year, end_year))]

        values = as_numbers(table)
        is_valid = np.abs(values) <= _LARGEST_SUPPLIED
        if not is_valid.all():
            row, column = np.argwhere(~is_valid)[0]
            place = f"year {table.index[row]}, iteration {column + 1}"
            expected = f"a log deviation from -{_LARGEST_SUPPLIED} to {_LARGEST_SUPPLIED}"
            problem = f"{place}: found {table.iat[row, column]!s}, expected {expected}"
            raise InputError(problem, "deviations")
        return cls(values)

    def check_covers(self, future: range, iterations: int) -> None:
        """Refuse a run that needs more years or iterations than were supplied."""
        year_count, iteration_count = self.values.shape
        if iterations > iteration_count:
            problem = f"found {iterations}, but the supplied deviations hold {iteration_count}"
            raise InputError(problem, "iterations")
        if len(future) > year_count:
            missing = future[year_count]
            needed = years.describe(future)
            raise InputError(f"the supplied deviations lack {missing}; the run needs {needed}")


def _checked_table(table: object) -> pd.DataFrame:
    """The table, if it has one row for each of some years."""
    if (
        not isinstance(table, pd.DataFrame)
        or not pd.api.types.is_integer_dtype(table.index)
        or table.empty
    ):
        problem = "expected a table with a row for each year and a column for each iteration"
        raise InputError(problem, "deviations")
    if table.index.has_duplicates:
        repeated = table.index[table.index.duplicated()][0]
        raise InputError(f"found the year {repeated} twice", "deviations")
    return table
