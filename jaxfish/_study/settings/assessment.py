"""The table of a cohort analysis."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from jaxfish._assessment.assess import assess
from jaxfish._base.years import Years
from jaxfish._stock.mortality import CatchEquation
from jaxfish._study.settings.section import Forwarded, Section, defaults_of

_ASSESS = defaults_of(assess)


class RidgeSettings(Section):
    """`assessment.ridge`."""

    weight: Forwarded[float | str | None] = None
    power: Forwarded[float | None] = None
    recruit_share: Forwarded[float | None] = None
    toward: Forwarded[str | None] = None
    target: Forwarded[str | None] = None


class AssessmentSettings(Section):
    """`[assessment]`: the files of `read_catches`, and the arguments of `assess`."""

    path: Forwarded[str | Path]
    indices: Forwarded[str | Path | None] = None
    catch_equation: Forwarded[CatchEquation | None] = None
    plus_group: Forwarded[bool | None] = None
    oldest_age_ratio: Forwarded[float] = _ASSESS["oldest_age_ratio"]
    terminal: Forwarded[str | None] = None
    terminal_years: Forwarded[Years | None] = None
    selectivity: Forwarded[Sequence[float] | str | None] = None
    selectivity_scale: Forwarded[str] = _ASSESS["selectivity_scale"]
    recruit_f_years: Forwarded[Years | None] = None
    recruits: Forwarded[Mapping[int | str, float] | None] = None
    index: Forwarded[Sequence[Mapping[str, object]] | None] = None
    weighting: Forwarded[str] = _ASSESS["weighting"]
    ridge: RidgeSettings | None = None
    retrospective: Forwarded[int] = _ASSESS["retrospective"]
    bootstrap: Forwarded[int] = _ASSESS["bootstrap"]
    bootstrap_method: Forwarded[str] = _ASSESS["bootstrap_method"]
    centre_replicates: Forwarded[bool] = _ASSESS["centre_replicates"]
