"""The result of a search: reference points that keep its figures and its errors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxfish._numerics.pytree import static
from jaxfish._population.model import PopulationModel
from jaxfish._reference_points.settings import SearchSettings
from jaxfish._reference_points.uncertainty import SearchErrors
from jaxfish._rules.points import (
    COLUMNS,
    LEVELS,
    DrawLevels,
    DrawParts,
    PointLevels,
    ReferencePoints,
    SearchFindings,
)

_NUMERIC_COLUMNS = [column for column in COLUMNS if column not in ("name", "definition")]


@dataclass(frozen=True, eq=False)
class _DrawTable:
    """The points of each draw. JAX compares static fields with `==`, which a table cannot bear."""

    table: pd.DataFrame


class SearchedPoints(ReferencePoints):
    """Reference points that `reference_points` has found, with the figures of its search.

    They have the attributes of agreed `ReferencePoints`, and also a `horizon`, a full `table`
    and, if they were searched on a posterior, each draw's own points in `posterior`.
    """

    _figures: dict[str, np.ndarray]  # the numeric columns of the table
    _definitions: tuple[tuple[str, str], ...] = static()  # each row's name and definition
    _of_draws: _DrawTable | None = static()
    _settings: SearchSettings = static()
    _found: SearchFindings

    def __init__(
        self,
        model: PopulationModel,
        settings: SearchSettings,
        table: pd.DataFrame,
        errors: SearchErrors,
        of_draws: pd.DataFrame | None,
    ) -> None:
        multiple = float(table["f_multiplier"][settings.fished_at])
        levels = {name: table["ssb"][row] for name, row in _rows_of_levels(settings).items()}
        super().__init__(**levels, f=multiple * model.current_f)

        draw_levels = None
        if of_draws is not None:
            draw_levels = _draw_levels(of_draws, model, settings, levels, multiple)
        self._set(
            f_multiplier=multiple,
            _figures={column: table[column].to_numpy() for column in _NUMERIC_COLUMNS},
            _definitions=tuple(table["definition"].items()),
            _of_draws=None if of_draws is None else _DrawTable(of_draws),
            _settings=settings,
            _found=_findings_of_search(
                model, errors, settings, levels, draw_levels, _biomass(table, settings)
            ),
        )

    @property
    def horizon(self) -> int:
        """The years from the last assessed year to the one whose means these points are."""
        return self._settings.horizon

    @property
    def table(self) -> pd.DataFrame:
        """The figures of each point, as in `reference_points.csv`.

        It has a row for each `name`: "msy", a "target" if one was defined, "limit", "ban" and
        "unfished". `f_multiplier` is the point's F as a multiple of current F. `ssb`, `catch`,
        `biomass` and `recruits` are means at the horizon, each with its standard error in a
        column that ends in `_se`. `exploitation_rate`, `spr` and the `definition` follow.
        """
        names, definitions = zip(*self._definitions, strict=True)
        columns = {"name": names, **self._figures, "definition": definitions}
        return pd.DataFrame(columns, columns=COLUMNS)

    @property
    def posterior(self) -> pd.DataFrame | None:
        """Each draw's own points, as in `reference_points_posterior.csv`.

        It has a row for each `draw` and `name`, with the point's `f_multiplier`, `ssb` and
        `catch`. It is None without a posterior, or if `draw_iterations` was 0.
        """
        return None if self._of_draws is None else self._of_draws.table

    def _findings(self) -> SearchFindings:
        return self._found

    def _summary(self) -> tuple[str, pd.DataFrame]:
        title, table = super()._summary()
        size = f"means of {self._settings.iterations:,} iterations after {self.horizon} years"
        return f"{title} ({size})", table


def settings_of(points: ReferencePoints) -> SearchSettings | None:
    """The settings of the search that found these points. Agreed points have none."""
    return points._settings if isinstance(points, SearchedPoints) else None


def findings_of(points: SearchedPoints) -> SearchFindings:
    """The errors of searched points, and the levels of a posterior's draws."""
    return points._found


def _rows_of_levels(settings: SearchSettings) -> dict[str, str]:
    """The row of the table that holds each SSB of `ReferencePoints`.

    Those that the basic rule reads come first. The later directions of error then leave that rule
    as it is, and a projection need not be run for them.
    """
    return {"limit": "limit", "ban": "ban", "unfished": "unfished", "target": settings.target_row}


def _biomass(table: pd.DataFrame, settings: SearchSettings) -> dict[str, float]:
    """That of each level which has one. A ban at an SSB of 0 is at a biomass of 0."""
    biomass = table["biomass"].mask(table["ssb"] == 0, 0.0)
    by_level = {name: float(biomass[_rows_of_levels(settings)[name]]) for name in LEVELS}
    return {name: value for name, value in by_level.items() if not np.isnan(value)}


def _findings_of_search(
    model: PopulationModel,
    errors: SearchErrors,
    settings: SearchSettings,
    levels: dict[str, float],
    draw_levels: DrawLevels | None,
    biomass: dict[str, float],
) -> SearchFindings:
    figures = [(settings.fished_at, "log_f")]
    figures += [(row, "ssb") for row in _rows_of_levels(settings).values()]
    directions = errors.directions(figures)
    of_log_f, *of_levels = directions.errors.T

    relative = {"f": of_log_f}
    for (name, level), error in zip(levels.items(), of_levels, strict=True):
        relative[name] = error / level if level else error  # a ban may be 0
    parts = None
    if errors.draw_error is not None:
        parts = DrawParts(model.identity_of_draws, directions.by_draw)
    return SearchFindings(relative, biomass, draw_levels, parts)


def _draw_levels(
    of_draws: pd.DataFrame,
    model: PopulationModel,
    settings: SearchSettings,
    common_levels: dict[str, float],
    common_multiple: float,
) -> DrawLevels:
    """Each draw's own points. Where a draw lacks one, the point of all draws stands in."""
    by_draw = of_draws.pivot(index="draw", columns="name")
    rows = _rows_of_levels(settings)

    def own_ssb(name: str) -> np.ndarray:
        return by_draw["ssb"][rows[name]].fillna(common_levels[name]).to_numpy()

    levels = PointLevels(own_ssb("target"), own_ssb("limit"), own_ssb("ban"))
    multiples = by_draw["f_multiplier"][settings.fished_at].fillna(common_multiple).to_numpy()
    return DrawLevels(model.identity_of_draws, levels, multiples / common_multiple)
