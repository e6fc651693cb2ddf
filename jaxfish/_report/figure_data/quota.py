"""The data of the figures of carry-over, and of the rule for an index."""

import jax
import numpy as np
import pandas as pd

from jaxfish._projection.plan import PreparedCase
from jaxfish._report.figures.points import SsbLevels
from jaxfish._report.figures.quota import IndexCurve
from jaxfish._rules.carry_over import Allowance
from jaxfish._rules.index import IndexResponse

_YEARS = 6
_MIDDLE = 0.5  # of the range from which a random remainder is drawn
_LEVEL_STEPS = 401


def carry_over_example(prepared: PreparedCase, abc: float) -> pd.DataFrame:
    """A case's first years of carry-over, if the ABC stayed as it is and no limit bound."""
    terms = prepared.simulation.calendar.terms
    assert terms.quota is not None
    allowance = Allowance(jax.numpy.asarray(abc), jax.numpy.asarray(False))
    carried = no_last_catch = jax.numpy.zeros(())
    rows = {}
    for step in np.flatnonzero(terms.quota.is_adjusted)[0] + np.arange(_YEARS):
        if step >= len(terms.year) or not terms.quota.is_adjusted[step]:
            break
        quota = jax.tree.map(lambda values, step=step: values[step], terms.quota)
        quota = quota._replace(max_catch=None)
        catch, carries_over = quota.catch(allowance, carried, no_last_catch, _MIDDLE)
        lapses = abc + carried - catch - carries_over
        rows[terms.year[step]] = [abc, carried, catch, carries_over, lapses]
        carried = carries_over
    parts = ["abc", "carried", "catch", "carries_over", "lapses"]
    return pd.DataFrame(np.array(list(rows.values()), float), list(rows), parts)


def index_curve(response: IndexResponse, row: pd.Series) -> IndexCurve:
    """The curve at the AAV and the beta of a row of `abc.csv`, with that row's level on it."""
    beta, aav, level = row["beta"], row["aav"], row["level"]
    levels = np.linspace(0, 1, _LEVEL_STEPS)
    factors = beta * np.array([response.factor(each, aav) for each in levels])
    thresholds = SsbLevels(response.target, response.limit, response.ban)
    return IndexCurve(
        beta, thresholds, levels, factors, (level, beta * response.factor(level, aav))
    )
