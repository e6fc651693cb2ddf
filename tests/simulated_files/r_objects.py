"""The `matrices` of a stock as FLR's FLStock and as a fit of SAM, for `r_writer` to save."""

import numpy as np

from simulated_files import r_writer as r
from simulated_files.stocks import catch_of, ssb_of

SLOTS = {
    "stock.n": ("numbers", "1000"),
    "harvest": ("fishing_mortality", "f"),
    "catch.n": ("catch", "1000"),
    "stock.wt": ("weight", "kg"),
    "catch.wt": ("catch_weight", "kg"),
    "mat": ("maturity", ""),
    "m": ("natural_mortality", "m"),
}
FURTHER_AXES = ("unit", "season", "area", "iter")


def flquant(table, units="NA", **factors):
    """A slot. `factors` make copies of the table along a further axis: `iter=[0.9, 1.1]`."""
    values = table.to_numpy()
    labels = {"age": table.index, "year": table.columns}
    for axis in FURTHER_AXES:
        along = factors.get(axis, [1])
        values = np.multiply.outer(values, along)
        labels[axis] = range(1, len(along) + 1)
    return r.array(values, labels, units=(units,))


def flstock(stock, plus_group=True, m_share=0.0, f_share=0.0, changed=None):
    """An FLStock. `changed` has slots that replace or join the usual ones."""
    numbers = stock["numbers"]
    slots = {slot: flquant(stock[name], units) for slot, (name, units) in SLOTS.items()}
    slots["m.spwn"] = flquant(0 * numbers + m_share)
    slots["harvest.spwn"] = flquant(0 * numbers + f_share)
    slots["catch"] = flquant(catch_of(stock).to_frame("all").T, "t")
    ages = numbers.index
    limits = [ages[0], ages[-1], ages[-1] if plus_group else np.nan]
    slots["range"] = r.named_numbers(["min", "max", "plusgroup"], limits)
    return r.Attributed(None, slots | (changed or {}) | {"class": ("FLStock",)})


def sam_fit(stock, fleet_shares=(1.0,), m_share=0.0, f_share=0.0):
    """A fit whose last year has a survey and no catch. The survey is its first fleet.

    The catch fleets have these shares of F, and their fish weigh more with each fleet. The weights
    of all together are the stock's `catch_weight`.
    """
    numbers = stock["numbers"]
    ages, years = numbers.index, numbers.columns
    shares = np.array(fleet_shares)
    heavier = 1 + np.arange(len(shares))
    catch_weights = np.multiply.outer(stock["catch_weight"].to_numpy().T[:-1], heavier)
    catch_weights /= heavier @ shares

    f_rows = np.arange(len(shares) * len(ages)).reshape(len(shares), -1)
    f = np.concatenate([share * stock["fishing_mortality"] for share in shares])
    observations = [(year, 1, age, 7.0) for year in years for age in ages]
    for fleet, share in enumerate(shares, start=2):
        catch = (share * stock["catch"]).iloc[:, :-1].stack()
        observations += [(year, fleet, age, value) for (age, year), value in catch.items()]
    observations = np.array(observations)

    fleets = range(len(shares))
    data = {
        "years": years.to_numpy(),
        "fleetTypes": np.array([2, *[0] * len(shares)]),
        "aux": r.array(observations[:, :3]),
        "logobs": np.log(observations[:, 3]),
        "stockMeanWeight": stock["weight"].T,
        "catchMeanWeight": r.array(catch_weights, [years[:-1], ages, fleets]),
        "propMat": stock["maturity"].T,
        "natMor": stock["natural_mortality"].T,
        "propM": 0 * numbers.T + m_share,
        "propF": r.array(np.full((*numbers.T.shape, len(shares)), f_share), [years, ages, fleets]),
    }
    conf = {
        "minAge": ages[0],
        "maxAge": ages[-1],
        "maxAgePlusGroup": np.ones(1 + len(shares)),
        "keyLogFsta": r.array([[-1] * len(ages), *f_rows]),
    }
    log_ssb = np.log(ssb_of(stock, m_share, f_share))
    return {
        "sdrep": {"value": r.named_numbers(["logssb"] * len(years), log_ssb)},
        "pl": {"logN": r.array(np.log(numbers)), "logF": r.array(np.log(f))},
        "data": data,
        "conf": conf,
    }
