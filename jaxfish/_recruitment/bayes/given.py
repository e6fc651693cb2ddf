"""A posterior whose draws come from elsewhere."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from jaxfish._base import checks, limits
from jaxfish._base.errors import InputError
from jaxfish._recruitment.bayes import tables
from jaxfish._recruitment.bayes.samples import whole_shares
from jaxfish._recruitment.covariates import CENTRE, Covariates
from jaxfish._recruitment.curves import CURVES, Curve, family_of
from jaxfish._recruitment.ensemble import Ensemble
from jaxfish._recruitment.relationship import log_residuals, recruitment_table
from jaxfish._recruitment.series import RecruitmentSeries
from jaxfish._recruitment.steepness import Unfished, a_and_b

_UNNAMED = {"loss": "", "autocorrelation": "", "breaks": "", "labels": "", "regime": ""}
_NOT_PARAMETERS = ["curve", "bend", "weight"]


@dataclass(frozen=True, eq=False)
class GivenDraws:
    """What a `Posterior` holds if its draws were given. It has the members of `PosteriorSamples`.

    Attributes:
        table: A row for each draw: the name of its `curve`, its parameters, its `bend`, and a
            `weight` above 0. A parameter of another curve is NaN.
        curves: The curve of each of those names.
        covariates: Those whose effects are among the parameters.
        count: How many draws the iterations follow, if not all.
        data: The SSB and recruits of the stock, once it is known.
        unfished_spr: The SSB per recruit that steepness and R0 rest on, once it is known.
    """

    table: pd.DataFrame
    curves: dict[str, Curve]
    covariates: Covariates | None
    count: int | None = None
    data: pd.DataFrame | None = None
    unfished_spr: float | None = None

    arguments = switching = replicates = None

    def used(self, **use: object) -> "GivenDraws":
        """The same draws, of which the iterations follow another number of `draws`."""
        for field, key in (("average", "average"), ("future", "regimes"), ("switching", "regimes")):
            if field in use:
                raise InputError("does not apply to draws from elsewhere", key)
        count = use.get("draws", self.count)
        if count is None or count is False:
            return dataclasses.replace(self, count=None)
        count = checks.integer(count, "sampler.draws", at_least=1, at_most=limits.POSTERIOR_DRAWS)
        return dataclasses.replace(self, count=count)

    def on_stock(self, pairs: pd.DataFrame, unfished_spr: float | None) -> "GivenDraws":
        """The same draws, with these data to be shown beside, and on this biology."""
        return dataclasses.replace(self, data=pairs, unfished_spr=unfished_spr)

    def warn_if_other_biology(self, unfished_spr: float) -> None:
        """Given steepness and R0 hold on whichever biology a model has."""

    @cached_property
    def followed(self) -> pd.DataFrame:
        """The rows that the iterations follow. Fewer than all are taken evenly, by weight."""
        table = self.table
        if self.count is not None and self.count < len(table):
            # The order is shuffled, so that chains whose rows take turns are all met.
            order = np.random.default_rng(0).permutation(len(table))
            order = order[np.argsort(table["curve"].to_numpy()[order], kind="stable")]
            times = whole_shares(table["weight"].to_numpy()[order], self.count)
            table = table.assign(weight=times[np.argsort(order)].astype(float))
            table = table[table["weight"] > 0].reset_index(drop=True)
        return table.assign(weight=table["weight"] / table["weight"].sum())

    @cached_property
    def parameter_table(self) -> pd.DataFrame:
        rows = []
        for name, draws in self._completed(self.table).groupby("curve", sort=False):
            for parameter, values in draws.drop(columns=_NOT_PARAMETERS).items():
                is_unused = parameter == "rho" and not values.any()
                if values.notna().any() and not is_unused and not str(parameter).startswith(CENTRE):
                    names = {"curve": name, **_UNNAMED, "parameter": parameter}
                    summary = tables.summary_of(values.to_numpy(), draws["weight"].to_numpy())
                    rows.append(names | summary)
        table = pd.DataFrame(rows).drop(columns="breaks")
        return table.assign(r_hat=np.nan, ess=np.nan, divergences=np.nan)

    @property
    def model_table(self) -> pd.DataFrame:
        weights = self.followed.groupby("curve", sort=False)["weight"].sum()
        rows = [{"curve": name, **_UNNAMED, "modes": 1, "weight": w} for name, w in weights.items()]
        table = pd.DataFrame(rows).drop(columns="regime")
        return table.sort_values("weight", ascending=False, kind="stable", ignore_index=True)

    @property
    def draw_table(self) -> pd.DataFrame:
        draws = self._completed(self.followed)
        for name, curve in self.curves.items():
            bent_by = family_of(curve).bent_by
            if bent_by is not None:
                draws.loc[draws["curve"] == name, bent_by] = draws["bend"]
        draws = draws[[*draws.columns.drop(["bend", "weight"]), "weight"]]
        names = draws[["curve"]].assign(**_UNNAMED)
        return names.join(draws.drop(columns="curve")).rename_axis("draw").reset_index()

    @property
    def median_table(self) -> pd.DataFrame:
        rows = []
        for rank, model in enumerate(self.model_table.drop(columns="modes").to_dict("records")):
            own = self.parameter_table[self.parameter_table["curve"] == model["curve"]]
            medians = dict(zip(own["parameter"], own["p50"], strict=True))
            centres = self.table.filter(regex=f"^{CENTRE}").median().to_dict()
            standing = {"regime": "", "future": True, "selected": rank == 0, "notes": ""}
            rows.append({**model, "rho": 0.0, **medians, **centres, **standing})
        return recruitment_table(rows)

    def ensemble(self, series: RecruitmentSeries, unfished_spr: float) -> Ensemble:
        """The draws that the iterations follow. All the stock's years count as fitted."""
        table = self.with_a_and_b(self.followed, unfished_spr)
        pairs = series.pairs
        residuals = np.empty((len(table), len(pairs)))
        for name, rows in table.groupby("curve").indices.items():
            values = {str(key): column.to_numpy()[rows, None] for key, column in table.items()}
            residuals[rows] = log_residuals(
                self.curves[str(name)], values, values["bend"], self.covariates, pairs
            )
        is_fitted = pairs.index.isin(series.select(None, "years"))
        ensemble = Ensemble(
            parameters=table.drop(columns="curve"),
            curves=[self.curves[name] for name in table["curve"]],
            residuals=pd.DataFrame(residuals, columns=pairs.index),
            is_fitted=np.broadcast_to(is_fitted, residuals.shape),
            excluded=[],
            covariates=self.covariates,
        )
        ensemble.warn_if_far_from_the_data()
        return ensemble

    def with_a_and_b(self, table: pd.DataFrame, unfished_spr: float) -> pd.DataFrame:
        """Some rows, with the a and b of those that have a steepness and an R0 in their place."""
        table = table.copy()
        for name in set(table["curve"]) & set(CURVES):
            rows = table["curve"] == name
            if "a" not in table or table.loc[rows, "a"].isna().any():
                own = {key: table.loc[rows, key].to_numpy() for key in ("steepness", "r0")}
                bend = table.loc[rows, "bend"].to_numpy()
                for key, values in a_and_b(CURVES[name], own, unfished_spr, bend).items():
                    table.loc[rows, key] = values
        return table

    def _completed(self, table: pd.DataFrame) -> pd.DataFrame:
        """Some rows, with a, b, steepness and R0 as far as they can be known."""
        if self.unfished_spr is None or self.data is None:
            return table
        table = self.with_a_and_b(table, self.unfished_spr)
        unfished = Unfished(self.unfished_spr, self.data["ssb"].max())
        for (name, bend), draws in table.groupby(["curve", "bend"]):
            family = family_of(self.curves[str(name)])
            values = {key: draws[key].to_numpy() for key in family.parameters}
            for key, column in unfished.further_columns(family, values, bend).items():
                table.loc[draws.index, key] = column
        return table
