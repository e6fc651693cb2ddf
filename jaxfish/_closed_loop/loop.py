"""One replicate of the management loop: observe, refit, advise, fish."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxfish._closed_loop.delay_difference import MOST_F, Curve, DelayDifference, Fished
from jaxfish._closed_loop.harvested import Points
from jaxfish._closed_loop.measures import replicate_measures
from jaxfish._closed_loop.points_table import PointsTable
from jaxfish._closed_loop.refit import refit
from jaxfish._engine.summaries import Record, Recorder
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.median import quantile
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._numerics.random import RandomStream
from jaxfish._recruitment.future.deviations import Lognormal
from jaxfish._rules.control import ControlFunction, fmed_limit, sliding_scale

PERIOD = 5  # years between refits
_LINEAR = 0.99  # a break beyond this share of the highest SSB shows no density dependence


class Errors(Pytree):
    """What keeps the managers from the truth. The sds are those of logarithms."""

    observation_sd: Values
    observation_rho: Values
    bias: Values
    abc_sd: Values


class Past(Pytree):
    """The years before the rule."""

    start: Fished
    f: Float[Values, " past_years"]
    is_data: Bool[Values, " past_years"]  # whether the managers' fits use the year
    residuals: Float[Values, " all_years"]  # NaN where chance decides them


class Trial(Pytree):
    model: DelayDifference
    curve: Curve
    recruitment: Lognormal
    points: Points  # the true ones
    past: Past
    errors: Errors
    lag: Values
    table: PointsTable | None
    kind: str = (
        static()
    )  # "true_fmsy", "status_quo", "actual", or "fitted" for a rule on the refitted curve
    control: ControlFunction | None
    beta: Values
    actual_f: Float[
        Values, " years"
    ]  # its length is the years under the rule; only "actual" reads it

    def run(self, luck: Float[Array, "3 all_years"]) -> tuple[dict[str, Array], Array]:
        """Each year's SSB, catch and F, past ones too; and whether the first fit shows no density dependence."""
        factors, seen, abc_errors = self._chance(luck)
        before, years = len(self.past.f), len(self.actual_f)

        def live(history: dict[str, Array], year: Array, catch_of: Any) -> dict[str, Array]:
            last = _fished(history, year - 1)
            recruits = self.curve(last.ssb) * factors[year]
            biomass = self.model.biomass(last, recruits)
            f = jnp.minimum(catch_of(biomass) / jnp.maximum(biomass, 1e-300), MOST_F)
            values = {
                "ssb": self.model.fish(last, biomass, f).ssb,
                "f": f,
                "catch": f * biomass,
                "recruits": recruits,
            }
            return {name: history[name].at[year + 2].set(value) for name, value in values.items()}

        def past_year(year: Array, history: dict[str, Array]) -> dict[str, Array]:
            return live(history, year, lambda biomass: self.past.f[year] * biomass)

        def period(history: dict[str, Array], first: Array) -> tuple[dict[str, Array], Any]:
            estimates = self._estimates(history, seen, first)

            def ruled_year(year: Array, history: dict[str, Array]) -> dict[str, Array]:
                if self.kind in ("true_fmsy", "actual"):
                    f = (
                        self.points.f_msy
                        if self.kind == "true_fmsy"
                        else self.actual_f[year - before]
                    )
                    return live(history, year, lambda biomass: f * biomass)
                return live(
                    history,
                    year,
                    lambda _: self._abc(history, seen, estimates, year) * abc_errors[year],
                )

            return jax.lax.fori_loop(
                0, PERIOD, lambda step, past: ruled_year(first + step, past), history
            ), estimates

        # Year t is entry t + 2, after the two that the start needs.
        blank, start = jnp.zeros(before + years + 2), self.past.start
        history = {
            "ssb": blank.at[:2].set(jnp.array([start.ssb_before, start.ssb])),
            "f": blank.at[1].set(start.f),
        }
        history = jax.lax.fori_loop(
            0, before, past_year, history | {"catch": blank, "recruits": blank}
        )
        ssb, recruits, used = (x[:before] for x in self._data(history, seen, before))
        history, estimates = jax.lax.scan(
            period, history, jnp.arange(before, before + years, PERIOD)
        )
        first_b = (
            estimates[0].b[0]
            if self.table
            else refit(ssb, recruits, used).b
            if self.kind == "status_quo"
            else 0
        )
        return {name: values[2:] for name, values in history.items()}, first_b > _LINEAR * jnp.max(
            ssb * used
        )

    def _chance(self, luck: Array) -> tuple[Array, Array, Array]:
        """For each year: exp(deviation); observed over true SSB, as the history's entries; and ABC over the rule's."""
        noise, errors, known = self.recruitment, self.errors, self.past.residuals
        observation = Lognormal(
            errors.observation_sd * jnp.sqrt(1 - errors.observation_rho**2),
            errors.observation_rho,
            0,
            0,
        )

        def year(last: tuple[Array, Array], today: tuple[Array, Array]) -> tuple[Any, Any]:
            (normals, residual), (x, error) = today, last
            x, error = noise.next(x, normals[0]), observation.next(error, normals[1])
            deviation = jnp.where(jnp.isnan(residual), x - noise.bias, residual)
            return (jnp.where(jnp.isnan(residual), x, residual), error), (deviation, error)

        _, (deviations, error) = jax.lax.scan(year, (jnp.zeros(()), jnp.zeros(())), (luck.T, known))
        return (
            jnp.exp(deviations),
            errors.bias * jnp.exp(jnp.pad(error, (2, 0))),
            jnp.exp(errors.abc_sd * luck[2]),
        )

    def _data(
        self, history: dict[str, Array], seen: Array, year: Values
    ) -> tuple[Array, Array, Array]:
        """The observed parents and the recruits of each year, and which are known when this year's ABC is set."""
        size = len(seen) - 2
        is_data = jnp.pad(self.past.is_data, (0, size - len(self.past.f)), constant_values=True)
        used = is_data & (jnp.arange(size) < year - self.lag)
        return (
            jnp.maximum((history["ssb"] * seen)[1:-1], 1e-30),
            jnp.maximum(history["recruits"][2:], 1e-30),
            used,
        )

    def _estimates(self, history: dict[str, Array], seen: Array, year: Array) -> Any:
        ssb, recruits, used = (
            x[:-PERIOD] for x in self._data(history, seen, year)
        )  # the last years are never fitted
        if self.kind == "status_quo":
            return fmed_limit(lambda values, level: quantile(values, used, level), recruits, ssb)
        if self.table is None:
            return None
        fit = refit(ssb, recruits, used)
        return fit, self.table(self.model, Curve("hockey_stick", fit.a, fit.b), fit.sd, fit.rho)

    def _abc(self, history: dict[str, Array], seen: Array, estimates: Any, year: Array) -> Array:
        """The latest assessed year is carried forward to this one, through any year whose catch alone is known."""
        parents, recruits, used = self._data(history, seen, year)
        latest = year - 1 - self.lag
        last = _fished(history, latest)
        last = Fished(last.ssb * seen[latest + 2], last.ssb_before * seen[latest + 2], last.f)
        factors: tuple[Values, Values]
        if self.kind == "status_quo":
            success = quantile(recruits / parents, used, 0.5)
            factors, curve = (1.0, 1.0), lambda ssb: success * ssb
        else:
            fit, points = estimates
            curve, noise = Curve("hockey_stick", fit.a, fit.b), Lognormal(fit.sd, fit.rho, 0, 0)
            first, outlook = noise.forecast(
                0, (jnp.log(recruits[latest] / curve(parents[latest])), 0.0), None
            )
            factors = first, noise.forecast(1, outlook, None)[0]
        next_biomass = self.model.biomass(last, curve(last.ssb) * factors[0])
        between = self.model.fish(
            last, next_biomass, jnp.minimum(history["catch"][year + 1] / next_biomass, MOST_F)
        )
        biomass = jnp.where(
            self.lag, self.model.biomass(between, curve(between.ssb) * factors[1]), next_biomass
        )
        ssb = biomass * (
            1 - jnp.where(self.lag, between.f, last.f)
        )  # as last year's F would leave it
        if self.kind == "status_quo":
            return biomass * sliding_scale(
                ssb, self.beta, estimates, 0.0, self.model.f_at(1 / success)
            )
        return biomass * points.f_msy * self._ratio(ssb, points, year - len(self.past.f) + 1)

    def _ratio(self, ssb: Array, points: Points, year: Array) -> Array:
        assert self.control is not None
        own = {
            name: getattr(points, name, value) for name, value in self.control.parameters.items()
        }
        return self.control._replace(parameters=own)(ssb[None], year, self.beta)[0]


