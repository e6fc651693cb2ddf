"""Derivatives of what is worked out per recruit, which runs on NumPy and has no gradient.

That arithmetic has no noise, so central differences are accurate.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from jaxfish._base import limits
from jaxfish._engine.gradient import in_a_row, like
from jaxfish._population.inputs import ModelInputs
from jaxfish._population.model import PopulationModel
from jaxfish._stock.per_recruit import PerRecruit

_STEP = 1e-5


@dataclass(frozen=True)
class Perturbation:
    """A model whose inputs have changed a little."""

    change: Float[np.ndarray, " inputs"]  # of each input, as a share of it
    per_recruit: PerRecruit
    current_f: Float[np.ndarray, " ages"]


def central_differences(
    model: PopulationModel, function: Callable[[Perturbation], object]
) -> Float[np.ndarray, "outputs inputs"]:
    """The derivatives of a function in each factor of `ModelInputs.ones`.

    The function returns a pytree, and each number in that has a row.
    """
    inputs = ModelInputs.of(model, len(model.life.weight), seed=0)
    ones = inputs.ones()

    def outputs(change: np.ndarray) -> np.ndarray:
        scaled = inputs.scaled(like(ones, 1 + change))
        per_recruit = PerRecruit(model.stock, scaled.life.rows(limits.FUTURE_YEARS))
        return in_a_row(function(Perturbation(change, per_recruit, scaled.current_f)))

    steps = _STEP * np.eye(len(in_a_row(ones)))
    return np.transpose([(outputs(step) - outputs(-step)) / (2 * _STEP) for step in steps])
