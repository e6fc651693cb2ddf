"""Weight and maturity that follow the numbers of fish: `biology.density`."""

from collections.abc import Mapping
from typing import Self

import jax.numpy as jnp
import pandas as pd

from jaxfish._base import checks, limits, years
from jaxfish._base.errors import InputError, warn
from jaxfish._numerics.arrays import Values, once
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.density_fit import DENSITY_TRAITS, MaturityRelation, Relation, fit_relation
from jaxfish._stock.density_function import DensityFunction
from jaxfish._stock.life_history import LifeHistory
from jaxfish._stock.noise import Moment

_KEYS = ("traits", "years", "start_year", "noise")
_NOISE_OF = {"weight": "weight", "catch_weight": "weight", "maturity": "maturity"}


class Density(Pytree):
    """The traits that follow the numbers, by fitted relations or by a user's function.

    Attributes:
        relations: The fitted relation of each trait that has one.
        function: The user's function, if that takes their place.
        first_step: The future year, counted from 0, from which they apply.
        factors: What the traits are multiplied by, where a gradient is taken.
        fitted_years: Those that the relations were fitted to.
        noise: The names of the draws that the relations take.
        catch_follows_weight: Whether the weight in the catch is that in the stock.
    """

    relations: dict[str, Relation]
    function: DensityFunction | None
    first_step: int
    factors: dict[str, Values]
    fitted_years: tuple[int, ...] = static()
    noise: tuple[str, ...] = static()
    catch_follows_weight: bool = static()

    @classmethod
    def of(cls, given: object, stock: AssessedStock, has_catch_weights: bool) -> "Density | None":
        """From the user's setting, which is checked.

        `has_catch_weights` says whether the stock or its future biology has any of its own.
        """
        if callable(given):
            function = DensityFunction.of(given, stock)
            follows = not has_catch_weights and "catch_weight" not in function.traits
            return cls({}, function, 0, {}, (), (), follows)
        settings = checks.table(given, _KEYS, '{ traits = ["weight"] }')
        if not settings:
            return None

        traits = _checked_traits(settings, stock, has_catch_weights)
        first, last = stock.years[0], stock.last_year
        fitted = years.select(settings.get("years", f"{first}-"), "years", first, last, onward=last)
        future = {"at_least": last + 1, "at_most": last + limits.FUTURE_YEARS}
        start_year = checks.integer(settings.get("start_year", last + 1), "start_year", **future)
        has_noise = checks.switch(settings.get("noise", True), "noise")
        return cls(
            relations={trait: fit_relation(stock, trait, fitted) for trait in traits},
            function=None,
            first_step=start_year - last - 1,
            factors={},
            fitted_years=tuple(fitted),
            noise=tuple(dict.fromkeys(_NOISE_OF[trait] for trait in traits if has_noise)),
            catch_follows_weight=not has_catch_weights,
        )

    @property
    def traits(self) -> tuple[str, ...]:
        """Those that it sets."""
        own = tuple(self.relations) if self.function is None else self.function.traits
        return (*own, "catch_weight") if self.catch_follows_weight and "weight" in own else own

    @property
    def parts_the_weights(self) -> bool:
        """Whether it may give the catch other weights than the stock."""
        has_weights = not {"weight", "catch_weight"}.isdisjoint(self.traits)
        return has_weights and not self.catch_follows_weight

    def warn_if_replacing(self, given_traits: list[str]) -> None:
        """`given_traits` are those of its own that the user has set too."""
        for trait in given_traits if self.first_step == 0 else ():
            warn(
                f"biology.density replaces biology.{trait} in every future year. That setting "
                "counts only in what is worked out per recruit."
            )

    def table(self, ages: range) -> pd.DataFrame:
        """`density.csv`: the `intercept`, `slope` and `sd` of each fitted trait at each age."""
        rows = [
            (trait, age, *(float(each[row, 0]) for each in relation[:3]))
            for trait, relation in self.relations.items()
            for row, age in enumerate(ages)
        ]
        return pd.DataFrame(rows, columns=["trait", "age", "intercept", "slope", "sd"])

    def scaled(self, factors: Mapping[str, Values]) -> Self:
        """With each trait times its factor at age."""
        return self._replace(factors={trait: factors[trait][:, None] for trait in self.traits})

    def rounded(self, smoothness: Values) -> Self:
        """With the derivatives that a fitted maturity would have if its corners were rounded."""
        maturity = self.relations.get("maturity")
        if not isinstance(maturity, MaturityRelation):
            return self
        rounded = maturity._replace(smoothness=smoothness)
        return self._replace(relations=self.relations | {"maturity": rounded})

    def __call__(
        self, usual: LifeHistory, numbers: Values, last_numbers: Values, moment: Moment
    ) -> LifeHistory:
        """The traits of one year. Only a function reads `last_numbers`."""
        if self.function is not None:
            traits = self.function(moment.step, numbers, last_numbers)
        else:
            traits = {
                trait: relation(numbers, moment.normals.get(_NOISE_OF[trait]))
                for trait, relation in self.relations.items()
            }
        has_begun = moment.step >= self.first_step
        for trait, values in traits.items():
            scaled = values * self.factors.get(trait, 1)
            traits[trait] = once(jnp.where(has_begun, scaled, getattr(usual, trait)))
        if self.catch_follows_weight and "weight" in traits:
            traits["catch_weight"] = traits["weight"]
        return usual._replace(**traits)

    def with_recruits(self, before: LifeHistory, after: LifeHistory) -> LifeHistory:
        """The survivors' traits from before the recruits were known, and the recruits' from after.

        Catch weights that a function gives are all those from after, as the SSB has no use for any.
        """
        traits = {
            trait: jnp.concatenate([getattr(after, trait)[:1], getattr(before, trait)[1:]])
            for trait in self.traits
        }
        if self.function is not None and "catch_weight" in self.function.traits:
            traits["catch_weight"] = after.catch_weight
        return before._replace(**traits)


def _checked_traits(
    settings: Mapping[str, object], stock: AssessedStock, has_catch_weights: bool
) -> list[str]:
    """Those that are to be fitted."""
    if "traits" not in settings:
        raise InputError(f"is missing; list any of {', '.join(DENSITY_TRAITS)}", "traits")
    items = checks.listed(settings["traits"], "traits")
    traits = [checks.choice(item, "traits", DENSITY_TRAITS) for item in items]
    checks.distinct(traits, "traits")
    if "catch_weight" in traits and not stock.has_own_catch_weights and not has_catch_weights:
        if "weight" not in traits:
            problem = "found catch_weight, but the stock has none of its own; list the weight"
            raise InputError(problem, "traits")
        traits.remove("catch_weight")
    return traits
