"""Sketches of the stock-recruitment relationship and of a posterior."""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxfish._base import checks
from jaxfish._numerics.random import normal_quantile
from jaxfish._recruitment.bayes.posterior import Posterior, samples_of
from jaxfish._recruitment.curves import HOCKEY_STICKS, PARAMETERS, expected_recruits
from jaxfish._recruitment.fit import RecruitmentFit, likelihood_fit_of
from jaxfish._recruitment.relationship import Recruitment
from jaxfish._report.labels import Labels
from jaxfish._report.sketch import BLUE, COLOURS, Sketch

_BAND = np.array([0.05, 0.95])
_MODELS = 8


@dataclass(frozen=True)
class _Regime:
    name: str
    curve: str
    pairs: pd.DataFrame
    middle: np.ndarray
    band: np.ndarray


def recruitment(
    fit: RecruitmentFit | Posterior | Recruitment, pairs: pd.DataFrame, words: Labels
) -> Sketch:
    """Of the selected candidate, or of a posterior's heaviest model with its likeliest breaks."""
    ssb = np.linspace(0, 1.1 * pairs["ssb"].max(), 160)
    regimes = (
        _of_posterior(fit, ssb) if isinstance(fit, Posterior) else _of_estimates(fit, pairs, ssb)
    )
    top = 1.08 * max(
        pairs["recruits"].max(),
        min(max(each.band.max() for each in regimes), 2 * pairs["recruits"].max()),
    )
    (x_label, x_scale), (y_label, y_scale) = (
        words.scaled("ssb", ssb[-1]),
        words.scaled("recruits", top),
    )
    sketch, x = Sketch(x_label, y_label), ssb / x_scale
    for regime, colour, marker in zip(
        regimes, itertools.cycle(COLOURS), itertools.cycle("os^Dv"), strict=False
    ):
        sketch.plot(
            x, regime.middle / y_scale, color=colour, label=regime.name or words(regime.curve)
        )
        band = {"label": words("band")} if regime is regimes[-1] else {}
        sketch.fill_between(
            x, *regime.band / y_scale, color=colour, alpha=0.15, linewidth=0, **band
        )
        sketch.plot(
            regime.pairs["ssb"].to_numpy() / x_scale,
            regime.pairs["recruits"].to_numpy() / y_scale,
            marker,
            color=colour,
            ms=3.5,
        )
    last = pairs.iloc[-1]
    sketch.plot(
        last["ssb"] / x_scale,
        last["recruits"] / y_scale,
        "ko",
        mfc="none",
        ms=8,
        label=str(pairs.index[-1]),
    )
    sketch.set(xlim=(0, x[-1]), ylim=(0, top / y_scale))
    return sketch


def _of_estimates(
    fit: RecruitmentFit | Recruitment, pairs: pd.DataFrame, ssb: np.ndarray
) -> list[_Regime]:
    if isinstance(fit, Recruitment):
        curves, of_year = {"": fit}, np.full(len(pairs), "")
    else:
        layout = likelihood_fit_of(fit).best.layout
        curves, of_year = (
            {name: likelihood_fit_of(fit).best.recruitment(name) for name in layout.regimes},
            layout.regime_of(pairs.index),
        )
    regimes = []
    for name, curve in curves.items():
        spread = np.exp(normal_quantile(_BAND) * curve.sd / np.sqrt(1 - curve.rho**2))
        regimes.append(
            _Regime(
                name, curve.curve, pairs[of_year == name], curve(ssb), np.outer(spread, curve(ssb))
            )
        )
    return regimes


def _of_posterior(posterior: Posterior, ssb: np.ndarray) -> list[_Regime]:
    """The median curve, and a band with the uncertainty of the parameters in it too."""
    heaviest, pairs, regimes = (
        samples_of(posterior).sampled[samples_of(posterior).weights.argmax()],
        posterior.data,
        [],
    )
    model, values = heaviest.model, heaviest.posterior.values
    of_year = model.layouts[heaviest.chances.argmax()].regime_of(pairs.index)
    for column, name in enumerate(model.regimes):
        a, b, sd, rho = values[:, :, column, None]
        curves = expected_recruits(model.method.curve, ssb, a, b, model.method.smoothness)
        noise = np.random.default_rng(0).normal(size=sd.shape) * sd / np.sqrt(1 - rho**2)
        band = np.quantile(curves * np.exp(noise), _BAND, axis=0)
        regimes.append(
            _Regime(
                name, model.method.curve, pairs[of_year == name], np.median(curves, axis=0), band
            )
        )
    return regimes


def posterior(draws: pd.DataFrame, parameter: str, words: Labels) -> Sketch:
    """By curve and regime. The curves share an axis for b as the SSB at which density begins to matter."""
    values = draws[checks.choice(parameter, "parameter", PARAMETERS)].to_numpy()
    if parameter in ("a", "b"):
        is_inverse = (parameter == "b") & ~draws["curve"].isin(HOCKEY_STICKS).to_numpy()
        values = np.log10(values) * np.where(is_inverse, -1, 1)
    sketch = Sketch(
        {"a": "log₁₀ a", "b": words("ssb_scale")}.get(parameter, parameter), words("share_of_draws")
    )
    edges = np.histogram_bin_edges(values, min(round(len(values) ** 0.5), 30))
    groups = draws.reset_index(drop=True).groupby(["curve", "regime"], sort=False)
    for ((curve, regime), own), colour in zip(groups, itertools.cycle(COLOURS), strict=False):
        shares = 100 * np.histogram(values[own.index], edges)[0] / len(values)
        sketch.stairs(
            shares,
            edges,
            color=colour,
            linewidth=1.5,
            label=f"{words(str(curve))} {regime}".strip(),
        )
    return sketch


def weighted_models(fit: RecruitmentFit | Posterior) -> pd.DataFrame:
    if isinstance(fit, Posterior):
        return fit.models
    candidates = fit.table.drop_duplicates(["curve", "loss", "autocorrelation", "breaks", "labels"])
    return candidates.assign(weight=candidates["aicc_weight"])


def model_weights(fit: RecruitmentFit | Posterior, words: Labels) -> Sketch:
    """Each is named by what sets it apart from the others."""
    models = weighted_models(fit)
    shown, keys = models.head(_MODELS), ["curve", "loss", "autocorrelation", "breaks"]
    keys = [key for key in keys if models[key].nunique() > 1] or keys[:1]
    short = {
        "hockey_stick": "HS",
        "smooth_hockey_stick": "smooth HS",
        "beverton_holt": "BH",
        "ricker": "RI",
    }
    names = [
        " ".join(short.get(word, word) if len(keys) > 1 else words(word) for word in row if word)
        for row in shown[keys].to_numpy().tolist()
    ]
    if models["labels"].nunique() > 1:
        names = [
            f"{name} {_pattern(labels)}"
            for name, labels in zip(names, shown["labels"], strict=True)
        ]
    weights = shown["weight"].tolist()
    if len(models) > _MODELS:
        names, weights = [*names, words("others")], [*weights, models["weight"][_MODELS:].sum()]
    sketch = Sketch(words("weight" if isinstance(fit, Posterior) else "aicc_weight"), "", names)
    sketch.barh(range(len(names)), weights, color=BLUE)
    return sketch


def _pattern(labels: str) -> str:
    """'normal high normal' as ABA."""
    periods = labels.split()
    return "".join(chr(ord("A") + list(dict.fromkeys(periods)).index(label)) for label in periods)
