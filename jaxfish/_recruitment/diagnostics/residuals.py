"""The residuals of a fit, and the tests of what the fit assumes about them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from jaxfish._recruitment.autocorrelation import accumulate, carried_share, regime_neighbours
from jaxfish._recruitment.diagnostics.normality import kolmogorov_smirnov, shapiro_wilk
from jaxfish._recruitment.fitting.candidates import Candidate

_MOST_LAGS = 10
_NORMAL_95 = 1.959964  # 95 % of a normal distribution lies within this many sds of its mean


@dataclass(frozen=True)
class ResidualProcess:
    """A candidate's residuals as its AR(1) process explains them, year by year.

    residual = share x the regime's previous residual + spread x a standardised innovation.

    Attributes:
        regime: The label of each year's regime.
        residual: log(recruits / curve).
        previous: The position of the previous year of the same regime.
        share: How much of that year's residual is carried on. It is 0 without autocorrelation.
        spread: The standard deviation of the rest.
    """

    regime: np.ndarray
    residual: Float[np.ndarray, " years"]
    previous: Int[np.ndarray, " years"]
    share: Float[np.ndarray, " years"]
    spread: Float[np.ndarray, " years"]

    @classmethod
    def of(cls, candidate: Candidate, pairs: pd.DataFrame) -> "ResidualProcess":
        regime = candidate.layout.regime_of(pairs.index)
        previous, gap = regime_neighbours(pairs.index.to_numpy(), regime[None])
        sd = np.array([candidate.estimates[label]["sd"] for label in regime])
        rho = np.array([candidate.estimates[label]["rho"] for label in regime])
        share, precision = carried_share(rho, gap[0])
        spread = np.maximum(sd, 1e-12) / np.sqrt(precision)
        return cls(regime, candidate.residuals(pairs).to_numpy(), previous[0], share, spread)

    @property
    def innovations(self) -> Float[np.ndarray, " years"]:
        """The standardised residuals: independent, with a variance of 1, if the fit is right."""
        return (self.residual - self.share * self.residual[self.previous]) / self.spread

    def residuals_from(
        self, innovations: Float[np.ndarray, "sets years"]
    ) -> Float[np.ndarray, "sets years"]:
        """The residuals that other standardised innovations would give."""
        return accumulate(innovations * self.spread, self.share, self.previous)


def residual_table(candidate: Candidate, pairs: pd.DataFrame) -> pd.DataFrame:
    """`residuals.csv`."""
    process = ResidualProcess.of(candidate, pairs)
    table = pairs.assign(
        fitted=pairs["recruits"] / np.exp(process.residual),
        residual=process.residual,
        standardised=process.innovations,
        trend=_trend(pairs.index.to_numpy(), process.innovations),
    )
    table.insert(0, "regime", process.regime)
    return table.reset_index()


def _trend(years: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A local straight line at each year, with Gaussian weights a fifth of the series wide."""
    width = np.ptp(years) / 5

    def level_at(year: int) -> float:
        root_weights = np.exp(-(((year - years) / width) ** 2) / 4)
        _, level = np.polyfit(years - year, values, 1, w=root_weights)
        return level

    return np.array([level_at(year) for year in years])


def autocorrelation_table(residuals: pd.DataFrame, fitted_lags: int) -> pd.DataFrame:
    """`residual_autocorrelation.csv`, from the table of the residuals.

    Lags are in calendar years, so a year that is left out pairs with no other. The Ljung-Box test
    loses a degree of freedom for each of the `fitted_lags`.
    """
    from scipy.special import chdtrc

    count = len(residuals)
    lags = np.arange(1, min(_MOST_LAGS, count // 2) + 1)
    calendar = range(residuals["year"].min(), residuals["year"].max() + 1)
    by_year = residuals.set_index("year")[["residual", "standardised"]].reindex(calendar)
    centred = by_year - by_year.mean()
    products = [centred * centred.shift(lag) for lag in lags.tolist()]
    squares = (centred**2).sum().clip(lower=1e-300)
    correlation = pd.DataFrame([product.sum() for product in products]) / squares

    pair_counts = np.array([max(product["residual"].count(), 1) for product in products])
    terms = correlation["standardised"].to_numpy() ** 2 / pair_counts
    ljung_box = count * (count + 2) * np.cumsum(terms)
    freedom = lags - fitted_lags
    p_value = np.where(freedom > 0, chdtrc(np.maximum(freedom, 1), ljung_box), np.nan)
    columns = {
        "lag": lags,
        "residual": correlation["residual"],
        "standardised": correlation["standardised"],
        "band": _NORMAL_95 / np.sqrt(count),
        "ljung_box": ljung_box,
        "p_value": p_value,
    }
    return pd.DataFrame(columns)


def table_of_tests(residuals: pd.DataFrame, autocorrelation: pd.DataFrame) -> pd.DataFrame:
    """`residual_tests.csv`, from the tables of the residuals and of their autocorrelation."""
    columns = ["test", "statistic", "p_value"]
    values = residuals["standardised"].to_numpy()
    if values.std() < 1e-3:  # a perfect fit leaves nothing to test
        return pd.DataFrame(columns=columns)
    longest_lag = autocorrelation.iloc[-1]
    rows = [
        ("trend", *_trend_test(residuals["year"].to_numpy(), values)),
        ("ljung_box", longest_lag["ljung_box"], longest_lag["p_value"]),
        ("shapiro_wilk", *shapiro_wilk(values)),
        ("kolmogorov_smirnov", *kolmogorov_smirnov(values)),
    ]
    return pd.DataFrame(rows, columns=columns)


def _trend_test(years: np.ndarray, values: np.ndarray) -> tuple[float, float]:
    """The slope of a straight line over the years, and the p-value of its two-sided t-test."""
    from scipy.special import stdtr

    (slope, _), covariance = np.polyfit(years - years.mean(), values, 1, cov=True)
    t = abs(slope) / np.sqrt(covariance[0, 0])
    return slope, 2 * stdtr(len(values) - 2, -t)
