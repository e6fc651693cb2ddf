"""The report's figures, for notebooks and for figures of your own.

Each function draws on matplotlib axes, new ones by default, and returns them. Units only label the
axes: where they are not known, a label says "input units". Large amounts are shown in thousands or
millions, and the label says so.

Example:
    >>> stock = jf.read_stock("demo/assessment")
    >>> ax = jf.plot.recruitment(jf.fit_recruitment(stock), language="ja")
    >>> ax.figure.savefig("recruitment.png")
"""

from jaxfish.plot._advice import f_at_age, fan, index_rule, kobe, risk, rule, yield_curve
from jaxfish.plot._assessment import assessment, index_fit
from jaxfish.plot._gradients import frontier, sensitivity
from jaxfish.plot._recruitment import candidates, diagnostics, model_weights, posterior, recruitment
from jaxfish.plot._trials import optimal_effort, procedures, radar, recovery

__all__ = [
    "assessment",
    "candidates",
    "diagnostics",
    "f_at_age",
    "fan",
    "frontier",
    "index_fit",
    "index_rule",
    "kobe",
    "model_weights",
    "optimal_effort",
    "posterior",
    "procedures",
    "radar",
    "recovery",
    "recruitment",
    "risk",
    "rule",
    "sensitivity",
    "yield_curve",
]
