"""What a run is asked to do, with the data that its study names."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias, get_args

import pandas as pd

from jaxfish._assessment.result import Assessment
from jaxfish._base.errors import InputError
from jaxfish._stock.stock import Stock
from jaxfish._study.study import Study

Stage: TypeAlias = Literal["assessment", "fit", "points", "projection"]
STAGES: tuple[Stage, ...] = get_args(Stage)


@dataclass(frozen=True)
class RunRequest:
    """All that a plan is made from.

    Attributes:
        data: The stock or the yearly series, if the study has one.
        until: The last stage to run.
        earlier: The folder of the results to check against, if this is a check.
        assessment: The cohort analysis that gave the stock, if the study has one.
    """

    study: Study
    data: Stock | pd.DataFrame | None
    until: Stage
    earlier: Path | None
    assessment: Assessment | None = None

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
