"""The public function that gives the Bayesian model as one of NumPyro's."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxfish._base.errors import InputError
from jaxfish._base.years import Years
from jaxfish._recruitment.bayes.likelihood import Likelihood
from jaxfish._recruitment.bayes.numpyro_model import NumPyroModel
from jaxfish._recruitment.bayes.plan import SamplingPlan
from jaxfish._recruitment.curves import DEFAULT_SMOOTHNESS
from jaxfish._recruitment.fit import plan_fit
from jaxfish._recruitment.problem import GivenCurve
from jaxfish._stock.future import Biology
from jaxfish._stock.stock import Stock


def recruitment_model(
    data: Stock | pd.DataFrame,
    *,
    curve: GivenCurve = "hockey_stick",
    loss: str = "l2",
    autocorrelation: str = "none",
    years: Years | None = None,
    exclude: Years | None = None,
    regimes: Mapping[str, object] | None = None,
    smoothness: float = DEFAULT_SMOOTHNESS,
    shape: float | None = None,
    priors: Mapping[str, object] | None = None,
    covariates: pd.DataFrame | None = None,
    biology: Biology | None = None,
) -> Callable[..., dict[str, Any]]:
    """The model that `fit_recruitment(method="bayes")` samples, as a NumPyro model.

    Pass it to `MCMC`, `Predictive` or `render_model`, or call it within a model of your own. It has
    a site for each parameter, and the site "log_recruits" for all the fitted years together. With
    regimes, a parameter has a value for each, in the order in which their labels first occur, and
    the break years are summed out.

    Args:
        data: A stock, or a table with the columns year, ssb and recruits.
        curve: One curve: a name, or a function of your own.
        loss: "l2" or "l1".
        autocorrelation: "none" or "joint".
        years: The years to fit.
        exclude: Years to leave out of those.
        regimes: As in `fit_recruitment`, with one pattern of labels.
        smoothness: The width of the smooth hockey stick's bend, as a share of b.
        shape: The g of "shepherd" and "bent_hockey_stick", which need it. It is not fitted.
        priors: As in `fit_recruitment`.
        covariates: As in `fit_recruitment`.
        biology: The future biology that priors of steepness and R0 rest on.

    Returns:
        The function `model(observed=True, **parameters)`, which returns its sites' values by name.
        With `observed=False` it simulates the log recruits. A parameter that is passed to it is
        used in place of its site.

    Raises:
        InputError: If an argument cannot be used, or if the arguments describe several models.

    Example:
        ricker = jf.recruitment_model(stock, curve="ricker")
        mcmc = MCMC(NUTS(ricker), num_warmup=500, num_samples=500)
        mcmc.run(jax.random.key(0))
        model = jf.Model(stock, jf.posterior_from(mcmc, curve="ricker"))
    """
    plan = plan_fit(
        data,
        curve=curve,
        loss=loss,
        autocorrelation=autocorrelation,
        years=years,
        exclude=exclude,
        regimes=regimes,
        smoothness=smoothness,
        shape=shape,
        method="bayes",
        priors=priors,
        covariates=covariates,
        biology=biology,
    )
    assert isinstance(plan, SamplingPlan)
    if len(plan.models) > 1:
        expected = "one curve, loss, autocorrelation and pattern of labels"
        raise InputError(f"found {len(plan.models)} models, expected {expected}")
    pairs = plan.problem.pairs
    (likelihood,) = Likelihood.of(plan.models, pairs)
    log_recruits = np.log(pairs["recruits"].to_numpy())
    return NumPyroModel(plan.models[0], plan.priors[0], likelihood, log_recruits, plan.unfished_spr)
