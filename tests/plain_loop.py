"""The method written out for one iteration at a time: the answer to test against.

It shares no code with jaxfish.
"""

import functools

import numpy as np
from scipy import linalg, optimize, stats

TRAITS = ("weight", "catch_weight", "maturity", "natural_mortality")
SHARES = ("m_before_spawning", "f_before_spawning")


def curve(recruitment, ssb):
    a, b = recruitment.a, recruitment.b
    if recruitment.curve == "smooth_hockey_stick":
        g = recruitment.smoothness * b
        return a / 2 * (ssb + np.sqrt(b**2 + g**2 / 4) - np.sqrt((ssb - b) ** 2 + g**2 / 4))
    if recruitment.curve == "constant":
        return a + 0 * ssb
    if recruitment.curve == "cushing":
        return a * ssb**b
    if recruitment.curve == "shepherd":
        return a * ssb / (1 + (b * ssb) ** recruitment.shape)
    if recruitment.curve == "bent_hockey_stick":
        below = np.minimum(ssb, b) / b
        return a * b * below ** (1 - below**recruitment.shape)
    if recruitment.curve == "hockey_stick":
        return a * np.minimum(ssb, b)
    return (
        a * ssb / (1 + b * ssb)
        if recruitment.curve == "beverton_holt"
        else a * ssb * np.exp(-b * ssb)
    )


@functools.cache
def assessed(stock, name, year):
    return getattr(stock, name)[year].to_numpy()


@functools.cache
def recent(stock, name):
    return (
        getattr(stock, name).loc[:, stock.last_year - 4 : stock.last_year].to_numpy().mean(axis=1)
    )


class Fish:
    """One iteration's numbers, F, SSB and catch, by year."""

    def __init__(self, stock, future=None):
        self.stock, self.future = stock, future or (lambda name, year: recent(stock, name))
        past = range(stock.years[0], stock.last_year + 1)
        self.numbers = {year: assessed(stock, "numbers", year) for year in past}
        self.f = {year: assessed(stock, "fishing_mortality", year) for year in past}

    def trait(self, name, year):
        return (
            assessed(self.stock, name, year)
            if year <= self.stock.last_year
            else self.future(name, year)
        )

    def ssb(self, year, f=None):
        """Until the year's F is set, that of the year before stands in."""
        f = self.f.get(year, self.f.get(year - 1)) if f is None else f
        m, m_share, f_share = (self.trait(name, year) for name in ("natural_mortality", *SHARES))
        alive = self.numbers[year] * np.exp(-m * m_share - f * f_share)
        spawners = alive * self.trait("weight", year) * self.trait("maturity", year)
        return spawners[1:].sum() if self.stock.ages[0] == 0 else spawners.sum()

    def begin(self, year, recruit):
        alive = self.numbers[year - 1] * np.exp(
            -self.f[year - 1] - self.trait("natural_mortality", year - 1)
        )
        self.numbers[year] = np.array([0, *alive[:-1]])
        if self.stock.plus_group:
            self.numbers[year][-1] += alive[-1]
        self.recruit = year, recruit
        self.numbers[year] = self.numbers_at(year, None)

    def numbers_at(self, year, f):
        """Recruits of age 0 come from the spawners that this year's F leaves."""
        (begun, recruit), age = getattr(self, "recruit", (None, None)), self.stock.ages[0]
        if year != begun:
            return self.numbers[year]
        return np.array(
            [recruit(self.ssb(year - age, None if age else f)), *self.numbers[year][1:]]
        )

    def catch(self, year, f=None):
        f, m = self.f[year] if f is None else f, self.trait("natural_mortality", year)
        pope, baranov = (1 - np.exp(-f)) * np.exp(-m / 2), f / (f + m) * (1 - np.exp(-f - m))
        share = pope if self.stock.catch_equation == "pope" else baranov
        return (self.numbers_at(year, f) * share * self.trait("catch_weight", year)).sum()


def run(stock, recruitment, deviations, set_f, future=None):
    """Every iteration's `Fish`. `set_f(fish, year)` gives F at age."""
    everyone = []
    for _, column in deviations.items():
        fish = Fish(stock, future)
        for year, deviation in column.items():
            fish.begin(
                year, lambda ssb, deviation=deviation: curve(recruitment, ssb) * np.exp(deviation)
            )
            fish.f[year] = set_f(fish, year)
            fish.numbers[year] = fish.numbers_at(year, fish.f[year])
        everyone.append(fish)
    return everyone


