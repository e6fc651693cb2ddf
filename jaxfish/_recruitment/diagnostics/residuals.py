"""The residuals of a fit, and the tests of what the fit assumes about them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxfish._recruitment.diagnostics.normality import kolmogorov_smirnov, shapiro_wilk
from jaxfish._recruitment.fitting.candidates import Candidate
from jaxfish._recruitment.fitting.likelihood import accumulate, carried_share, regime_neighbours

_MOST_LAGS = 10


@dataclass(frozen=True)
class Noise:
    """A candidate's errors, year by year: residual = share x the regime's previous residual + spread x innovation."""

    regime: np.ndarray
    residual: np.ndarray
    previous: np.ndarray
    share: np.ndarray
    spread: np.ndarray

    @classmethod
    def of(cls, candidate: Candidate, pairs: pd.DataFrame) -> "Noise":
        years, regime = pairs.index.to_numpy(), candidate.layout.regime_of(pairs.index)
        (previous,), (gap,) = regime_neighbours(years, regime[None])
        sd, rho = (
            np.array([candidate.estimates[label][name] for label in regime])
            for name in ("sd", "rho")
        )
        share, precision = carried_share(rho, gap)
        return cls(
            regime,
            candidate.residuals(pairs).to_numpy(),
            previous,
            share,
            np.maximum(sd, 1e-12) / np.sqrt(precision),
        )

    @property
    def innovations(self) -> np.ndarray:
        """The standardised residuals: independent, with a variance of 1, if the fit is right."""
        return (self.residual - self.share * self.residual[self.previous]) / self.spread

    def residuals_from(self, innovations: np.ndarray) -> np.ndarray:
        """The reverse, for many samples."""
        return accumulate(innovations * self.spread, self.share, self.previous)


def residual_table(noise: Noise, pairs: pd.DataFrame) -> pd.DataFrame:
    columns = {"fitted": pairs["recruits"] / np.exp(noise.residual), "residual": noise.residual}
    table = pairs.assign(
        **columns,
        standardised=noise.innovations,
        trend=_trend(pairs.index.to_numpy(), noise.innovations),
    )
    table.insert(0, "regime", noise.regime)
    return table.reset_index()


def _trend(years: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A local straight line at each year, with Gaussian weights a fifth of the series wide."""
    width = np.ptp(years) / 5

    def level_at(year: int) -> float:
        root_weights = np.exp(-(((year - years) / width) ** 2) / 4)
        return np.polyfit(years - year, values, 1, w=root_weights)[1]

    return np.array([level_at(year) for year in years])


def autocorrelation_table(residuals: pd.DataFrame, fitted_lags: int) -> pd.DataFrame:
    """Lags are in calendar years, so a year that is left out pairs with no other."""
    from scipy.special import chdtrc

    years, count = residuals["year"], len(residuals)
    calendar = residuals.set_index("year")[["residual", "standardised"]].reindex(
        range(years.min(), years.max() + 1)
    )
    centred, lags = calendar - calendar.mean(), np.arange(1, min(_MOST_LAGS, count // 2) + 1)
    products = [centred * centred.shift(lag) for lag in lags.tolist()]
    correlation = pd.DataFrame([product.sum() for product in products]) / (centred**2).sum().clip(
        lower=1e-300
    )
    pairs = np.array([max(product["residual"].count(), 1) for product in products])
    statistic = count * (count + 2) * np.cumsum(correlation["standardised"].to_numpy() ** 2 / pairs)
    p_value = np.where(
        lags > fitted_lags, chdtrc(np.maximum(lags - fitted_lags, 1), statistic), np.nan
    )
    columns = {"lag": lags, **correlation.to_dict("series"), "band": 1.959964 / np.sqrt(count)}
    return pd.DataFrame({**columns, "ljung_box": statistic, "p_value": p_value})


def table_of_tests(residuals: pd.DataFrame, autocorrelation: pd.DataFrame) -> pd.DataFrame:
    from scipy.special import stdtr

    years, values, last = (
        residuals["year"].to_numpy(),
        residuals["standardised"].to_numpy(),
        autocorrelation.iloc[-1],
    )
    if values.std() < 1e-3:  # a perfect fit leaves nothing to test
        return pd.DataFrame(columns=["test", "statistic", "p_value"])
    (slope, _), covariance = np.polyfit(years - years.mean(), values, 1, cov=True)
    tests = {
        "trend": (slope, 2 * stdtr(len(values) - 2, -abs(slope) / np.sqrt(covariance[0, 0]))),
        "ljung_box": (last["ljung_box"], last["p_value"]),
        "shapiro_wilk": shapiro_wilk(values),
        "kolmogorov_smirnov": kolmogorov_smirnov(values),
    }
    return pd.DataFrame(
        [(name, *both) for name, both in tests.items()], columns=["test", "statistic", "p_value"]
    )
