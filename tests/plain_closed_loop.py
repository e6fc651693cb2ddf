"""One replicate of the management loop, year by year, sharing no code with the kernel."""

import numpy as np
import pandas as pd
import plain_loop
from scipy import optimize

import jaxfish as jf


def next_biomass(model, ssb, ssb_before, f, recruits):
    s, g = model.survival, model.growth
    return max((1 + g) * s * ssb - g * s * s * (1 - f) * ssb_before, 0) + recruits


def equilibrium(model, recruit, f, years=3000):
    """SSB and catch."""
    ssb = [1.0, 1.0]
    for _ in range(years):
        ssb.append((1 - f) * next_biomass(model, ssb[-1], ssb[-2], f, recruit(ssb[-1])))
    return ssb[-1], ssb[-1] * f / (1 - f)


def fitted(ssb, recruits):
    """a, b, sd and rho, by the fit that the reference answers check, and AIC."""
    data = pd.DataFrame({"ssb": ssb, "recruits": recruits}, range(1900, 1900 + len(ssb)))
    plain, with_rho = (
        jf.fit_recruitment(data, loss="l1", autocorrelation=kind) for kind in ("none", "two_stage")
    )
    residuals = plain_loop.residuals(plain)
    gain = [
        plain_loop.ar_log_likelihood(residuals, fit.selected.sd, fit.selected.rho)
        for fit in (plain, with_rho)
    ]
    best = (with_rho if gain[1] - gain[0] > 1 else plain).selected
    return best.a, best.b, best.sd, best.rho


def replicate(trial, normals, rule, points_of):
    """Each year's SSB and catch. `rule` is "status_quo", or gives F from the SSB and the points."""
    model, truth, errors, lag = trial.model, trial.recruitment, trial.errors, trial.lag
    ssb, f, catch, recruits, seen, x, error = {-2: 1, -1: 1}, {-1: 0}, {}, {}, {}, 0, 0
    for year in range(100):
        x = truth.rho * x + truth.sd * normals[0, year]
        error = (
            errors.observation_rho * error
            + errors.observation_sd * (1 - errors.observation_rho**2) ** 0.5 * normals[1, year]
        )
        seen[year] = errors.bias * np.exp(error)
        recruits[year] = (
            trial.curve.a
            * min(ssb[year - 1], trial.curve.b)
            * np.exp(x - truth.sd**2 / (2 - 2 * truth.rho**2))
        )
        biomass = next_biomass(model, ssb[year - 1], ssb[year - 2], f[year - 1], recruits[year])
        if year < 50:
            f[year] = trial.past.f[year]
        else:
            known = range(10, year - lag)
            parents, offspring = np.array(
                [(ssb[y - 1] * seen[y - 1], recruits[y]) for y in known]
            ).T
            success = np.median(offspring / parents)
            if year % 5 == 0 and rule == "status_quo":
                limit = np.percentile(offspring, 90) / np.percentile(offspring / parents, 90)
            elif year % 5 == 0:
                a, b, sd, rho = fitted(parents, offspring)
                points = points_of(a, b, sd, rho)
            last = known[-1]
            state = ssb[last] * seen[last], ssb[last - 1] * seen[last], f[last]
            for ahead in range(1, lag + 2):
                expected = success * state[0]
                if rule != "status_quo":
                    residual = np.log(offspring[-1] / (a * min(parents[-1], b)))
                    expected = (
                        a
                        * min(state[0], b)
                        * np.exp(
                            rho**ahead * residual - rho ** (2 * ahead) * sd**2 / (2 - 2 * rho**2)
                        )
                    )
                forecast = next_biomass(model, *state, expected)
                if ahead <= lag:
                    taken = min(catch[year - 1] / forecast, 0.99)
                    state = forecast * (1 - taken), state[0], taken
            read = forecast * (1 - state[2])
            advised = (
                f_med(model, success) * min(read / limit, 1)
                if rule == "status_quo"
                else rule(read, points)
            )
            f[year] = min(
                advised * forecast * np.exp(errors.abc_sd * normals[2, year]) / biomass, 0.99
            )
        ssb[year], catch[year] = biomass * (1 - f[year]), biomass * f[year]
    return np.array([[ssb[year], catch[year]] for year in range(100)]).T


def f_med(model, success):
    def surplus(f):
        return success * equilibrium(model, lambda _: 1, f, 400)[0] - 1

    return optimize.brentq(surplus, 0, 0.99, xtol=1e-13) if surplus(0) > 0 else 0