def basic_rule(stock, points, beta, start_year):
    current = recent(stock, "fishing_mortality")

    def set_f(fish, year):
        if year < start_year:
            return current
        cut = min(max((fish.ssb(year) - points.ban) / (points.limit - points.ban), 0), 1)
        return beta * cut * (points.f_multiplier * current if points.f is None else points.f)

    return set_f


def per_recruit(stock, f):
    """SSB and yield per recruit, following one cohort for a thousand years."""
    weight, catch_weight, maturity, m = (recent(stock, name) for name in TRAITS)
    rank = np.minimum(np.arange(1000 if stock.plus_group else len(f)), len(f) - 1)
    f, m = f[rank], m[rank]
    alive = np.exp(-np.concatenate([[0], np.cumsum(f + m)[:-1]]))
    share = (
        (1 - np.exp(-f)) * np.exp(-m / 2)
        if stock.catch_equation == "pope"
        else f / (f + m) * (1 - np.exp(-f - m))
    )
    m_share, f_share = (recent(stock, name)[rank] for name in SHARES)
    return (alive * np.exp(-m * m_share - f * f_share) * (weight * maturity)[rank])[
        int(stock.ages[0] == 0) :
    ].sum(), (alive * share * catch_weight[rank]).sum()


def residuals(fit, recruitment=None):
    return np.log(fit.data["recruits"] / curve(recruitment or fit.selected, fit.data["ssb"]))


def independent_log_likelihood(residuals, loss):
    if loss == "l2":
        return stats.norm.logpdf(
            residuals, scale=np.sqrt((residuals**2).mean(-1, keepdims=True))
        ).sum(-1)
    return stats.laplace.logpdf(residuals, scale=np.abs(residuals).mean(-1, keepdims=True)).sum(-1)


def ar_log_likelihood(residuals, sd, rho):
    distance = np.abs(np.subtract.outer(residuals.index.to_numpy(), residuals.index.to_numpy()))
    root = linalg.cholesky(sd**2 / (1 - rho**2) * rho**distance, lower=True)
    return (
        stats.norm.logpdf(linalg.solve_triangular(root, residuals, lower=True)).sum()
        - np.log(np.diag(root)).sum()
    )


def take(fish, year, selectivity, catch):
    """The F that takes a catch, or 99 % of all there is."""
    most = 0.99 * fish.catch(year, 1e15 * selectivity)
    fish.short = getattr(fish, "short", {}) | {year: catch > most}
    catch = min(catch, most)
    return (
        optimize.brentq(lambda x: fish.catch(year, x * selectivity) - catch, 0, 1e6, xtol=1e-15)
        * selectivity
    )


def quota_rule(
    stock,
    points,
    beta,
    start_year,
    *,
    fixed=None,
    unused=(0,),
    limit=1,
    up=np.inf,
    down=1,
    forecast=None,
):
    """The basic rule through fixed catches, carry-over and change limits.

    `forecast(fish, year)` is what it sees.
    """
    rule, current, fixed = (
        basic_rule(stock, points, beta, start_year),
        recent(stock, "fishing_mortality"),
        fixed or {},
    )

    def set_f(fish, year):
        carried, fish.carried = getattr(fish, "carried", 0), 0
        selectivity = current if year < start_year else points.f_multiplier * current
        if year in fixed:
            return take(fish, year, selectivity, fixed[year])
        if year < start_year:
            return current
        seen = fish if forecast is None else forecast(fish, year)
        abc, last = seen.catch(year, rule(seen, year)), fish.catch(year - 1)
        catch = (abc + carried) * (1 - unused[(year - start_year) % len(unused)])
        fish.carried = min(limit * abc, max(abc - catch, 0))
        if last > 0:
            catch = min(max(catch, (1 - down) * last), (1 + up) * last)
        return take(fish, year, selectivity, 0 if seen.ssb(year) < points.ban else catch)

    return set_f


def two_year_forecast(assumed):
    """From the true numbers of t - 2 and the true F since, with the assumed mean recruitment."""

    def forecast(fish, year):
        seen, age, rho = Fish(fish.stock), fish.stock.ages[0], assumed.rho
        seen.numbers, seen.f = dict(fish.numbers), fish.f
        residual = np.log(fish.numbers[year - 2][0] / curve(assumed, fish.ssb(year - 2 - age)))
        for ahead in (1, 2):
            mean = np.exp(
                rho**ahead * residual - rho ** (2 * ahead) * assumed.sd**2 / (2 * (1 - rho**2))
            )
            seen.begin(year - 2 + ahead, lambda ssb, mean=mean: curve(assumed, ssb) * mean)
        return seen

    return forecast