def _fished(history: dict[str, Array], year: Array) -> Fished:
    return Fished(history["ssb"][year + 2], history["ssb"][year + 1], history["f"][year + 2])


def luck(source: tuple[tuple[RandomStream, ...], Values], iterations: Values) -> list[Values]:
    """Standard normals for recruitment, observation and the ABC: years x replicates."""
    streams, years = source
    return [stream.normal(years, iterations) for stream in streams]


def replicates(trial: Trial, luck: list[Array], record: Recorder) -> list[Record]:
    """The kernel: the measures of each replicate, and its years from the last before the rule."""
    paths, is_linear = jax.vmap(trial.run, -1)(jnp.array(luck))
    before, points = len(trial.past.f), trial.points
    ssb, catch, f = (
        paths["ssb"].T / points.target,
        paths["catch"].T / points.msy,
        paths["f"].T / points.f_msy,
    )
    yearly = {
        "ssb_ratio": ssb,
        "catch_ratio": catch,
        "f_ratio": f,
        "p_above_target": ssb > 1,
        "p_f_above_msy": f > 1 + 1e-6,
    }
    ruled = {name: values[before - 1 :] for name, values in yearly.items()}
    return [jax.vmap(record)(ruled), record(replicate_measures(ssb, catch, before, is_linear))]
