"""Reads Stock Synthesis's Report.sso, of version 3.24 or 3.30, as one stock with one fleet."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from jaxfish._base.errors import warn
from jaxfish._io.assessment import RawAssessment
from jaxfish._io.formats.folder import matrix_files
from jaxfish._io.formats.ss3_groups import Groups
from jaxfish._io.formats.ss3_sections import Report
from jaxfish._io.formats.ss3_tables import PRINTED_PRECISION, Tables
from jaxfish._io.sheets.parts import MatrixPart
from jaxfish._io.sheets.yearly import YearlyTable
from jaxfish._io.source import Source
from jaxfish._io.text import first_lines, read_text
from jaxfish._stock.building import FormatTraits
from jaxfish._stock.mortality import BEFORE_SPAWNING

_START = re.compile(r"\s*#V3\.\d|.*Stock_Synthesis|\s*DEFINITIONS(?: report:\d+)?\s*\nN_", re.I)
_SPAWNING_TIME = r"spawntiming as frac\. of year|spawn_timing_in_season"
_LAST_YEARS = slice(-5, None)
_NOTABLE_GAP = 0.05  # between the mortality of the sexes, as a share of Z
_LIKE_BIOMASS = (0.6, 1.4)  # the output of an old female over her weight, if that is a biomass


def read_ss3(source: Source) -> RawAssessment | None:
    """Read a report, whether it is named itself or by the folder of its run."""
    path = _find_report(source.path)
    if path is None:
        return None
    tables = Tables(Report(path, read_text(path)))
    tables.refuse_unusable()
    groups = tables.groups()
    spawning_time = min(max(tables.report.definition(_SPAWNING_TIME) or 0.0, 0.0), 1.0)
    matrices = groups.joined(spawning_time)
    matrices["maturity"] *= _scale_to_stated_ssb(tables, matrices, spawning_time)
    is_biomass = _output_is_biomass(tables, groups)
    _warn_of_joining(tables, groups, is_biomass)

    # Where fish settle in the year after they are spawned, age 0 has none.
    youngest = int(matrices["numbers"].any(axis=1).argmax())
    titles = {"numbers": "(thousands)", "weight": "(kg)" if is_biomass else ""}
    parts = []
    for name, values in matrices.items():
        table = pd.DataFrame(values, columns=tables.years).iloc[youngest:]
        parts.append(MatrixPart(name, table, f"{path}, {name}", titles.get(name, "")))
    stated: dict[str, object] = {"catch_equation": "baranov", "plus_group": True}
    if spawning_time:
        stated |= dict.fromkeys(BEFORE_SPAWNING, spawning_time)
    totals = {"ssb": tables.stated_ssb, "catch": tables.dead_biomass.sum(axis=1, min_count=1)}
    yearly = [YearlyTable(name, total.to_frame().T, str(path)) for name, total in totals.items()]
    traits = FormatTraits(has_spawning_output=True)
    assessment = RawAssessment(path, parts, "expected its section", stated, yearly, traits=traits)
    retro_year = tables.report.definition("retro_year")
    if retro_year in tables.years[1:-1]:
        return assessment.ending_in(int(retro_year), "The run is a retrospective one")
    return assessment


def _find_report(path: Path) -> Path | None:
    if not path.is_dir():
        return path if _START.match(first_lines(path)) else None
    reports = [each for each in sorted(path.iterdir()) if each.name.lower() == "report.sso"]
    return reports[0] if reports and "numbers" not in matrix_files(path).values() else None


def _scale_to_stated_ssb(
    tables: Tables, matrices: dict[str, np.ndarray], spawning_time: float
) -> float:
    """Give the one factor by which the report's SSB differs from ours in all years, or else 1.

    A model of one sex may count only the females' share of it.
    """
    z = matrices["fishing_mortality"] + matrices["natural_mortality"]
    per_fish = matrices["weight"] * matrices["maturity"] * np.exp(-spawning_time * z)
    ours = (matrices["numbers"] * per_fish).sum(axis=0)
    ratios = (tables.stated_ssb / np.where(ours > 0, ours, np.nan)).dropna()
    if ratios.empty:
        return 1.0
    factor = float(ratios.median())
    is_constant = np.allclose(ratios, factor, rtol=PRINTED_PRECISION, atol=0)
    if not is_constant or factor == 0 or abs(factor - 1) <= PRINTED_PRECISION:
        return 1.0
    warn(
        f"The report's SSB is {factor:.4g} times its numbers x Fecund in every year, so the "
        "spawning output is scaled by that, in the projections too."
    )
    return factor


def _output_is_biomass(tables: Tables, groups: Groups) -> bool:
    """Tell whether the spawning output is the weight of the mature fish, rather than their eggs."""
    mature_biomass = tables.mature_biomass.sum()
    if mature_biomass > 0:
        return bool(abs(tables.stated_ssb.sum() / mature_biomass - 1) < 0.01)
    weight = groups.weight[:, -1].max()
    least, most = _LIKE_BIOMASS
    return bool(least * weight <= groups.fecundity[:, -1].max() <= most * weight)


def _warn_of_joining(tables: Tables, groups: Groups, is_biomass: bool) -> None:
    sexes = tables.morphs["sex"].nunique() if "sex" in tables.morphs else 1
    joined = "fleets"
    if len(tables.morphs) > 1:
        joined = "sexes and fleets" if len(tables.morphs) == sexes else "morphs and fleets"
    whose = " of the females" if sexes > 1 else ""
    unit = "" if is_biomass else " It is not a biomass, so the report gives no unit for either."
    warn(
        f"Stock Synthesis's {joined} are joined into one stock, weighted by numbers, which keeps "
        f"its SSB and its dead catch. The SSB is the spawning output{whose}, and the maturity is "
        f"that output per weight of all fish.{unit}"
    )
    gap = groups.mortality_gap(_LAST_YEARS)
    if gap > _NOTABLE_GAP:
        warn(
            f"The mortality of the two sexes differs by {gap:.0%} in the last five years. The "
            "projection keeps their recent ratio at each age, which another F would change, so "
            "its SSB and reference points can differ from those of Stock Synthesis."
        )
