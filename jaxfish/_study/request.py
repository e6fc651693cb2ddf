"""What a run is asked to do, with the data that its study names."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias, get_args

import pandas as pd

from jaxfish._base.errors import InputError, within
from jaxfish._io.assessment import RawAssessment
from jaxfish._io.stocks import read_data
from jaxfish._stock.stock import Stock
from jaxfish._stock.units import Units
from jaxfish._study.study import Study

Stage: TypeAlias = Literal["fit", "points", "projection"]
STAGES: tuple[Stage, ...] = get_args(Stage)
_KEYS_OF_SERIES = ("last_year", "units")


@dataclass(frozen=True)
class RunRequest:
    """All that a plan is made from.

    Attributes:
        data: The assessment or the yearly series at `stock.path`, if the study has one.
        until: The last stage to run.
        earlier: The folder of the results to check against, if this is a check.
    """

    study: Study
    data: Stock | pd.DataFrame | None
    until: Stage
    earlier: Path | None

    @property
    def stages(self) -> tuple[Stage, ...]:
        """Those that are run, in order."""
        return STAGES[: STAGES.index(self.until) + 1]

    def check_is_whole_run(self, section: str) -> None:
        """For a study whose `section` takes the place of all the stages."""
        if self.earlier is not None or self.until != "projection":
            raise InputError("has no stages to stop at or to check; use `jaxfish run`", section)

    def refuse_check_of_series(self) -> None:
        if self.earlier is not None:
            problem = "found a yearly series, but the check needs an assessment by age"
            raise InputError(problem, "stock.path")


def read_stock_data(study: Study) -> Stock | pd.DataFrame | None:
    """The assessment or the yearly series that a study's `[stock]` describes."""
    options = study.settings.stock.as_dict()
    path, name = options.pop("path"), options.pop("object")
    if path is None:
        return None
    with within("stock"):
        data = read_data(study.path(path, "path"), name)
        if isinstance(data, RawAssessment):
            return data.stock(options)
        for key, value in options.items():
            if value is not None and key not in _KEYS_OF_SERIES:
                raise InputError("does not apply to a yearly series", key)
        Units.of(options["units"])  # a bad one is refused now, and not when the report is written
        return data
